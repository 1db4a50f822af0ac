//! What a cluster answers about keys.

use std::array::from_fn;

use super::{Cluster, Node, Placer};
use crate::key::require_room;
use crate::memory::{BLOCK, with_block};
use crate::ranking::{Flow, Ranking, Ranks, Reader, found, with_scratch};
use crate::{Error, Key, Result, memory};

/// A key that two clusters route differently.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Move<'a> {
    /// The key's position among the keys.
    pub position: usize,
    /// Its node in the first cluster.
    pub from: &'a Node,
    /// Its node in the second.
    pub to: &'a Node,
}

/// The rankings of a cluster, by the key that its placement sees: a digest, or else a partition.
impl Ranks for Cluster {
    #[inline(always)]
    fn first(&self, placed: u64) -> u32 {
        match &self.placer {
            Placer::Names(names) => names.lookup(&self.roster, placed),
            Placer::Slots(slots) => slots.lookup(placed),
        }
    }

    #[inline(always)]
    fn rank_all(&self, placed: u64, reader: &mut impl Reader) -> Flow {
        match &self.placer {
            Placer::Names(names) => names.rank(&self.roster, placed, reader),
            Placer::Slots(slots) => slots.rank(&self.roster, self.zones.active(), placed, reader),
        }
    }
}

impl Cluster {
    /// The key that the placement sees.
    #[inline(always)]
    pub(crate) fn placed<'k>(&self, key: impl Into<Key<'k>>) -> u64 {
        let digest = self.digester.digest(key);
        self.partitions.map_or(digest, |partitions| partitions.of(digest).into())
    }

    /// The name of the key's node. Fails only when no node is active, and allocates nothing.
    #[inline(always)]
    pub fn lookup<'k>(&self, key: impl Into<Key<'k>>) -> Result<&str> {
        self.lookup_node(key).map(Node::name)
    }

    /// The key's node.
    #[inline(always)]
    pub fn lookup_node<'k>(&self, key: impl Into<Key<'k>>) -> Result<&Node> {
        self.roster.at(self.first(self.placed(key))).ok_or(Error::NO_NODES)
    }

    /// The [index](Node::index) of the key's node.
    #[inline(always)]
    pub fn lookup_index<'k>(&self, key: impl Into<Key<'k>>) -> Result<u32> {
        found(self.first(self.placed(key)))
    }

    /// The name of each key's node.
    pub fn lookup_many<'k>(&self, keys: impl IntoIterator<Item: Into<Key<'k>>>) -> Result<Vec<&str>> {
        let keys = keys.into_iter();
        let mut names = memory::with_capacity(keys.size_hint().0)?;
        // For many keys and few nodes, finding each name once gains 1.3 times.
        let few: Option<[&str; 128]> = (names.capacity() >= BLOCK && self.index_limit() <= 128)
            .then(|| from_fn(|index| self.roster.at(index as u32).map_or("", Node::name)));
        self.digester.in_blocks(keys, |digests| {
            with_block(digests.len(), |indexes| {
                let indexes = &mut indexes[..digests.len()];
                self.lookup_indexes(digests, indexes)?;
                names.try_reserve(indexes.len())?;
                match &few {
                    Some(few) => names.extend(indexes.iter().map(|&index| few[index as usize % few.len()])),
                    None => names.extend(indexes.iter().map(|&index| self.roster[index].name())),
                }
                Ok(())
            })
        })?;
        Ok(names)
    }

    /// Writes the [index](Node::index) of each integer key's node to `out`, which is as long. With
    /// a [`Digester`](crate::Digester), any key can be an integer. This is the fastest lookup.
    #[inline(always)]
    pub fn lookup_indexes(&self, keys: &[u64], out: &mut [u32]) -> Result<()> {
        require_room(keys, out)?;
        match self.partitions {
            None => self.place_many(keys, out),
            Some(partitions) => self.place_by_partition(partitions, keys, out),
        }
    }

    pub(super) fn place_many(&self, placed: &[u64], out: &mut [u32]) -> Result<()> {
        match &self.placer {
            _ if placed.is_empty() => {}
            _ if self.zones.active() == 0 => return Err(Error::NO_NODES),
            Placer::Names(names) => names.lookup_many(&self.roster, placed, out),
            Placer::Slots(slots) => slots.lookup_many(placed, out)?,
        }
        Ok(())
    }

    /// The first `count` nodes of the key's ranking, or all active nodes if there are fewer.
    pub fn replicas<'k>(&self, key: impl Into<Key<'k>>, count: usize) -> Result<Vec<&str>> {
        self.leaders(self.placed(key), count, false, Node::name)
    }

    /// Like [`replicas`](Self::replicas), but in passes over the ranking: each takes the best
    /// remaining node of every zone. A node with no zone is a zone of its own.
    pub fn replicas_spread_zones<'k>(&self, key: impl Into<Key<'k>>, count: usize) -> Result<Vec<&str>> {
        self.leaders(self.placed(key), count, true, Node::name)
    }

    /// Fills `out` with the [indexes](Node::index) of the key's replicas, and returns how many there
    /// were. For up to 64 it allocates nothing.
    #[inline]
    pub fn replicas_into<'k>(&self, key: impl Into<Key<'k>>, out: &mut [u32]) -> Result<usize> {
        self.leaders_into(self.placed(key), false, out)
    }

    /// Like [`replicas_into`](Self::replicas_into), spread over zones.
    #[inline]
    pub fn replicas_spread_zones_into<'k>(&self, key: impl Into<Key<'k>>, out: &mut [u32]) -> Result<usize> {
        self.leaders_into(self.placed(key), true, out)
    }

    pub(super) fn leaders_into(&self, placed: u64, spread_zones: bool, out: &mut [u32]) -> Result<usize> {
        let count = out.len().min(self.zones.active());
        if spread_zones { self.spread(placed, &mut out[..count]) } else { self.fill(placed, &mut out[..count]) }
    }

    #[inline]
    pub(super) fn leaders<'a, T>(
        &'a self,
        placed: u64,
        count: usize,
        spread_zones: bool,
        show: impl Fn(&'a Node) -> T,
    ) -> Result<Vec<T>> {
        with_scratch(count.min(self.zones.active()), |indexes| {
            self.leaders_into(placed, spread_zones, indexes)?;
            let mut shown = memory::with_capacity(indexes.len())?;
            shown.extend(indexes.iter().map(|&index| show(&self.roster[index])));
            Ok(shown)
        })
    }

    /// All active nodes, in the key's order.
    pub fn ranking<'k>(&self, key: impl Into<Key<'k>>) -> Ranking<'_, Self> {
        Ranking::new(self, self.placed(key), self.zones.active())
    }

    /// The first node of the key's ranking that `accept` takes. It hears of each node once, in order.
    pub fn lookup_if<'k>(
        &self,
        key: impl Into<Key<'k>>,
        mut accept: impl FnMut(&Node) -> bool,
    ) -> Result<Option<&Node>> {
        let index = self.find(self.placed(key), |index| accept(&self.roster[index]))?;
        Ok(index.map(|index| &self.roster[index]))
    }

    /// The keys that `other` routes to another name than this cluster does.
    pub fn moves<'a, 'k>(
        &'a self,
        other: &'a Self,
        keys: impl IntoIterator<Item: Into<Key<'k>>>,
    ) -> Result<Vec<Move<'a>>> {
        let mut moves = Vec::new();
        for (position, key) in keys.into_iter().map(Into::<Key<'k>>::into).enumerate() {
            let from = self.lookup_node(key)?;
            let to = other.lookup_node(key)?;
            if from.name() != to.name() {
                memory::push(&mut moves, Move { position, from, to })?;
            }
        }
        Ok(moves)
    }
}

impl<'a> Iterator for Ranking<'a, Cluster> {
    type Item = &'a Node;

    #[inline]
    fn next(&mut self) -> Option<&'a Node> {
        self.advance(self.source).map(|index| &self.source.roster[index])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left()
    }
}
