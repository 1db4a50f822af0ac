//! Consistent hashing with bounded loads. `rule` picks the node. [`Loads`] counts for one thread, and [`Balancer`]
//! for many, in a `ledger`.

#[cfg(all(test, target_arch = "x86_64"))]
mod interleavings;
mod ledger;
mod loads;
mod rule;

/// The unit tests put Shuttle's in their place.
mod sync {
    #[cfg(not(all(test, target_arch = "x86_64")))]
    pub use std::sync::{Mutex, atomic::AtomicI64, atomic::AtomicU64};

    #[cfg(all(test, target_arch = "x86_64"))]
    pub use shuttle::sync::{Mutex, atomic::AtomicI64, atomic::AtomicU64};
}

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, PoisonError};

use arc_swap::ArcSwap;
use ledger::{Closed, Ledger};
pub use loads::Loads;
use sync::{AtomicU64, Mutex};

use crate::{BalancerOptions, Cluster, Key, Node, Result, Shared, memory};

/// Sends each key to the first node of its ranking that is not overloaded.
///
/// It follows the versions of its cluster and keeps the loads. Any number of threads may use it, and none
/// waits for another, except just after the cluster has changed. A node never passes `max_load`. It can pass the
/// factor's bound by one request for each thread.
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
pub struct Balancer {
    cluster: Shared<Cluster>,
    options: BalancerOptions,
    ledger: ArcSwap<Ledger>,
    /// The edition of the cluster that the ledger is known to be for.
    edition: AtomicU64,
    /// Held while the loads are carried over to a new ledger.
    carrying: Mutex<()>,
}

impl Balancer {
    /// `factor`, finite and at least 1, bounds a node's load as a multiple of its share.
    pub fn new(cluster: Shared<Cluster>, factor: f64) -> Result<Self> {
        Self::with_options(cluster, BalancerOptions::default().factor(factor))
    }

    /// A balancer with a `min_load` or a `max_load`.
    pub fn with_options(cluster: Shared<Cluster>, options: BalancerOptions) -> Result<Self> {
        options.check()?;
        let ledger = ArcSwap::from_pointee(Ledger::new(cluster.read())?);
        Ok(Self { cluster, options, ledger, edition: AtomicU64::new(0), carrying: Mutex::new(()) })
    }

    /// Picks the key's node, and adds one to its load.
    pub fn acquire<'k>(&self, key: impl Into<Key<'k>>) -> Result<String> {
        self.acquire_excluding(key, &[])
    }

    /// Like [`acquire`](Self::acquire), for a retry: it picks none of the nodes in `exclude`. A
    /// name that no active node has is ignored.
    pub fn acquire_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<String> {
        self.count(key.into(), exclude, |ledger, index| {
            memory::copy_str(ledger.cluster.member(index).name()).inspect_err(|_| self.release_index(ledger, index))
        })?
    }

    /// Like [`acquire`](Self::acquire), until the lease is dropped. It allocates nothing.
    pub fn lease<'k>(&self, key: impl Into<Key<'k>>) -> Result<Lease<'_>> {
        self.lease_excluding(key, &[])
    }

    /// Like [`acquire_excluding`](Self::acquire_excluding), until the lease is dropped.
    pub fn lease_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<Lease<'_>> {
        self.count(key.into(), exclude, |ledger, index| Lease { balancer: self, ledger: Arc::clone(ledger), index })
    }

    /// Like [`lease`](Self::lease), but the lease keeps its balancer alive, so it can move into a future or a thread.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use dxhash_core::{Balancer, Cluster, Shared};
    ///
    /// let balancer = Arc::new(Balancer::new(Shared::new(Cluster::new(["a"])?), 1.25)?);
    /// let lease = balancer.lease_owned("user:1234")?;
    /// let request = async move { println!("sending to {}", lease.name()) };
    /// assert_eq!(balancer.load("a"), 1);
    /// drop(request);
    /// assert_eq!(balancer.load("a"), 0);
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn lease_owned<'k>(self: &Arc<Self>, key: impl Into<Key<'k>>) -> Result<OwnedLease> {
        self.lease_owned_excluding(key, &[])
    }

    /// Like [`lease_owned`](Self::lease_owned), for a retry: it picks none of the nodes in `exclude`.
    pub fn lease_owned_excluding<'k>(
        self: &Arc<Self>,
        key: impl Into<Key<'k>>,
        exclude: &[&str],
    ) -> Result<OwnedLease> {
        self.count(key.into(), exclude, |ledger, index| OwnedLease {
            balancer: Arc::clone(self),
            ledger: Arc::clone(ledger),
            index,
        })
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&self, name: &str) -> Result<()> {
        if self.in_open_ledger(|ledger| ledger.release(name)) { Ok(()) } else { Err(rule::not_acquired(name)) }
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.in_open_ledger(|ledger| ledger.load(name))
    }

    /// The factor.
    pub fn factor(&self) -> f64 {
        self.options.factor
    }

    /// The options.
    pub fn options(&self) -> BalancerOptions {
        self.options
    }

    /// Picks the key's node in the present version of the cluster, adds one to its load, and shows it to `keep`.
    #[inline(always)]
    fn count<T>(&self, key: Key<'_>, exclude: &[&str], keep: impl FnOnce(&Arc<Ledger>, u32) -> T) -> Result<T> {
        if self.cluster.edition() != Some(self.edition.load(SeqCst)) {
            self.follow()?;
        }
        loop {
            let ledger = self.ledger.load();
            match ledger.acquire(&self.options, key, exclude)? {
                Ok(index) => return Ok(keep(&ledger, index)),
                Err(Closed) => self.wait_for_next_ledger(),
            }
        }
    }

    /// Makes the ledger that of the present version.
    #[cold]
    fn follow(&self) -> Result<()> {
        let _turn = self.carrying.lock().unwrap_or_else(PoisonError::into_inner);
        // The edition is read first, so the version is at least as new.
        let (edition, version, ledger) = (self.cluster.edition(), self.cluster.read(), self.ledger.load());
        if !Arc::ptr_eq(&ledger.cluster, &version) {
            self.ledger.store(Arc::new(ledger.carry_over(version)?));
        }
        edition.inspect(|&edition| self.edition.store(edition, SeqCst));
        Ok(())
    }

    #[cold]
    fn wait_for_next_ledger(&self) {
        drop(self.carrying.lock());
    }

    #[inline]
    fn in_open_ledger<T>(&self, call: impl Fn(&Ledger) -> Result<T, Closed>) -> T {
        loop {
            match call(&self.ledger.load()) {
                Ok(result) => return result,
                Err(Closed) => self.wait_for_next_ledger(),
            }
        }
    }

    /// No load is no error here: the caller may have released the node by name.
    #[inline]
    fn release_index(&self, ledger: &Ledger, index: u32) {
        if let Err(Closed) = ledger.release_index(index) {
            self.in_open_ledger(|next| next.release(ledger.cluster.member(index).name()));
        }
    }
}

/// One unit of a node's load, which is released when this is dropped.
#[derive(Debug)]
#[must_use = "dropping a lease releases it"]
pub struct Lease<'a> {
    balancer: &'a Balancer,
    ledger: Arc<Ledger>,
    index: u32,
}

/// A [`Lease`] that keeps its balancer alive, and so borrows nothing.
#[derive(Debug)]
#[must_use = "dropping a lease releases it"]
pub struct OwnedLease {
    balancer: Arc<Balancer>,
    ledger: Arc<Ledger>,
    index: u32,
}

macro_rules! leases {
    ($($lease:ty),+) => {$(
        impl $lease {
            /// The node, as it was when it was picked.
            pub fn node(&self) -> &Node {
                self.ledger.cluster.member(self.index)
            }

            /// The node's name.
            pub fn name(&self) -> &str {
                self.node().name()
            }
        }

        impl Drop for $lease {
            #[inline]
            fn drop(&mut self) {
                self.balancer.release_index(&self.ledger, self.index);
            }
        }
    )+};
}
leases!(Lease<'_>, OwnedLease);
