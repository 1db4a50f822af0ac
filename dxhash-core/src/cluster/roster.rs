//! A cluster's nodes, by index and by name.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use hashbrown::{DefaultHashBuilder, HashTable};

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
}

pub(super) fn duplicate(name: &str) -> Error {
    error!(DuplicateNode, "duplicate node {}: a name can be used once", Quoted(name))
}

fn name_at(nodes: &[Option<Node>], index: u32) -> &str {
    nodes[index as usize].as_ref().expect("the table lists only present nodes").name()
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
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.nodes.push(None);
            self.nodes.len() as u32 - 1
        });
        node.index = index;
        let hash = self.hasher.hash_one(node.name());
        self.nodes[index as usize] = Some(node);
        self.by_name.insert_unique(hash, index, |&index| self.hasher.hash_one(name_at(&self.nodes, index)));
        Ok(index)
    }

    pub fn remove(&mut self, index: u32) {
        let hash = self.hasher.hash_one(self[index].name());
        self.by_name.find_entry(hash, |&other| other == index).expect("every node is in the table").remove();
        self.nodes[index as usize] = None;
        self.vacant.push(index);
    }

    /// For each index, the one that keeps the numbering of `earlier`. `None` if all do already.
    pub fn indexes_after(&self, earlier: &Self) -> Result<Option<Vec<u32>>> {
        let earlier_index = |node: &Node| {
            let in_place = earlier.at(node.index).filter(|other| other.name() == node.name());
            in_place.or_else(|| earlier.find(node.name())).map(Node::index)
        };
        if self.iter().all(|node| earlier_index(node).is_none_or(|index| index == node.index)) {
            return Ok(None);
        }
        let mut taken = memory::zeroed::<bool>(earlier.index_limit().max(self.len()))?;
        self.iter().filter_map(earlier_index).for_each(|index| taken[index as usize] = true);
        let mut free = (0..).zip(taken).filter(|(_, taken)| !taken).map(|(index, _)| index);
        let mut indexes = memory::zeroed(self.index_limit())?;
        for node in self.iter() {
            indexes[node.index as usize] = earlier_index(node).or_else(|| free.next()).expect("an index a node");
        }
        Ok(Some(indexes))
    }

    /// Gives each node the index at its present one.
    pub fn renumber(&mut self, indexes: &[u32]) -> Result<()> {
        let limit = indexes.iter().max().map_or(0, |&highest| highest as usize + 1);
        let (mut nodes, mut vacant) = (memory::collect((0..limit).map(|_| None))?, memory::with_capacity(limit)?);
        for mut node in self.nodes.drain(..).flatten() {
            let index = indexes[node.index as usize];
            node.index = index;
            nodes[index as usize] = Some(node);
        }
        vacant.extend((0..limit as u32).rev().filter(|&index| nodes[index as usize].is_none()));
        self.by_name.iter_mut().for_each(|index| *index = indexes[*index as usize]);
        (self.nodes, self.vacant) = (nodes, vacant);
        Ok(())
    }

    pub fn heap_bytes(&self) -> usize {
        let tables = size_of_val(&*self.nodes) + 4 * self.vacant.capacity() + self.by_name.allocation_size();
        tables + self.iter().map(Node::heap_bytes).sum::<usize>()
    }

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
