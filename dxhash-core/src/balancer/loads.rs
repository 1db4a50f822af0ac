//! Bounded loads for a caller that has its own cluster, and one thread or its own lock.

use hashbrown::HashMap;

use super::rule::{Limits, Rule, not_acquired, read_from, with_excluded};
use crate::memory::{self, table_full};
use crate::{BalancerOptions, Cluster, Key, Node, Result};

/// A [`Balancer`](crate::Balancer) without its cluster and its atomics, for a caller that has its own cluster and lock:
/// an event loop, or a binding.
#[derive(Debug)]
pub struct Loads {
    options: BalancerOptions,
    limits: Limits,
    /// One for each node that was picked since the last change, or that holds load from before it.
    places: HashMap<String, Place>,
    /// By index, the loads of the active nodes.
    loads: Vec<f64>,
    /// By index, whether the node is in `places`.
    listed: Vec<bool>,
    /// The state of the cluster for which the indexes and the totals hold.
    revision: Option<u64>,
    total_load: f64,
}

/// Where a node's load is kept.
#[derive(Debug)]
enum Place {
    Index(u32),
    Departed { load: f64 },
}

impl Place {
    fn load(&self, by_index: &[f64]) -> f64 {
        match *self {
            Self::Index(index) => by_index[index as usize],
            Self::Departed { load } => load,
        }
    }
}

impl Loads {
    /// No node has load.
    pub fn new(options: BalancerOptions) -> Result<Self> {
        let limits = Limits::of(options)?;
        Ok(Self {
            options,
            limits,
            places: Default::default(),
            loads: Default::default(),
            listed: Default::default(),
            revision: None,
            total_load: 0.0,
        })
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
        let limits = &self.limits;
        let active = cluster.active_nodes()?;
        let load = read_from(&self.loads);
        let index = with_excluded(cluster, exclude, |excluded| {
            let rule = Rule { limits, cluster, active, excluded, load };
            rule.require_room(self.total_load)?;
            rule.pick(placed, self.total_load)
        })?;
        if !self.listed[index as usize] {
            self.list(cluster.member(index))?;
        }
        self.loads[index as usize] += 1.0;
        self.total_load += 1.0;
        Ok(index)
    }

    #[cold]
    fn list(&mut self, node: &Node) -> Result<()> {
        self.places.try_reserve(1).map_err(table_full)?;
        self.places.insert(memory::copy_str(node.name())?, Place::Index(node.index()));
        self.listed[node.index() as usize] = true;
        Ok(())
    }

    #[cold]
    fn follow(&mut self, cluster: &Cluster) -> Result<()> {
        let mut loads = memory::zeroed(cluster.index_limit())?;
        let mut listed = memory::zeroed(cluster.index_limit())?;
        self.places.retain(|name, place| {
            let load = place.load(&self.loads);
            *place = cluster.find_active(name).map_or(Place::Departed { load }, |node| Place::Index(node.index()));
            if let Place::Index(index) = *place {
                loads[index as usize] = load;
                listed[index as usize] = load > 0.0;
            }
            load > 0.0
        });
        self.total_load = loads.iter().sum();
        self.revision = Some(cluster.revision());
        self.loads = loads;
        self.listed = listed;
        Ok(())
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&mut self, name: &str) -> Result<()> {
        match self.places.get_mut(name) {
            Some(&mut Place::Index(index)) if self.loads[index as usize] > 0.0 => {
                self.loads[index as usize] -= 1.0;
                self.total_load -= 1.0;
            }
            Some(Place::Departed { load }) if *load > 0.0 => *load -= 1.0,
            _ => return Err(not_acquired(name)),
        }
        Ok(())
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.places.get(name).map_or(0, |place| place.load(&self.loads) as u64)
    }

    /// The options.
    pub fn options(&self) -> BalancerOptions {
        self.options
    }
}
