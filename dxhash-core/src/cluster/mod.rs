//! `Cluster`: what it holds, and what it says of its nodes.

mod active;
mod by_names;
mod by_slots;
mod identity;
mod json;
mod lookup;
mod membership;
mod node;
mod order;
mod partitions;
mod roster;
mod spec;
mod spread;
mod sync;
mod zones;

use std::fmt;

pub(crate) use active::ActiveNodes;
use by_names::ByNames;
use by_slots::BySlots;
pub use lookup::Move;
pub use node::{MAX_TEXT_BYTES, Node};
use once_cell::race::OnceBox;
use partitions::Partitions;
use roster::Roster;
pub use spec::{NodePatch, NodeSpec};
pub use sync::Changes;
use zones::Zones;

use crate::cpu::Kernel;
use crate::error::{Quoted, error};
use crate::key::{Digester, Method};
use crate::{ClusterOptions, Placement, Result, TryClone, memory};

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
    partitions: Option<Partitions>,
    zones: Zones,
    digester: Digester,
    seed: u64,
    /// Differs between any two states of any clusters, so that a balancer sees a change.
    revision: u64,
    /// In a box, so that the compiler still knows that a lookup sees the other fields unchanged.
    active: Box<OnceBox<ActiveNodes>>,
}

#[expect(clippy::large_enum_variant, reason = "a box would add a load to every lookup")]
enum Placer {
    Names(ByNames),
    Slots(BySlots),
}

impl Cluster {
    fn empty(options: ClusterOptions) -> Result<Self> {
        let ClusterOptions { placement, seed, hash_tags, partitions } = options;
        let partitions = partitions.map(|count| Partitions::new(count, seed)).transpose()?;
        let placer = match placement {
            Placement::Names => Placer::Names(ByNames::new(seed)),
            Placement::Slots => Placer::Slots(BySlots::new(seed)?),
        };
        let digester = Digester::with_hash_tags(hash_tags);
        let (roster, zones) = Default::default();
        let active = memory::boxed(OnceBox::new())?;
        Ok(Self { roster, placer, partitions, zones, digester, seed, revision: 0, active })
    }

    /// The fraction of keys that each active node can expect, sorted by name. With partitions it
    /// is the fraction of them that the node owns, which may be 0.
    pub fn shares(&self) -> Result<Vec<(&str, f64)>> {
        let (active, total) = self.active_with_total_weight()?;
        let Some(partitions) = self.partitions().filter(|_| !active.is_empty()) else {
            return memory::collect(active.into_iter().map(|node| (node.name(), node.weight() / total)));
        };
        let mut owned = memory::zeroed::<u32>(self.index_limit())?;
        self.for_each_owner(|index| owned[index as usize] += 1)?;
        let share = |node: &Node| f64::from(owned[node.index as usize]) / f64::from(partitions);
        memory::collect(active.into_iter().map(|node| (node.name(), share(node))))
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

    /// The [index](Node::index) of the node of this name.
    pub fn index_of(&self, name: &str) -> Result<u32> {
        self.node(name).map(Node::index)
    }

    /// The node that has this [index](Node::index).
    #[inline]
    pub fn node_at(&self, index: u32) -> Result<&Node> {
        self.roster.at(index).ok_or_else(|| error!(UnknownNode, "no node has the index {index}"))
    }

    /// Every node's [index](Node::index) is below this.
    pub fn index_limit(&self) -> usize {
        self.roster.index_limit()
    }

    /// About the memory that this instance holds.
    pub fn memory_bytes(&self) -> usize {
        let placed = match &self.placer {
            Placer::Names(names) => names.heap_bytes(),
            Placer::Slots(slots) => slots.heap_bytes(),
        };
        size_of::<Self>() + self.roster.heap_bytes() + placed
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
        self.digester.0 == Method::HashTag
    }

    /// How this cluster reduces keys to integers. Only [`copy_from`](Self::copy_from) can change it.
    pub fn digester(&self) -> Digester {
        self.digester
    }

    #[doc(hidden)]
    pub fn set_kernel(&mut self, kernel: Kernel) {
        match &mut self.placer {
            Placer::Names(names) => names.set_kernel(kernel),
            Placer::Slots(slots) => slots.set_kernel(kernel),
        }
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Node> {
        self.roster.find(name)
    }

    pub(crate) fn find_active(&self, name: &str) -> Option<&Node> {
        self.roster.find(name).filter(|node| node.is_active())
    }

    /// The number of active nodes, and so the length of every ranking.
    #[inline]
    pub fn active_len(&self) -> usize {
        self.zones.active()
    }

    /// The node at an index that this cluster gave.
    #[inline(always)]
    pub(crate) fn member(&self, index: u32) -> &Node {
        &self.roster[index]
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

impl TryClone for Cluster {
    fn try_clone(&self) -> Result<Self> {
        let placer = match &self.placer {
            Placer::Names(names) => Placer::Names(names.try_clone()?),
            Placer::Slots(slots) => Placer::Slots(slots.try_clone()?),
        };
        let mut copy = Self {
            roster: self.roster.try_clone()?,
            placer,
            zones: self.zones.try_clone()?,
            active: memory::boxed(OnceBox::new())?,
            ..*self
        };
        // An update may have dropped the table.
        copy.keep_owners()?;
        Ok(copy)
    }

    fn succeed(&mut self, earlier: &Self) -> Result<()> {
        self.keep_owners()?;
        let Some(indexes) = self.roster.indexes_after(&earlier.roster)? else { return Ok(()) };
        self.roster.renumber(&indexes)?;
        match &mut self.placer {
            Placer::Names(names) => names.renumber(&indexes),
            Placer::Slots(slots) => slots.renumber(&indexes),
        }
        self.revise();
        Ok(())
    }

    fn set_updating(&mut self, updating: bool) {
        self.roster.set_holding(updating);
        if let Placer::Names(names) = &mut self.placer {
            names.set_updating(updating);
        }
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
            .field("partitions", &self.partitions())
            .finish()
    }
}
