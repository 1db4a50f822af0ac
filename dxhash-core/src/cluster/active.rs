//! The active nodes in the order of their names, which are sorted once for each state of a cluster.

use super::{Cluster, Node};
use crate::{Result, memory};

/// Sums over the nodes go in the order of their names: another order could round differently.
pub(crate) struct ActiveNodes {
    pub indexes: Vec<u32>,
    pub total_weight: f64,
}

impl Cluster {
    /// Only the first call after a change allocates.
    #[inline(always)]
    pub(crate) fn active_nodes(&self) -> Result<&ActiveNodes> {
        self.active.get().map_or_else(|| self.sort_active_nodes(), Ok)
    }

    /// Threads that come at once each sort. None waits for another, which after a fork may not exist.
    #[cold]
    fn sort_active_nodes(&self) -> Result<&ActiveNodes> {
        let (nodes, total_weight) = self.active_with_total_weight()?;
        let indexes = memory::collect(nodes.into_iter().map(Node::index))?;
        self.active.get_or_try_init(|| memory::boxed(ActiveNodes { indexes, total_weight }))
    }
}
