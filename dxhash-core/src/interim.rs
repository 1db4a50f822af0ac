//! What the bindings use until they have moved to the public API.
#![allow(missing_docs)]

pub use crate::memory::{collect, copy_str, push, with_capacity, zeroed};
pub use crate::router::NONE;
use crate::{BalancerOptions, Changes, Cluster, Error, Key, Move, Node, NodeSpec, Result, TryClone};
pub use crate::{Digester, MAX_TEXT_BYTES};

pub fn for_each_block<'k>(
    digester: Digester,
    keys: impl IntoIterator<Item: Into<Key<'k>>>,
    mut route: impl FnMut(&[u64], &mut [u32]) -> Result<()>,
) -> Result<()> {
    digester.in_blocks(keys, |digests| route(digests, &mut [0; 512][..digests.len()]))
}

pub struct Loads(crate::Loads);

impl Loads {
    pub fn new(factor: f64) -> Result<Self> {
        crate::Loads::new(BalancerOptions::default().factor(factor)).map(Self)
    }
    pub fn acquire<T, E: From<Error>>(
        &mut self,
        cluster: &Cluster,
        key: Key<'_>,
        answer: impl FnOnce(&Node) -> Result<T, E>,
    ) -> Result<T, E> {
        answer(self.0.acquire(cluster, key, &[])?)
    }
    pub fn release(&mut self, name: &str) -> Result<()> {
        self.0.release(name)
    }
    pub fn load(&self, name: &str) -> u64 {
        self.0.load(name)
    }
    pub fn factor(&self) -> f64 {
        self.0.options().factor
    }
}

#[doc(hidden)]
impl Cluster {
    pub fn replica_nodes(&self, digest: u64, count: usize, spread_zones: bool) -> Result<Vec<&Node>> {
        let names = if spread_zones { self.replicas_spread_zones(digest, count) } else { self.replicas(digest, count) };
        names?.into_iter().map(|name| self.node(name)).collect()
    }
    pub fn moves_of_digests<'a>(
        &'a self,
        other: &'a Self,
        keys: impl Iterator<Item = (u64, u64)>,
    ) -> Result<Vec<Move<'a>>> {
        let mut moves = Vec::new();
        for (position, (ours, theirs)) in keys.enumerate() {
            let (from, to) = (self.lookup_node(ours)?, other.lookup_node(theirs)?);
            if from.name() != to.name() {
                push(&mut moves, Move { position, from, to })?;
            }
        }
        Ok(moves)
    }
    pub fn node_shares(&self) -> Result<impl Iterator<Item = (&Node, f64)>> {
        Ok(self.shares()?.into_iter().flat_map(|(name, share)| Some((self.node(name).ok()?, share))))
    }
    pub fn rough_memory_bytes(&self) -> usize {
        self.memory_bytes()
    }
    pub fn synced<'a>(&self, nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Result<(Changes, Option<Self>)> {
        let mut next = self.try_clone()?;
        Ok((next.sync(nodes)?, Some(next)))
    }
}

#[doc(hidden)]
impl crate::DxHash {
    pub fn try_eq(&self, other: &Self) -> Result<bool> {
        Ok(self == other)
    }
}
