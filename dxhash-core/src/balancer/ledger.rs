//! The loads of one version of a cluster, which threads count with no lock.
//!
//! A *ledger* has an atomic count for each node. When the cluster changes, one thread carries the counts over to a
//! new ledger. It *closes* each old count in the same atomic step in which it reads it, and a closed count never
//! changes. So every acquire and release either came first and was carried over, or finds its count closed, and is
//! made again in the new ledger.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use hashbrown::HashMap;

use super::rule::{ActiveNodes, LOAD_BITS, Pick, Rule};
use super::sync::{AtomicI64, AtomicU64};
use crate::memory::{self, table_full};
use crate::{BalancerOptions, Cluster, Key, Result};

/// The bit that closes a count.
const CLOSED: u64 = 1 << 63;
/// Added to a count, it takes one from the load and counts a release.
const RELEASE: u64 = LOAD_BITS;

/// The call must be made again, in the next ledger.
pub(super) struct Closed;

#[derive(Debug)]
// In this order, the total shares a cache line with the count of the ledger's `Arc`, which a lease changes at the
// same time, and with nothing that threads only read.
#[repr(C)]
pub(super) struct Ledger {
    /// The load of the active nodes. It rises after a count and falls before it, so it is never too high.
    total: AtomicI64,
    _apart: [u64; 8],
    pub cluster: Arc<Cluster>,
    active: ActiveNodes,
    /// By index. Those of inactive nodes stay 0.
    counts: Vec<AtomicU64>,
    /// Nodes that are no longer active, and may still hold load.
    departed: HashMap<String, AtomicU64>,
}

impl Ledger {
    /// No node has load.
    pub fn new(cluster: Arc<Cluster>) -> Result<Self> {
        let counts = memory::collect((0..cluster.index_limit()).map(|_| AtomicU64::new(0)))?;
        let (active, departed) = (ActiveNodes::of(&cluster)?, HashMap::new());
        Ok(Self { total: AtomicI64::new(0), _apart: [0; 8], cluster, active, counts, departed })
    }

    /// Closes this ledger, and gives the next. If that fails, this one stays open.
    pub fn carry_over(&self, cluster: Arc<Cluster>) -> Result<Self> {
        let mut next = Self::new(cluster)?;
        for (name, _) in self.open_counts().filter(|(name, _)| next.cluster.find_active(name).is_none()) {
            next.departed.try_reserve(1).map_err(table_full)?;
            next.departed.insert(memory::copy_str(name)?, AtomicU64::new(0));
        }
        for (name, count) in self.open_counts() {
            let load = count.fetch_or(CLOSED, SeqCst) & LOAD_BITS;
            let (count, is_active) = next.count_of(name).expect("room was made");
            count.store(load, SeqCst);
            if is_active {
                next.total.fetch_add(load as i64, SeqCst);
            }
        }
        Ok(next)
    }

    /// The counts that can still change. A departed node's only falls, so it stays 0 once it is that.
    fn open_counts(&self) -> impl Iterator<Item = (&str, &AtomicU64)> {
        let active =
            self.active.indexes().map(|index| (self.cluster.member(index).name(), &self.counts[index as usize]));
        let departed = self.departed.iter().map(|(name, count)| (name.as_str(), count));
        active.chain(departed.filter(|(_, count)| count.load(SeqCst) & LOAD_BITS > 0))
    }

    /// A node's count, and whether the node is active.
    fn count_of(&self, name: &str) -> Option<(&AtomicU64, bool)> {
        match self.cluster.find_active(name) {
            Some(node) => Some((&self.counts[node.index() as usize], true)),
            None => self.departed.get(name).map(|count| (count, false)),
        }
    }

    /// Picks the key's node, adds one to its load, and gives its index.
    #[inline(always)]
    pub fn acquire(&self, options: &BalancerOptions, key: Key<'_>, exclude: &[&str]) -> Result<Result<u32, Closed>> {
        let (cluster, placed) = (&*self.cluster, self.cluster.placed(key));
        let count = |index: u32| self.counts[index as usize].load(SeqCst) & !CLOSED;
        loop {
            let rule = Rule {
                options,
                cluster,
                active: &self.active,
                total_load: self.total.load(SeqCst).max(0) as u64,
                count,
            };
            let Some(Pick { index, share }) = rule.pick(placed, exclude)? else { continue };
            // Another thread may have come between, so the limit is tested again in the step that counts.
            let add_one = |count| (count < CLOSED && options.admits(count & LOAD_BITS, share)).then_some(count + 1);
            match self.counts[index as usize].fetch_update(SeqCst, SeqCst, add_one) {
                Ok(_) => {
                    self.total.fetch_add(1, SeqCst);
                    return Ok(Ok(index));
                }
                Err(CLOSED..) => return Ok(Err(Closed)),
                Err(_) => {}
            }
        }
    }

    /// Takes one from a node's load, and says whether it had any.
    pub fn release(&self, name: &str) -> Result<bool, Closed> {
        self.count_of(name).map_or(Ok(false), |(count, is_active)| self.take_one(count, is_active))
    }

    /// The same for an index that [`acquire`](Self::acquire) gave.
    #[inline(always)]
    pub fn release_index(&self, index: u32) -> Result<bool, Closed> {
        self.take_one(&self.counts[index as usize], true)
    }

    #[inline(always)]
    fn take_one(&self, count: &AtomicU64, is_active: bool) -> Result<bool, Closed> {
        self.total.fetch_sub(is_active.into(), SeqCst);
        let take = |count| (count < CLOSED && count & LOAD_BITS > 0).then(|| (count + RELEASE) & !CLOSED);
        let Err(count) = count.fetch_update(SeqCst, SeqCst, take) else { return Ok(true) };
        self.total.fetch_add(is_active.into(), SeqCst);
        if count < CLOSED { Ok(false) } else { Err(Closed) }
    }

    pub fn load(&self, name: &str) -> Result<u64, Closed> {
        match self.count_of(name).map_or(0, |(count, _)| count.load(SeqCst)) {
            CLOSED.. => Err(Closed),
            count => Ok(count & LOAD_BITS),
        }
    }

    #[cfg(all(test, target_arch = "x86_64"))]
    pub fn total(&self) -> i64 {
        self.total.load(SeqCst)
    }
}
