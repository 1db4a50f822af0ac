//! How two plans differ. docs/formats.md has the bytes of a fingerprint.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::Xxh3Default;

use super::tally::Tally;
use super::{Item, Plan, PlanRow};
use crate::error::error;
use crate::{Result, memory};

/// How the serving nodes of an item differ between two plans.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanMove<'a> {
    /// The item.
    pub item: Item<'a>,
    /// The nodes that only the target has.
    pub added: Vec<&'a str>,
    /// The nodes that the target lacks.
    pub dropped: Vec<&'a str>,
    /// The target's leader, if it is another.
    pub leader: Option<&'a str>,
}

impl Plan {
    /// A hash of what [`nodes`](Self::nodes) and [`writers`](Self::writers) answer, and of nothing else.
    pub fn fingerprint(&self) -> Result<u64> {
        self.required_rules()?;
        let known = self.fingerprint.load(Relaxed);
        if known != 0 {
            return Ok(known);
        }
        // Threads that come at once each work it out. None waits for another, which after a fork may not exist.
        let mut hasher = Xxh3Default::new();
        hasher.update(&[b'P', self.hash_tags().unwrap_or_default().into()]);
        // The seed routes a key only to a shard.
        hasher.update(&self.shards().map_or(0, |_| self.items.seed).to_le_bytes());
        hasher.update(&self.shards().unwrap_or(0).to_le_bytes());
        hasher.update(&self.rows().map(hash_row).fold(0, u64::wrapping_add).to_le_bytes());
        let fingerprint = hasher.digest();
        self.fingerprint.store(fingerprint, Relaxed);
        Ok(fingerprint)
    }

    /// The items whose serving nodes or leader differ in `target`: its own in order, and then those that it lacks.
    pub fn moves<'a>(&'a self, target: &'a Self) -> Result<Vec<PlanMove<'a>>> {
        if self.rules.is_some() || target.rules.is_some() {
            self.require_same_keys(target)?;
        }
        let mut tally = Tally::default();
        let mut only_in = |row: Option<PlanRow<'a>>, other: Option<PlanRow<'a>>| {
            let Some(row) = row else { return Ok(Vec::new()) };
            let others = other.into_iter().flat_map(PlanRow::serving);
            let shared = tally.count(&mut others.filter_map(|name| row.plan.table.names.index_of(name)))?;
            let own = row.serving().indexes().iter().filter(|&&index| !shared.has(index));
            memory::collect(own.map(|&index| row.plan.table.names.name(index)))
        };
        let kept_or_new = target.rows().map(|row| (row.item(), self.find(row.item()), Some(row)));
        let gone = self.rows().filter(|row| target.find(row.item()).is_none()).map(|row| (row.item(), Some(row), None));
        let mut moves = Vec::new();
        for (item, before, after) in kept_or_new.chain(gone) {
            let added = only_in(after, before)?;
            let dropped = only_in(before, after)?;
            let [old_leader, leader] = [before, after].map(|row| row?.serving().next());
            let leader = leader.filter(|_| leader != old_leader);
            if !added.is_empty() || !dropped.is_empty() || leader.is_some() {
                memory::push(&mut moves, PlanMove { item, added, dropped, leader })?;
            }
        }
        Ok(moves)
    }

    /// Refuses two plans in which one item would stand for different keys.
    pub(super) fn require_same_keys(&self, target: &Self) -> Result<()> {
        self.required_rules()?;
        target.required_rules()?;
        let difference = match (self.shards(), target.shards()) {
            _ if self.seed() != target.seed() => "have different seeds",
            _ if self.hash_tags() != target.hash_tags() => "differ in hash tags",
            (Some(ours), Some(theirs)) if ours != theirs => {
                let advice = "split the one that has fewer";
                return Err(error!(InvalidValue, "the plans have {ours} and {theirs} shards: {advice}"));
            }
            (Some(_), None) | (None, Some(_)) => "are one of shards and one of items",
            _ => return Ok(()),
        };
        Err(error!(InvalidValue, "the plans {difference}, so their items hold different keys"))
    }
}

fn hash_row(row: PlanRow<'_>) -> u64 {
    let mut hasher = Xxh3Default::new();
    hasher.update(&row.plan.digester().digest(row.item()).to_le_bytes());
    hasher.update(&(row.serving().len() as u32).to_le_bytes());
    for name in row.writers() {
        hasher.update(&(name.len() as u32).to_le_bytes());
        hasher.update(name.as_bytes());
    }
    hasher.digest()
}

/// Compares all that [`Plan::to_json`] writes.
impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        self.rules == other.rules && self.table == other.table && self.items == other.items && self.sizes == other.sizes
    }
}

impl Eq for Plan {}
