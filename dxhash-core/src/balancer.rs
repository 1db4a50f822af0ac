//! Consistent hashing with bounded loads.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;

use crate::error::{Quoted, error};
use crate::memory::{self, table_full};
use crate::{Cluster, Error, Key, Node, Result, Shared};

/// The usual bound: a node may carry a quarter more than its share.
pub const DEFAULT_FACTOR: f64 = 1.25;

/// Sends each key to the first node of its ranking that is not overloaded.
///
/// It follows the versions of its cluster and keeps the loads. Any number of threads may use it.
///
/// ```
/// use dxhash_core::{Balancer, Cluster, Shared};
///
/// let balancer = Balancer::new(Shared::new(Cluster::new(["a", "b"])?), 1.0)?;
/// let (first, second) = (balancer.acquire("hot")?, balancer.acquire("hot")?);
/// assert_ne!(first, second);
/// balancer.release(&first)?;
/// # Ok::<(), dxhash_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Balancer {
    cluster: Shared<Cluster>,
    loads: Mutex<Loads>,
}

impl Balancer {
    /// `factor`, finite and at least 1, bounds a node's load as a multiple of its share.
    pub fn new(cluster: Shared<Cluster>, factor: f64) -> Result<Self> {
        Ok(Self { cluster, loads: Mutex::new(Loads::new(factor)?) })
    }

    /// Picks the key's node, and adds one to its load.
    pub fn acquire<'k>(&self, key: impl Into<Key<'k>>) -> Result<String> {
        let key = key.into();
        // The version is read under the lock, so the loads never go back to an older one.
        let mut loads = self.loads();
        self.cluster.with(|cluster| loads.acquire(cluster, key, |node| memory::copy_str(node.name())))
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&self, name: &str) -> Result<()> {
        self.loads().release(name)
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.loads().load(name)
    }

    /// The factor.
    pub fn factor(&self) -> f64 {
        self.loads().factor()
    }

    fn loads(&self) -> MutexGuard<'_, Loads> {
        self.loads.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A balancer without its cluster and lock, for bindings that bring their own.
#[derive(Debug)]
pub struct Loads {
    factor: f64,
    by_name: HashMap<String, Load>,
    /// The state of the cluster for which the totals hold.
    revision: Option<u64>,
    total_load: u64,
    total_weight: f64,
}

#[derive(Debug)]
struct Load {
    held: u64,
    active: bool,
}

impl Loads {
    /// No node has load.
    pub fn new(factor: f64) -> Result<Self> {
        if !(factor.is_finite() && factor >= 1.0) {
            return Err(error!(InvalidValue, "factor {factor:?} is out of range: it must be finite and at least 1"));
        }
        Ok(Self { factor, by_name: HashMap::new(), revision: None, total_load: 0, total_weight: 0.0 })
    }

    /// Picks the key's node. Its load grows only if `answer` succeeds.
    pub fn acquire<T, E: From<Error>>(
        &mut self,
        cluster: &Cluster,
        key: Key<'_>,
        answer: impl FnOnce(&Node) -> Result<T, E>,
    ) -> Result<T, E> {
        self.follow(cluster)?;
        let mut chosen = None;
        cluster.rank(cluster.digester().digest(key), |node| {
            let bound = (self.factor * (self.total_load + 1) as f64 * node.weight() / self.total_weight).ceil();
            if (self.load(node.name()) as f64) < bound {
                chosen = Some(node);
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        })?;
        // The bounds sum to more than the total load, so some active node is below its own.
        let node = chosen.ok_or(Error::NO_NODES)?;
        let answer = answer(node)?;
        if let Some(load) = self.by_name.get_mut(node.name()) {
            load.held += 1;
        } else {
            self.by_name.try_reserve(1).map_err(table_full)?;
            self.by_name.insert(memory::copy_str(node.name())?, Load { held: 1, active: true });
        }
        self.total_load += 1;
        Ok(answer)
    }

    fn follow(&mut self, cluster: &Cluster) -> Result<()> {
        if self.revision == Some(cluster.revision()) {
            return Ok(());
        }
        (_, self.total_weight) = cluster.active_with_total_weight()?;
        self.by_name.retain(|name, load| {
            load.active = cluster.is_active(name);
            load.held > 0
        });
        self.total_load = self.by_name.values().filter(|load| load.active).map(|load| load.held).sum();
        self.revision = Some(cluster.revision());
        Ok(())
    }

    /// Takes one from a node's load.
    pub fn release(&mut self, name: &str) -> Result<()> {
        let Some(load) = self.by_name.get_mut(name).filter(|load| load.held > 0) else {
            return Err(error!(NotAcquired, "node {} holds no load: each release needs an acquire", Quoted(name)));
        };
        load.held -= 1;
        self.total_load -= u64::from(load.active);
        Ok(())
    }

    /// A node's load; 0 for any other name.
    pub fn load(&self, name: &str) -> u64 {
        self.by_name.get(name).map_or(0, |load| load.held)
    }

    /// The factor.
    pub fn factor(&self) -> f64 {
        self.factor
    }
}
