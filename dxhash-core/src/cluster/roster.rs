//! A cluster's nodes, by index and by name.
//!
//! Callers keep connections by index. So during a change of several steps, a sync or a shared
//! update, the index of a node that leaves is *held* for its name, and no other name gets it.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::Node;
use crate::error::{Quoted, error};
use crate::memory::{self, table_full};
use crate::{Error, Result};

const MAX_NODES: usize = 1 << 24;

#[derive(Default)]
pub(super) struct Roster {
    nodes: Vec<Option<Node>>,
    vacant: Vec<u32>,
    by_name: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// The names that left during this change of several steps, and may be back. `None` outside one.
    held: Option<HashMap<String, u32>>,
}

pub(super) fn duplicate(name: &str) -> Error {
    error!(DuplicateNode, "duplicate node {}: a name can be used once", Quoted(name))
}

fn name_at(nodes: &[Option<Node>], index: u32) -> &str {
    nodes[index as usize].as_ref().expect("the table lists only present nodes").name()
}

fn hold(held: &mut HashMap<String, u32>, name: &str, index: u32) -> Result<()> {
    held.try_reserve(1).map_err(table_full)?;
    held.insert(memory::copy_str(name)?, index);
    Ok(())
}

impl Roster {
    pub fn len(&self) -> usize {
        self.by_name.len()
    }

    pub fn index_limit(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn at(&self, index: u32) -> Option<&Node> {
        self.nodes.get(index as usize)?.as_ref()
    }

    pub fn find(&self, name: &str) -> Option<&Node> {
        let index = self.by_name.find(self.hasher.hash_one(name), |&index| name_at(&self.nodes, index) == name)?;
        self.at(*index)
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().flatten()
    }

    /// Makes room for more nodes.
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if more > MAX_NODES - self.len() {
            return Err(error!(InvalidValue, "{} nodes are too many: a cluster holds at most 2^24", self.len() + more));
        }
        self.nodes.try_reserve(more.saturating_sub(self.vacant.len()))?;
        // So that a removal cannot fail.
        self.vacant.try_reserve(self.nodes.capacity() - self.vacant.len())?;
        self.by_name.try_reserve(more, |&index| self.hasher.hash_one(name_at(&self.nodes, index))).map_err(table_full)
    }

    pub fn insert(&mut self, mut node: Node) -> Result<u32> {
        if self.find(node.name()).is_some() {
            return Err(duplicate(node.name()));
        }
        self.reserve(1)?;
        let index = self.held_for(node.name()).or_else(|| self.vacant.pop()).unwrap_or_else(|| {
            self.nodes.push(None);
            self.nodes.len() as u32 - 1
        });
        node.index = index;
        let hash = self.hasher.hash_one(node.name());
        self.nodes[index as usize] = Some(node);
        self.by_name.insert_unique(hash, index, |&index| self.hasher.hash_one(name_at(&self.nodes, index)));
        Ok(index)
    }

    /// Does what can fail of a removal: it holds the node's index, if indexes are being held.
    pub fn prepare_removal(&mut self, index: u32) -> Result<()> {
        let Some(held) = &mut self.held else { return Ok(()) };
        hold(held, name_at(&self.nodes, index), index)
    }

    pub fn remove(&mut self, index: u32) {
        let hash = self.hasher.hash_one(self[index].name());
        self.by_name.find_entry(hash, |&other| other == index).expect("every node is in the table").remove();
        if self.held_for(self[index].name()).is_none() {
            self.vacant.push(index);
        }
        self.nodes[index as usize] = None;
    }

    fn held_for(&self, name: &str) -> Option<u32> {
        self.held.as_ref()?.get(name).copied()
    }

    pub fn is_holding(&self) -> bool {
        self.held.is_some()
    }

    /// Begins or ends a change of several steps.
    pub fn set_holding(&mut self, holding: bool) {
        if holding {
            self.held.get_or_insert_default();
        } else if self.held.take().is_some_and(|held| !held.is_empty()) {
            self.list_vacant();
        }
    }

    /// Goes on with the change of several steps that `earlier` is in, if it is in one. The nodes
    /// that both have must have the same indexes.
    pub fn take_over_holding(&mut self, earlier: &Self) -> Result<()> {
        let Some(held_earlier) = &earlier.held else { return Ok(()) };
        let mut held = HashMap::new();
        let members = earlier.iter().map(|node| (node.name(), node.index));
        for (name, index) in held_earlier.iter().map(|(name, &index)| (name.as_str(), index)).chain(members) {
            if self.find(name).is_none() {
                hold(&mut held, name, index)?;
            }
        }
        let limit = self.index_limit().max(earlier.index_limit());
        self.nodes.try_reserve(limit - self.index_limit())?;
        self.nodes.resize_with(limit, || None);
        self.reserve(0)?;
        self.list_vacant();
        let mut is_held = memory::zeroed::<bool>(limit)?;
        for &index in held.values() {
            is_held[index as usize] = true;
        }
        self.vacant.retain(|&index| !is_held[index as usize]);
        self.held = Some(held);
        Ok(())
    }

    /// Counts every index without a node as vacant, the lowest to be taken first. There is room for that.
    fn list_vacant(&mut self) {
        self.vacant.clear();
        self.vacant.extend((0..self.nodes.len() as u32).rev().filter(|&index| self.nodes[index as usize].is_none()));
    }

    /// For each index, the one that keeps the numbering of `earlier`. `None` if all do already.
    pub fn indexes_after(&self, earlier: &Self) -> Result<Option<Vec<u32>>> {
        let earlier_index = |node: &Node| {
            let in_place = earlier.at(node.index).filter(|other| other.name() == node.name());
            in_place.or_else(|| earlier.find(node.name())).map(Node::index).or_else(|| earlier.held_for(node.name()))
        };
        let may_stay = |node: &Node| earlier_index(node).map_or(!earlier.is_holding(), |index| index == node.index);
        if self.iter().all(may_stay) {
            return Ok(None);
        }
        let mut taken = memory::zeroed::<bool>(earlier.index_limit() + self.len())?;
        for index in self.iter().filter_map(earlier_index) {
            taken[index as usize] = true;
        }
        if let Some(held) = &earlier.held {
            for index in earlier.iter().map(Node::index).chain(held.values().copied()) {
                taken[index as usize] = true;
            }
        }
        let mut free = (0..).zip(taken).filter(|(_, taken)| !taken).map(|(index, _)| index);
        let mut indexes = memory::zeroed(self.index_limit())?;
        for node in self.iter() {
            indexes[node.index as usize] = earlier_index(node).or_else(|| free.next()).expect("an index a node");
        }
        Ok(Some(indexes))
    }

    /// Replaces each node's index `i` with `indexes[i]`.
    pub fn renumber(&mut self, indexes: &[u32]) -> Result<()> {
        let limit = indexes.iter().max().map_or(0, |&highest| highest as usize + 1);
        let mut nodes = memory::collect((0..limit).map(|_| None))?;
        let vacant = memory::with_capacity(limit)?;
        for mut node in self.nodes.drain(..).flatten() {
            let index = indexes[node.index as usize];
            node.index = index;
            nodes[index as usize] = Some(node);
        }
        for index in &mut self.by_name {
            *index = indexes[*index as usize];
        }
        self.nodes = nodes;
        self.vacant = vacant;
        self.list_vacant();
        Ok(())
    }

    pub fn heap_bytes(&self) -> usize {
        let tables = size_of_val(&*self.nodes) + 4 * self.vacant.capacity() + self.by_name.allocation_size();
        tables + self.iter().map(Node::heap_bytes).sum::<usize>()
    }

    /// A copy, which holds no indexes.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self { nodes: memory::with_capacity(self.nodes.len())?, ..Self::default() };
        copy.reserve(self.len())?;
        copy.vacant.extend_from_slice(&self.vacant);
        for node in &self.nodes {
            copy.nodes.push(node.as_ref().map(Node::try_clone).transpose()?);
        }
        let hash = |&index: &u32| copy.hasher.hash_one(name_at(&copy.nodes, index));
        for node in self.iter() {
            copy.by_name.insert_unique(hash(&node.index), node.index, hash);
        }
        if self.is_holding() {
            copy.list_vacant();
        }
        Ok(copy)
    }
}

impl Index<u32> for Roster {
    type Output = Node;

    #[inline]
    fn index(&self, index: u32) -> &Node {
        self.at(index).expect("the index is of a present node")
    }
}

impl IndexMut<u32> for Roster {
    fn index_mut(&mut self, index: u32) -> &mut Node {
        self.nodes[index as usize].as_mut().expect("the index is of a present node")
    }
}
