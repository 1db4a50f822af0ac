//! The rule that bounds loads. A key takes the first node of its ranking that is not excluded, and
//!
//! 1. is below its limit: its share, by weight, of the load of all active nodes, times the factor; failing that,
//! 2. is below its limit among the *open* nodes alone, which are those that are neither excluded nor full; failing that,
//! 3. is open.
//!
//! Excluded nodes carry less than their share. Without step 2, a few of them would put all others over their
//! limits, and nothing would be bounded.

use crate::cluster::ActiveNodes;
use crate::error::{Quoted, error};
use crate::ranking::{NONE, Ranks, with_scratch};
use crate::{BalancerOptions, Cluster, Error, Node, Result, sort};

impl BalancerOptions {
    /// The load below which a node takes a key, for a caller that counts loads by itself:
    /// `min(max_load, max(min_load, ceil(factor * (total_load + 1) * weight / total_weight)))`.
    /// The totals are over all active nodes. If that leaves no node, try again with the totals over those that are
    /// neither excluded nor full.
    pub fn limit(&self, total_load: u64, weight: f64, total_weight: f64) -> Result<u64> {
        let limits = Limits::of(*self)?;
        if !(weight > 0.0 && weight <= total_weight && total_weight.is_finite()) {
            return Err(error!(InvalidValue, "weight {weight:?} is not a part of the total weight {total_weight:?}"));
        }
        let share = limits.share(Totals { load: total_load as f64, weight: total_weight }, weight);
        Ok((share.ceil() as u64).clamp(self.min_load, self.max_load.unwrap_or(u64::MAX)))
    }
}

/// Options that have been checked. The rule works in doubles, which hold any count of requests exactly.
#[derive(Debug)]
pub(super) struct Limits {
    factor: f64,
    min_load: f64,
    /// Infinite for none.
    pub max_load: f64,
}

impl Limits {
    pub fn of(options: BalancerOptions) -> Result<Self> {
        let factor = options.factor;
        let min_load = options.min_load;
        let max_load = options.max_load.unwrap_or(u64::MAX);
        if !(factor.is_finite() && factor >= 1.0) {
            return Err(error!(InvalidValue, "factor {factor:?} is out of range: it must be finite and at least 1"));
        }
        if max_load < min_load.max(1) {
            let rule = format_args!("it must be at least 1, and at least min_load, which is {min_load}");
            return Err(error!(InvalidValue, "max_load {max_load} is out of range: {rule}"));
        }
        let max_load = if max_load == u64::MAX { f64::INFINITY } else { max_load as f64 };
        Ok(Self { factor, min_load: min_load as f64, max_load })
    }

    #[inline(always)]
    fn share(&self, totals: Totals, weight: f64) -> f64 {
        self.factor * (totals.load + 1.0) * weight / totals.weight
    }

    /// It need not be rounded: a whole number is below `ceil(x)` just when it is below `x`.
    #[inline(always)]
    fn limit(&self, totals: Totals, weight: f64) -> f64 {
        // `f64::max` and `min` are slower, since they look for NaN.
        let share = self.share(totals, weight);
        let raised = if share > self.min_load { share } else { self.min_load };
        if raised < self.max_load { raised } else { self.max_load }
    }
}

#[derive(Clone, Copy, Default)]
struct Totals {
    load: f64,
    weight: f64,
}

/// A node that is below its limit.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub index: u32,
    pub limit: f64,
}

/// Shows `work` the sorted indexes of the active nodes that have these names.
#[inline(always)]
pub(super) fn with_excluded<T>(cluster: &Cluster, names: &[&str], work: impl FnOnce(&[u32]) -> Result<T>) -> Result<T> {
    #[inline(never)]
    fn with_some<T>(cluster: &Cluster, names: &[&str], work: impl FnOnce(&[u32]) -> Result<T>) -> Result<T> {
        with_scratch(names.len(), |scratch| work(sorted_indexes(cluster, names, scratch)))
    }
    if names.is_empty() { work(&[]) } else { with_some(cluster, names, work) }
}

#[inline(never)]
fn sorted_indexes<'a>(cluster: &Cluster, names: &[&str], indexes: &'a mut [u32]) -> &'a [u32] {
    for (index, name) in indexes.iter_mut().zip(names) {
        *index = cluster.find_active(name).map_or(NONE, Node::index);
    }
    sort::ascending(indexes);
    &indexes[..indexes.partition_point(|&index| index != NONE)]
}

/// Reads loads by index. Its callers share one copy of the rule, since they get one type.
#[inline(always)]
pub(super) fn read_from(loads: &[f64]) -> impl Fn(u32) -> f64 + Copy {
    |index| loads.get(index as usize).copied().unwrap_or(0.0)
}

/// The rule, with all that it goes by.
pub(super) struct Rule<'a, Load> {
    pub limits: &'a Limits,
    pub cluster: &'a Cluster,
    pub active: &'a ActiveNodes,
    /// From [`with_excluded`].
    pub excluded: &'a [u32],
    /// The load of the node at an index.
    pub load: Load,
}

impl<Load: Fn(u32) -> f64> Rule<'_, Load> {
    /// The index of the key's node. `total_load` is that of the active nodes.
    pub fn pick(&self, placed: u64, total_load: f64) -> Result<u32> {
        self.below_limit(placed, total_load)?.map_or_else(|| self.first_open(placed), |pick| Ok(pick.index))
    }

    /// Refuses a full cluster with no search, since that is when time is short. No load may be above `max_load`.
    #[inline(always)]
    pub fn require_room(&self, total_load: f64) -> Result<()> {
        let room = self.limits.max_load * f64::from(self.active.indexes.len() as u32);
        if total_load < room { Ok(()) } else { Err(self.refusal()) }
    }

    /// Steps 1 and 2.
    #[inline(always)]
    pub fn below_limit(&self, placed: u64, total_load: f64) -> Result<Option<Pick>> {
        match self.first_below_limit(placed, Totals { load: total_load, weight: self.active.total_weight })? {
            None => self.below_limit_among_open(placed),
            pick => Ok(pick),
        }
    }

    #[cold]
    fn below_limit_among_open(&self, placed: u64) -> Result<Option<Pick>> {
        let totals = self.open_nodes().fold(Totals::default(), |sum, (index, load)| Totals {
            load: sum.load + load,
            weight: sum.weight + self.cluster.member(index).weight(),
        });
        if totals.weight > 0.0 { self.first_below_limit(placed, totals) } else { Ok(None) }
    }

    /// Step 3. Some open node is always at or below its share, so only the rounding of huge loads leaves one for this.
    #[cold]
    fn first_open(&self, placed: u64) -> Result<u32> {
        let endless = Totals { load: f64::INFINITY, weight: 1.0 };
        self.first_below_limit(placed, endless)?.map(|pick| pick.index).ok_or_else(|| self.refusal())
    }

    // Each copy holds a whole lookup, and the module for WebAssembly must be small.
    #[cfg_attr(target_family = "wasm", inline(never))]
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn first_below_limit(&self, placed: u64, totals: Totals) -> Result<Option<Pick>> {
        let index = self.cluster.find_where(
            placed,
            #[inline(always)]
            move |index| (self.load)(index) < self.limit_of(index, totals) && self.allows(index),
        )?;
        Ok(index.map(|index| Pick { index, limit: self.limit_of(index, totals) }))
    }

    #[inline(always)]
    fn limit_of(&self, index: u32, totals: Totals) -> f64 {
        self.limits.limit(totals, self.cluster.member(index).weight())
    }

    #[inline(always)]
    fn allows(&self, index: u32) -> bool {
        self.excluded.is_empty() || self.excluded.binary_search(&index).is_err()
    }

    /// The active nodes that are not excluded.
    pub fn candidates(&self) -> impl Iterator<Item = u32> {
        self.active.indexes.iter().copied().filter(|&index| self.allows(index))
    }

    /// Each with its load.
    pub fn open_nodes(&self) -> impl Iterator<Item = (u32, f64)> {
        self.candidates().map(|index| (index, (self.load)(index))).filter(|&(_, load)| load < self.limits.max_load)
    }

    #[cold]
    pub fn refusal(&self) -> Error {
        match (self.active.indexes.len(), self.candidates().next()) {
            (0, _) => Error::NO_NODES,
            (_, None) => error!(NoNodes, "every active node is excluded"),
            _ => error!(Overloaded, "every node that could take the key is at max_load {}", self.limits.max_load),
        }
    }
}

#[cold]
pub(super) fn not_acquired(name: &str) -> Error {
    error!(NotAcquired, "node {} holds no load: each release needs an acquire", Quoted(name))
}
