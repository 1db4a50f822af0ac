//! The counts that threads change with no lock.
//!
//! An *account* is a copy of a node, with the count of its load. It is all that a lease keeps alive. When a node's
//! weight or address changes, it gets a new account that shares the count of its first, so a name has one count.

use std::sync::atomic::Ordering::SeqCst;

use crate::memory::{self, Counted};
use crate::shared::sync::{AtomicI64, AtomicU64};
use crate::{Node, Result};

/// The bit of a count that is set while its node is not active. The load can then only fall, and is not in the total.
const INACTIVE: u64 = 1 << 63;

/// The load of the active nodes. It rises after a count and falls before it, so only a change of the cluster can
/// make it too high for a moment.
#[derive(Debug, Default)]
// Every call writes it, so it has a cache line to itself.
#[repr(align(64))]
pub(super) struct Total(AtomicI64);

impl Total {
    #[inline(always)]
    pub fn get(&self) -> f64 {
        self.0.load(SeqCst).max(0) as f64
    }

    #[inline(always)]
    fn add(&self, change: i64) {
        self.0.fetch_add(change, SeqCst);
    }
}

/// How an attempt to add to a load ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Claim {
    Counted,
    NoRoom,
    /// The cluster has changed.
    Inactive,
}

#[derive(Debug)]
// The count comes first, beside the count of references, which a lease changes at the same time.
#[repr(C)]
pub(super) struct Account {
    own_count: AtomicU64,
    /// The account that holds the count, if this one does not.
    first: Option<Counted<Account>>,
    pub node: Node,
}

impl Account {
    /// The account for a node whose name had the `earlier` one. With none, it starts inactive.
    pub fn of(node: &Node, earlier: Option<&Counted<Self>>) -> Result<Counted<Self>> {
        if let Some(same) = earlier.filter(|earlier| earlier.node == *node && earlier.node.index() == node.index()) {
            return Ok(Counted::clone(same));
        }
        let first = earlier.map(|earlier| Counted::clone(earlier.first.as_ref().unwrap_or(earlier)));
        memory::counted(Self { own_count: AtomicU64::new(INACTIVE), first, node: node.try_clone()? })
    }

    #[inline(always)]
    fn count(&self) -> &AtomicU64 {
        &self.first.as_deref().unwrap_or(self).own_count
    }

    #[inline(always)]
    pub fn load(&self) -> u64 {
        self.count().load(SeqCst) & !INACTIVE
    }

    /// Adds one to the load, if that is below `limit`.
    #[inline(always)]
    pub fn claim(&self, limit: f64, total: &Total) -> Claim {
        let add_one = |count| (count < INACTIVE && (count as f64) < limit).then(|| count + 1);
        match self.count().try_update(SeqCst, SeqCst, add_one) {
            Ok(_) => {
                total.add(1);
                Claim::Counted
            }
            Err(INACTIVE..) => Claim::Inactive,
            Err(_) => Claim::NoRoom,
        }
    }

    /// Takes one from the load, and says whether it had any.
    #[inline(always)]
    pub fn release(&self, total: &Total) -> bool {
        total.add(-1);
        let before = self.count().try_update(SeqCst, SeqCst, |count| (count & !INACTIVE > 0).then(|| count - 1));
        if !matches!(before, Ok(..INACTIVE)) {
            total.add(1);
        }
        before.is_ok()
    }

    /// Moves the load into the total or out of it. Only one thread at a time may call it.
    pub fn set_active(&self, active: bool, total: &Total) {
        if (self.count().load(SeqCst) < INACTIVE) != active {
            let load = (self.count().fetch_xor(INACTIVE, SeqCst) & !INACTIVE) as i64;
            total.add(if active { load } else { -load });
        }
    }
}
