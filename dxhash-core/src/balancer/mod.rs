//! Consistent hashing with bounded loads. `rule` picks the node, by loads that are `reported` or counted here.
//! [`Loads`] counts for one thread. [`Balancer`] counts for many: each node has an `account`, a `ledger` lists those
//! of one version, and `contention` settles races between threads.

mod account;
mod contention;
#[cfg(all(test, target_arch = "x86_64"))]
mod interleavings;
mod ledger;
mod loads;
mod reported;
mod rule;

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, PoisonError};

use account::{Account, Total};
use arc_swap::ArcSwapAny;
use ledger::Ledger;
pub use loads::Loads;
use rule::Limits;

use crate::memory::{self, Counted};
use crate::shared::sync::{AtomicU64, Mutex};
use crate::{BalancerOptions, Cluster, Key, Node, Result, Shared};

/// Sends each key to the first node of its ranking that is not overloaded.
///
/// It follows the versions of its cluster and keeps the loads. Any number of threads may use it, and none
/// waits for another, except just after the cluster has changed. A node never passes `max_load`. It can pass the
/// factor's bound by one request for each thread, and a call may be refused once it has seen every node full, though
/// another thread has since made room.
///
/// ```
/// use dxhash_core::{Balancer, Cluster, Shared};
///
/// let balancer = Balancer::new(Shared::new(Cluster::new(["a", "b"])?), 1.0)?;
/// let first = balancer.lease("hot")?;
/// let second = balancer.lease("hot")?;
/// assert_ne!(first.name(), second.name());
/// # Ok::<(), dxhash_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Balancer {
    cluster: Shared<Cluster>,
    options: BalancerOptions,
    limits: Limits,
    total: Total,
    ledger: ArcSwapAny<Counted<Ledger>>,
    /// The edition of the cluster that the ledger is known to be for.
    edition: AtomicU64,
    /// Held while the ledger is replaced.
    following: Mutex<()>,
}

impl Balancer {
    /// `factor`, finite and at least 1, bounds a node's load as a multiple of its share.
    pub fn new(cluster: Shared<Cluster>, factor: f64) -> Result<Self> {
        Self::with_options(cluster, BalancerOptions::default().factor(factor))
    }

    /// A balancer with a `min_load` or a `max_load`.
    pub fn with_options(cluster: Shared<Cluster>, options: BalancerOptions) -> Result<Self> {
        let limits = Limits::of(options)?;
        let total = Total::default();
        let ledger = ArcSwapAny::new(Ledger::new(cluster.read(), None, &total)?);
        Ok(Self { cluster, options, limits, total, ledger, edition: AtomicU64::new(0), following: Mutex::new(()) })
    }

    /// Picks the key's node, and adds one to its load.
    pub fn acquire<'k>(&self, key: impl Into<Key<'k>>) -> Result<String> {
        self.acquire_excluding(key, &[])
    }

    /// Like [`acquire`](Self::acquire), for a retry: it picks none of the nodes in `exclude`. A
    /// name that no active node has is ignored.
    pub fn acquire_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<String> {
        self.count(key.into(), exclude, |account| {
            memory::copy_str(account.node.name()).inspect_err(|_| _ = account.release(&self.total))
        })?
    }

    /// Like [`acquire`](Self::acquire), until the lease is dropped. It allocates nothing.
    pub fn lease<'k>(&self, key: impl Into<Key<'k>>) -> Result<Lease<'_>> {
        self.lease_excluding(key, &[])
    }

    /// Like [`acquire_excluding`](Self::acquire_excluding), until the lease is dropped.
    pub fn lease_excluding<'k>(&self, key: impl Into<Key<'k>>, exclude: &[&str]) -> Result<Lease<'_>> {
        Ok(Lease { balancer: self, account: self.count(key.into(), exclude, Counted::clone)? })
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
        let account = self.count(key.into(), exclude, Counted::clone)?;
        Ok(OwnedLease { balancer: Arc::clone(self), account })
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&self, name: &str) -> Result<()> {
        let released = self.ledger.load().account(name).is_some_and(|account| account.release(&self.total));
        if released { Ok(()) } else { Err(rule::not_acquired(name)) }
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.ledger.load().account(name).map_or(0, |account| account.load())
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
    fn count<T>(&self, key: Key<'_>, exclude: &[&str], keep: impl FnOnce(&Counted<Account>) -> T) -> Result<T> {
        let edition = Some(self.edition.load(SeqCst));
        if self.cluster.edition() == edition {
            match self.ledger.load().acquire(&self.limits, &self.total, key, exclude) {
                Ok(Some(account)) => return Ok(keep(account)),
                // After a change, the total may be that of other nodes than this ledger's.
                Err(refusal) if self.cluster.edition() == edition => return Err(refusal),
                _ => {}
            }
        }
        Ok(keep(&self.count_after_change(key, exclude)?))
    }

    /// Makes the ledger that of the present version, and counts in it before another thread can replace it.
    #[cold]
    fn count_after_change(&self, key: Key<'_>, exclude: &[&str]) -> Result<Counted<Account>> {
        let _turn = self.following.lock().unwrap_or_else(PoisonError::into_inner);
        // The edition is read first, so the version is at least as new.
        let edition = self.cluster.edition();
        let version = self.cluster.read();
        let mut ledger = self.ledger.load_full();
        if !Arc::ptr_eq(&ledger.cluster, &version) {
            ledger = Ledger::new(version, Some(&ledger), &self.total)?;
            self.ledger.store(Counted::clone(&ledger));
        }
        edition.inspect(|&edition| self.edition.store(edition, SeqCst));
        let account = ledger.acquire(&self.limits, &self.total, key, exclude)?;
        Ok(Counted::clone(account.expect("the ledger is the latest")))
    }
}

/// One unit of a node's load, which is released when this is dropped. It keeps its node alive, and no version of the
/// cluster.
#[derive(Debug)]
#[must_use = "dropping a lease releases it"]
pub struct Lease<'a> {
    balancer: &'a Balancer,
    account: Counted<Account>,
}

/// A [`Lease`] that keeps its balancer alive, and so borrows nothing.
#[derive(Debug)]
#[must_use = "dropping a lease releases it"]
pub struct OwnedLease {
    balancer: Arc<Balancer>,
    account: Counted<Account>,
}

macro_rules! leases {
    ($($lease:ty),+) => {$(
        impl $lease {
            /// The node, as it was when it was picked.
            #[inline]
            pub fn node(&self) -> &Node {
                &self.account.node
            }

            /// The node's name.
            #[inline]
            pub fn name(&self) -> &str {
                self.node().name()
            }
        }

        impl Drop for $lease {
            #[inline]
            fn drop(&mut self) {
                // No load is no error here: the caller may have released the node by name.
                self.account.release(&self.balancer.total);
            }
        }
    )+};
}
leases!(Lease<'_>, OwnedLease);
