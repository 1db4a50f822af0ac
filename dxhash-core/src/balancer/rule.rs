//! The rule that bounds loads. A key takes the first node of its ranking that is not excluded, and
//!
//! 1. is below its limit: its share, by weight, of the load of all active nodes, times the factor; failing that,
//! 2. is below its limit among the *open* nodes alone, which are those that are neither excluded nor full; failing that,
//! 3. is open.
//!
//! Excluded nodes carry less than their share. Without step 2, a few of them would put all others over their
//! limits, and nothing would be bounded.

use crate::error::{Quoted, error};
use crate::primitives::{key_hash, salt};
use crate::ranking::{NONE, Ranks, with_scratch};
use crate::{BalancerOptions, Cluster, Error, Node, Result, memory};

impl BalancerOptions {
    /// The load below which a node takes a key, for a caller that counts loads by itself:
    /// `min(max_load, max(min_load, ceil(factor * (total_load + 1) * weight / total_weight)))`.
    /// The totals are over all active nodes. If that leaves no node, try again with the totals over those that are
    /// neither excluded nor full.
    pub fn limit(&self, total_load: u64, weight: f64, total_weight: f64) -> Result<u64> {
        self.check()?;
        if !(weight > 0.0 && weight <= total_weight && total_weight.is_finite()) {
            return Err(error!(InvalidValue, "weight {weight:?} is not a part of the total weight {total_weight:?}"));
        }
        let share = self.share(Totals { load: total_load, weight: total_weight }, weight);
        Ok((share.ceil() as u64).clamp(self.min_load, self.ceiling()))
    }

    #[inline(always)]
    fn share(&self, totals: Totals, weight: f64) -> f64 {
        self.factor * totals.load.saturating_add(1) as f64 * weight / totals.weight
    }

    #[inline(always)]
    fn ceiling(&self) -> u64 {
        self.max_load.unwrap_or(u64::MAX)
    }

    /// Whether a load is below the limit of a share. A whole number is below `ceil(x)` just when it is below `x`.
    #[inline(always)]
    pub(super) fn admits(&self, load: u64, share: f64) -> bool {
        load < self.ceiling() && (load < self.min_load || (load as f64) < share)
    }

    pub(super) fn check(&self) -> Result<()> {
        let (factor, min_load, max_load) = (self.factor, self.min_load, self.ceiling());
        if !(factor.is_finite() && factor >= 1.0) {
            return Err(error!(InvalidValue, "factor {factor:?} is out of range: it must be finite and at least 1"));
        }
        if max_load < min_load.max(1) {
            let rule = format_args!("it must be at least 1, and at least min_load, which is {min_load}");
            return Err(error!(InvalidValue, "max_load {max_load} is out of range: {rule}"));
        }
        Ok(())
    }
}

/// The part of a node's count that is its load. Above it, threads may count releases, so that a load that fell and rose
/// again does not look unchanged.
pub(super) const LOAD_BITS: u64 = (1 << 48) - 1;

#[derive(Clone, Copy, Default, PartialEq)]
struct Totals {
    load: u64,
    weight: f64,
}

/// The active nodes of one state of a cluster.
#[derive(Debug, Default)]
pub(super) struct ActiveNodes {
    /// In the order of their names, in which weights are summed: another order could round differently.
    indexes: Vec<u32>,
    total_weight: f64,
}

impl ActiveNodes {
    pub fn of(cluster: &Cluster) -> Result<Self> {
        let (nodes, total_weight) = cluster.active_with_total_weight()?;
        Ok(Self { indexes: memory::collect(nodes.into_iter().map(Node::index))?, total_weight })
    }

    pub fn indexes(&self) -> impl Iterator<Item = u32> {
        self.indexes.iter().copied()
    }
}

/// The node that the rule picks, and the share that it was held to.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub index: u32,
    pub share: f64,
}

/// The rule, with all that it goes by.
pub(super) struct Rule<'a, Count> {
    pub options: &'a BalancerOptions,
    pub cluster: &'a Cluster,
    pub active: &'a ActiveNodes,
    /// The load of the active nodes. Other threads may make it too low, but never too high.
    pub total_load: u64,
    /// The count of the node at an index.
    pub count: Count,
}

impl<Count: Fn(u32) -> u64> Rule<'_, Count> {
    /// `None` means that another thread changed the loads meanwhile, so that the caller must start over.
    #[inline(always)]
    pub fn pick(&self, placed: u64, exclude: &[&str]) -> Result<Option<Pick>> {
        if exclude.is_empty() { self.pick_among(placed, &[]) } else { self.pick_excluding(placed, exclude) }
    }

    #[inline(never)]
    fn pick_excluding(&self, placed: u64, exclude: &[&str]) -> Result<Option<Pick>> {
        with_scratch(exclude.len(), |excluded| {
            for (index, name) in excluded.iter_mut().zip(exclude) {
                *index = self.cluster.find_active(name).map_or(NONE, Node::index);
            }
            excluded.sort_unstable();
            self.pick_among(placed, &excluded[..excluded.partition_point(|&index| index != NONE)])
        })
    }

    /// `excluded` is the indexes of active nodes, sorted.
    #[inline(always)]
    fn pick_among(&self, placed: u64, excluded: &[u32]) -> Result<Option<Pick>> {
        // A full cluster is refused with no search, since that is when time is short.
        if self.total_load >= self.options.ceiling().saturating_mul(self.active.indexes.len() as u64) {
            return Err(self.refusal(excluded));
        }
        match self.first_below_limit(
            placed,
            excluded,
            Totals { load: self.total_load, weight: self.active.total_weight },
        )? {
            None => self.pick_among_open(placed, excluded),
            pick => Ok(pick),
        }
    }

    /// Steps 2 and 3.
    #[cold]
    fn pick_among_open(&self, placed: u64, excluded: &[u32]) -> Result<Option<Pick>> {
        let (totals, checksum) = self.open_nodes(excluded);
        if totals.weight > 0.0
            && let Some(pick) = self.first_below_limit(placed, excluded, totals)?
        {
            return Ok(Some(pick));
        }
        if self.open_nodes(excluded) != (totals, checksum) {
            return Ok(None);
        }
        if totals.weight == 0.0 {
            return Err(self.refusal(excluded));
        }
        // No total weight makes every share endless, so that only `max_load` holds.
        self.first_below_limit(placed, excluded, Totals { weight: 0.0, ..totals })
    }

    #[inline(always)]
    fn first_below_limit(&self, placed: u64, excluded: &[u32], totals: Totals) -> Result<Option<Pick>> {
        let share = |index| self.options.share(totals, self.cluster.member(index).weight());
        let has_room = |index| self.options.admits((self.count)(index) & LOAD_BITS, share(index));
        let index =
            self.cluster.find_where(placed, |index| has_room(index) && excluded.binary_search(&index).is_err())?;
        Ok(index.map(|index| Pick { index, share: share(index) }))
    }

    /// Their totals, and a checksum of the counts of all that are not excluded.
    fn open_nodes(&self, excluded: &[u32]) -> (Totals, u64) {
        let (mut totals, mut checksum) = (Totals::default(), 0u64);
        for &index in self.active.indexes.iter().filter(|index| excluded.binary_search(index).is_err()) {
            let count = (self.count)(index);
            let load = count & LOAD_BITS;
            checksum = checksum.wrapping_add(key_hash(count, salt(index.into())));
            if load < self.options.ceiling() {
                totals =
                    Totals { load: totals.load + load, weight: totals.weight + self.cluster.member(index).weight() };
            }
        }
        (totals, checksum)
    }

    #[cold]
    fn refusal(&self, excluded: &[u32]) -> Error {
        match self.active.indexes.len() {
            0 => Error::NO_NODES,
            all if excluded.chunk_by(PartialEq::eq).count() == all => error!(NoNodes, "every active node is excluded"),
            _ => error!(Overloaded, "every node that could take the key is at max_load {}", self.options.ceiling()),
        }
    }
}

#[cold]
pub(super) fn not_acquired(name: &str) -> Error {
    error!(NotAcquired, "node {} holds no load: each release needs an acquire", Quoted(name))
}
