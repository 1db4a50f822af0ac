//! Bounded loads for a caller that is told the loads, and counts none.

use super::rule::{Limits, Rule, read_from, with_excluded};
use crate::error::{Quoted, error};
use crate::{BalancerOptions, Cluster, Key, Node, Result};

impl Cluster {
    /// The node that a [`Balancer`](crate::Balancer) would pick if its nodes had these loads, such as the queue depths
    /// that servers report. It counts nothing, so any number of routers can use the same reports.
    ///
    /// `loads` goes by [index](Node::index), and each node's is finite and at least 0. A node past its end has the
    /// load 0, and an item that is no node's is ignored. So is a name in `exclude` that no active node has.
    ///
    /// ```
    /// use dxhash_core::{BalancerOptions, Cluster};
    ///
    /// let cluster = Cluster::new(["a", "b"])?;
    /// let mut loads = vec![0.0; cluster.index_limit()];
    /// loads[cluster.index_of("a")? as usize] = 12.5;
    /// assert_eq!(cluster.lookup_bounded("user:1234", &loads, BalancerOptions::default(), &[])?.name(), "b");
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn lookup_bounded<'k>(
        &self,
        key: impl Into<Key<'k>>,
        loads: &[f64],
        options: BalancerOptions,
        exclude: &[&str],
    ) -> Result<&Node> {
        self.bounded_index(self.placed(key), loads, &Limits::of(options)?, exclude).map(|index| self.member(index))
    }

    fn bounded_index(&self, placed: u64, loads: &[f64], limits: &Limits, exclude: &[&str]) -> Result<u32> {
        for (index, load) in (0..self.index_limit() as u32).zip(loads) {
            if !(0.0..f64::INFINITY).contains(load)
                && let Ok(node) = self.node_at(index)
            {
                let cause = error!(InvalidValue, "load {load:?} is out of range: it must be finite and at least 0");
                return Err(cause.about(format_args!("node {}", Quoted(node.name()))));
            }
        }
        let active = self.active_nodes()?;
        let load = read_from(loads);
        let total_load = active.indexes.iter().map(|&index| load(index)).sum();
        with_excluded(self, exclude, |excluded| {
            Rule { limits, cluster: self, active, excluded, load }.pick(placed, total_load)
        })
    }
}
