//! Consistent hashing with bounded loads.

mod loads;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use loads::Loads;

use crate::shared::Follower;
use crate::{BalancerOptions, Cluster, Key, Node, Result, Shared};

/// Sends each key to the first node of its ranking that is not overloaded.
///
/// It follows the versions of its cluster and keeps the loads. Any number of threads may use it.
///
/// ```
/// use dxhash_core::{Balancer, Cluster, Shared};
///
/// let balancer = Balancer::new(Shared::new(Cluster::new(["a", "b"])?), 1.0)?;
/// let (first, second) = (balancer.lease("hot")?, balancer.lease("hot")?);
/// assert_ne!(first.name(), second.name());
/// # Ok::<(), dxhash_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Balancer(Mutex<Followed>);

/// The version is read under the lock, so the loads never go back to an older one.
#[derive(Debug)]
struct Followed {
    versions: Versions,
    loads: Loads,
}

#[derive(Debug)]
struct Versions {
    cluster: Follower<Cluster>,
    /// References to the current version, which ended leases leave for the next: counting them anew
    /// would take two atomic steps.
    spare: Vec<Arc<Cluster>>,
}

impl Versions {
    #[inline]
    fn current(&mut self) -> (&Arc<Cluster>, &mut Vec<Arc<Cluster>>) {
        let version = self.cluster.load();
        if self.spare.last().is_some_and(|spare| !Arc::ptr_eq(spare, version)) {
            self.spare.clear();
        }
        (version, &mut self.spare)
    }
}

impl Balancer {
    /// `factor`, finite and at least 1, bounds a node's load as a multiple of its share.
    pub fn new(cluster: Shared<Cluster>, factor: f64) -> Result<Self> {
        Self::with_options(cluster, BalancerOptions::default().factor(factor))
    }

    /// A balancer with a `min_load` or a `max_load`.
    pub fn with_options(cluster: Shared<Cluster>, options: BalancerOptions) -> Result<Self> {
        let versions = Versions { cluster: cluster.follower(), spare: Vec::with_capacity(16) };
        Ok(Self(Mutex::new(Followed { versions, loads: Loads::new(options)? })))
    }

    /// Picks the key's node, and adds one to its load.
    pub fn acquire<'k>(&self, key: impl Into<Key<'k>>) -> Result<String> {
        self.acquire_excluding(key, &[])
    }

    /// Like [`acquire`](Self::acquire), for a retry: it picks none of the nodes in `exclude`. A
    /// name that no active node has is ignored.
    pub fn acquire_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<String> {
        let key = key.into();
        let Followed { versions, loads } = &mut *self.lock();
        Ok(loads.acquire(versions.current().0, key, exclude)?.name().into())
    }

    /// Like [`acquire`](Self::acquire), until the lease is dropped. It allocates nothing.
    pub fn lease<'k>(&self, key: impl Into<Key<'k>>) -> Result<Lease<'_>> {
        self.lease_excluding(key, &[])
    }

    /// Like [`acquire_excluding`](Self::acquire_excluding), until the lease is dropped.
    pub fn lease_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<Lease<'_>> {
        let key = key.into();
        let Followed { versions, loads } = &mut *self.lock();
        let (version, spare) = versions.current();
        let node = loads.acquire(version, key, exclude)?;
        Ok(Lease { balancer: self, index: node.index(), version: spare.pop().or_else(|| Some(Arc::clone(version))) })
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&self, name: &str) -> Result<()> {
        self.lock().loads.release(name)
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.lock().loads.load(name)
    }

    /// The factor.
    pub fn factor(&self) -> f64 {
        self.options().factor
    }

    /// The options.
    pub fn options(&self) -> BalancerOptions {
        self.lock().loads.options()
    }

    #[inline]
    fn lock(&self) -> MutexGuard<'_, Followed> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One unit of a node's load, which is released when this is dropped.
#[derive(Debug)]
#[must_use = "dropping a lease releases it"]
pub struct Lease<'a> {
    balancer: &'a Balancer,
    /// Present until the drop.
    version: Option<Arc<Cluster>>,
    index: u32,
}

impl Lease<'_> {
    /// The node, as it was when it was picked.
    pub fn node(&self) -> &Node {
        self.version.as_ref().expect("the lease has not ended").member(self.index)
    }

    /// The node's name.
    pub fn name(&self) -> &str {
        self.node().name()
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let Some(version) = self.version.take() else { return };
        let Followed { versions, loads } = &mut *self.balancer.lock();
        loads.release_member(&version, self.index);
        let (current, spare) = versions.current();
        if spare.len() < spare.capacity() && Arc::ptr_eq(current, &version) {
            spare.push(version);
        }
    }
}
