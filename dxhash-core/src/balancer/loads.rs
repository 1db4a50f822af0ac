//! Bounded loads for a caller that has its own cluster, and one thread or its own lock.

use hashbrown::HashMap;

use super::rule::{Limits, Rule, not_acquired, with_excluded};
use crate::memory::{self, table_full};
use crate::ranking::NONE;
use crate::{BalancerOptions, Cluster, Key, Node, Result};

/// A [`Balancer`](crate::Balancer) without its cluster and its atomics, for a caller that has its own cluster and lock:
/// an event loop, or a binding.
#[derive(Debug)]
pub struct Loads {
    options: BalancerOptions,
    limits: Limits,
    /// One for each node that was picked since the last change, or that holds load from before it.
    counts: Vec<Count>,
    by_name: HashMap<String, u32>,
    /// For each index, the count of its active node, or [`NONE`].
    by_index: Vec<u32>,
    /// The state of the cluster for which the indexes and the totals hold.
    revision: Option<u64>,
    total_load: u64,
}

#[derive(Debug)]
struct Count {
    held: u64,
    active: bool,
}

impl Loads {
    /// No node has load.
    pub fn new(options: BalancerOptions) -> Result<Self> {
        let (limits, (counts, by_name, by_index)) = (Limits::of(options)?, Default::default());
        Ok(Self { options, limits, counts, by_name, by_index, revision: None, total_load: 0 })
    }

    /// Picks the key's node in the present state of the cluster, and adds one to its load.
    ///
    /// That is the first node of the key's ranking that is not in `exclude` and is below its
    /// [limit](BalancerOptions::limit); failing that, below its limit among the nodes that are
    /// neither excluded nor at `max_load`.
    #[inline]
    pub fn acquire<'c, 'k>(
        &mut self,
        cluster: &'c Cluster,
        key: impl Into<Key<'k>>,
        exclude: &[&str],
    ) -> Result<&'c Node> {
        let index = self.acquire_index(cluster, cluster.placed(key), exclude)?;
        Ok(cluster.member(index))
    }

    fn acquire_index(&mut self, cluster: &Cluster, placed: u64, exclude: &[&str]) -> Result<u32> {
        if self.revision != Some(cluster.revision()) {
            self.follow(cluster)?;
        }
        let count = |index: u32| self.counts.get(self.by_index[index as usize] as usize);
        let load = |index| count(index).map_or(0, |count| count.held as i64) as f64;
        let index = with_excluded(
            cluster,
            exclude,
            #[inline(always)]
            |excluded| {
                let rule = Rule { limits: &self.limits, cluster, active: cluster.active_nodes()?, excluded, load };
                let total_load = self.total_load as i64 as f64;
                rule.require_room(total_load)?;
                rule.pick(placed, total_load)
            },
        )?;
        if self.by_index[index as usize] == NONE {
            self.start_count(cluster.member(index))?;
        }
        self.counts[self.by_index[index as usize] as usize].held += 1;
        self.total_load += 1;
        Ok(index)
    }

    #[cold]
    fn start_count(&mut self, node: &Node) -> Result<()> {
        let count = self.counts.len() as u32;
        self.counts.try_reserve(1)?;
        self.by_name.try_reserve(1).map_err(table_full)?;
        self.by_name.insert(memory::copy_str(node.name())?, count);
        self.counts.push(Count { held: 0, active: true });
        self.by_index[node.index() as usize] = count;
        Ok(())
    }

    #[cold]
    fn follow(&mut self, cluster: &Cluster) -> Result<()> {
        let mut by_index = memory::collect(std::iter::repeat_n(NONE, cluster.index_limit()))?;
        let mut counts = memory::with_capacity(self.counts.len())?;
        self.by_name.retain(|name, count| {
            let (held, node) = (self.counts[*count as usize].held, cluster.find_active(name));
            if held > 0 {
                *count = counts.len() as u32;
                counts.push(Count { held, active: node.is_some() });
                node.inspect(|node| by_index[node.index() as usize] = *count);
            }
            held > 0
        });
        self.total_load = counts.iter().filter(|count| count.active).map(|count| count.held).sum();
        (self.counts, self.by_index) = (counts, by_index);
        self.revision = Some(cluster.revision());
        Ok(())
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&mut self, name: &str) -> Result<()> {
        let count = self.count_of(name);
        let count = self.counts.get_mut(count as usize).filter(|count| count.held > 0);
        let count = count.ok_or_else(|| not_acquired(name))?;
        count.held -= 1;
        self.total_load -= u64::from(count.active);
        Ok(())
    }

    fn count_of(&self, name: &str) -> u32 {
        self.by_name.get(name).copied().unwrap_or(NONE)
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.counts.get(self.count_of(name) as usize).map_or(0, |count| count.held)
    }

    /// The options.
    pub fn options(&self) -> BalancerOptions {
        self.options
    }
}
