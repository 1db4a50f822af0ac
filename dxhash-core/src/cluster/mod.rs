//! `Cluster`: what it holds, and what it answers.

mod by_names;
mod by_slots;
mod identity;
mod json;
mod membership;
mod node;
mod order;
mod roster;
mod zones;

use std::fmt;
use std::ops::ControlFlow;

use by_names::ByNames;
use by_slots::BySlots;
pub use json::MAX_JSON_BYTES;
pub use membership::Changes;
pub use node::{MAX_TEXT_BYTES, Node, NodeSpec};
use roster::Roster;
use zones::Zones;

use crate::error::{Quoted, error};
use crate::kernel::Kernel;
use crate::key::{Digester, for_each_block};
use crate::router::found;
use crate::{ClusterOptions, Error, Key, Placement, Result, TryClone, memory};

/// Routes keys to nodes that have names, weights, zones and addresses.
///
/// ```
/// use dxhash_core::{Cluster, NodeSpec};
///
/// let mut caches = Cluster::new(["cache-1", "cache-2"])?;
/// caches.add(NodeSpec::new("cache-3").weight(2.0))?;
/// let owner = caches.lookup("user:1234")?.to_owned();
/// caches.mark_down(&owner)?;
/// assert_ne!(caches.lookup("user:1234")?, owner);
/// # Ok::<(), dxhash_core::Error>(())
/// ```
pub struct Cluster {
    roster: Roster,
    placer: Placer,
    zones: Zones,
    digester: Digester,
    seed: u64,
    /// Differs between any two states of any clusters, so that a balancer sees a change.
    revision: u64,
}

#[expect(clippy::large_enum_variant, reason = "a box would add a load to every lookup")]
enum Placer {
    Names(ByNames),
    Slots(BySlots),
}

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

impl Cluster {
    fn empty(options: ClusterOptions) -> Result<Self> {
        let ClusterOptions { placement, seed, hash_tags } = options;
        let placer = match placement {
            Placement::Names => Placer::Names(ByNames::new(seed)),
            Placement::Slots => Placer::Slots(BySlots::new(seed)?),
        };
        let digester = if hash_tags { Digester::HashTag } else { Digester::Xxh3 };
        Ok(Self { roster: Roster::default(), placer, zones: Zones::default(), digester, seed, revision: 0 })
    }

    /// The name of the key's node. Fails only when no node is active, and allocates nothing.
    #[inline(always)]
    pub fn lookup<'k>(&self, key: impl Into<Key<'k>>) -> Result<&str> {
        self.lookup_node(key).map(Node::name)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn lookup_node<'k>(&self, key: impl Into<Key<'k>>) -> Result<&Node> {
        self.node_at(self.lookup_index(key))
    }

    /// The index of the key's node, or `NONE`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn lookup_index<'k>(&self, key: impl Into<Key<'k>>) -> u32 {
        let digest = self.digester.digest(key);
        match &self.placer {
            Placer::Names(race) => race.lookup(&self.roster, digest),
            Placer::Slots(slots) => slots.lookup(digest),
        }
    }

    /// The name of each key's node.
    pub fn lookup_many<'k>(&self, keys: impl IntoIterator<Item: Into<Key<'k>>>) -> Result<Vec<&str>> {
        let keys = keys.into_iter();
        let mut names = memory::with_capacity(keys.size_hint().0)?;
        for_each_block(self.digester, keys, |digests, indexes| {
            self.lookup_indexes(digests, indexes)?;
            names.try_reserve(indexes.len())?;
            names.extend(indexes.iter().map(|&index| self.roster[index].name()));
            Ok(())
        })?;
        Ok(names)
    }

    /// `out` is as long as `digests`.
    #[doc(hidden)]
    pub fn lookup_indexes(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        match &self.placer {
            Placer::Names(race) => out.iter_mut().zip(digests).try_for_each(|(index, &digest)| {
                *index = found(race.lookup(&self.roster, digest))?;
                Ok(())
            }),
            Placer::Slots(slots) => slots.lookup_many(digests, out),
        }
    }

    /// The first `count` nodes of the key's ranking, or all active nodes if there are fewer.
    pub fn replicas<'k>(&self, key: impl Into<Key<'k>>, count: usize) -> Result<Vec<&str>> {
        names(self.replica_nodes(self.digester.digest(key), count, false)?)
    }

    #[doc(hidden)]
    pub fn replica_nodes(&self, digest: u64, count: usize, spread_zones: bool) -> Result<Vec<&Node>> {
        let count = count.min(self.zones.active());
        if count == 0 {
            return Ok(Vec::new());
        }
        if spread_zones {
            return self.spread(digest, count);
        }
        let mut nodes = memory::with_capacity(count)?;
        self.rank(digest, |node| {
            nodes.push(node);
            if nodes.len() < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(nodes)
    }

    /// Shows `visit` the key's ranking, until it breaks off.
    pub(crate) fn rank<'a>(&'a self, digest: u64, mut visit: impl FnMut(&'a Node) -> ControlFlow<()>) -> Result<()> {
        let visit = |index| visit(&self.roster[index]);
        match &self.placer {
            Placer::Names(race) => race.rank(&self.roster, digest, visit),
            Placer::Slots(slots) => slots.rank(&self.roster, self.zones.active(), digest, visit),
        }
    }

    /// The keys that `other` routes to another name than this cluster does.
    pub fn moves<'a, 'k>(
        &'a self,
        other: &'a Self,
        keys: impl IntoIterator<Item: Into<Key<'k>>>,
    ) -> Result<Vec<Move<'a>>> {
        let keys = keys.into_iter().map(Into::into);
        self.moves_of_digests(other, keys.map(|key: Key<'k>| (self.digester.digest(key), other.digester.digest(key))))
    }

    /// Each key comes as its digests in the two clusters.
    #[doc(hidden)]
    pub fn moves_of_digests<'a>(
        &'a self,
        other: &'a Self,
        keys: impl Iterator<Item = (u64, u64)>,
    ) -> Result<Vec<Move<'a>>> {
        let mut moves = Vec::new();
        for (position, (ours, theirs)) in keys.enumerate() {
            let (from, to) = (self.lookup_node(ours)?, other.lookup_node(theirs)?);
            if from.name() != to.name() {
                memory::push(&mut moves, Move { position, from, to })?;
            }
        }
        Ok(moves)
    }

    /// The fraction of keys that each active node can expect, sorted by name.
    pub fn shares(&self) -> Result<Vec<(&str, f64)>> {
        memory::collect(self.node_shares()?.map(|(node, share)| (node.name(), share)))
    }

    #[doc(hidden)]
    pub fn node_shares(&self) -> Result<impl Iterator<Item = (&Node, f64)>> {
        let (active, total) = self.active_with_total_weight()?;
        Ok(active.into_iter().map(move |node| (node, node.weight() / total)))
    }

    /// The active nodes by name, and their weights summed in that order: another order could
    /// round differently.
    pub(crate) fn active_with_total_weight(&self) -> Result<(Vec<&Node>, f64)> {
        let mut nodes = self.nodes()?;
        nodes.retain(|node| node.is_active());
        let total = nodes.iter().map(|node| node.weight()).sum();
        Ok((nodes, total))
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Result<&Node> {
        self.roster.find(name).ok_or_else(|| error!(UnknownNode, "no node is named {}", Quoted(name)))
    }

    /// All nodes, down and drained ones too, sorted by the bytes of their names.
    pub fn nodes(&self) -> Result<Vec<&Node>> {
        order::by_name(self.roster.iter(), Node::name)
    }

    #[doc(hidden)]
    #[inline]
    pub fn node_at(&self, index: u32) -> Result<&Node> {
        self.roster.at(index).ok_or(Error::NO_NODES)
    }

    /// Every node's index is below this.
    #[doc(hidden)]
    pub fn index_limit(&self) -> usize {
        self.roster.index_limit()
    }

    /// Roughly the memory that it holds, for a garbage collector.
    #[doc(hidden)]
    pub fn rough_memory_bytes(&self) -> usize {
        let slots = match &self.placer {
            Placer::Names(_) => 0,
            Placer::Slots(slots) => slots.heap_bytes(),
        };
        size_of::<Self>() + 128 * self.len() + slots
    }

    /// The number of nodes, down and drained ones too.
    pub fn len(&self) -> usize {
        self.roster.len()
    }

    /// Whether it has no nodes at all.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether a node has this name.
    pub fn contains(&self, name: &str) -> bool {
        self.roster.find(name).is_some()
    }

    /// The placement.
    pub fn placement(&self) -> Placement {
        match self.placer {
            Placer::Names(_) => Placement::Names,
            Placer::Slots(_) => Placement::Slots,
        }
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Whether keys are read for hash tags.
    pub fn hash_tags(&self) -> bool {
        self.digester == Digester::HashTag
    }

    #[doc(hidden)]
    pub fn digester(&self) -> Digester {
        self.digester
    }

    #[doc(hidden)]
    pub fn set_kernel(&mut self, kernel: Kernel) {
        match &mut self.placer {
            Placer::Names(race) => race.set_kernel(kernel),
            Placer::Slots(slots) => slots.set_kernel(kernel),
        }
    }

    pub(crate) fn is_active(&self, name: &str) -> bool {
        self.roster.find(name).is_some_and(Node::is_active)
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// A node's slots, the newest first; none with `names`.
    fn slots_of(&self, node: &Node) -> impl Iterator<Item = u32> {
        let slots = match &self.placer {
            Placer::Names(_) => None,
            Placer::Slots(slots) => Some(slots.slots_of(node)),
        };
        slots.into_iter().flatten()
    }
}

fn names(nodes: Vec<&Node>) -> Result<Vec<&str>> {
    memory::collect(nodes.into_iter().map(Node::name))
}

impl TryClone for Cluster {
    fn try_clone(&self) -> Result<Self> {
        let placer = match &self.placer {
            Placer::Names(race) => Placer::Names(race.try_clone()?),
            Placer::Slots(slots) => Placer::Slots(slots.try_clone()?),
        };
        Ok(Self { roster: self.roster.try_clone()?, placer, zones: self.zones.try_clone()?, ..*self })
    }
}

/// Panics if memory runs out, where [`TryClone`] gives an error.
impl Clone for Cluster {
    fn clone(&self) -> Self {
        self.try_clone().expect("cannot clone a Cluster")
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("nodes", &self.len())
            .field("placement", &self.placement())
            .field("seed", &self.seed)
            .field("hash_tags", &self.hash_tags())
            .finish()
    }
}
