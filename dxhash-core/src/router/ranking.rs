//! A key's whole ranking: its accepted probes, and then the race.

use std::ops::ControlFlow;

use super::Router;
use crate::race::finishers;
use crate::{Result, memory};

/// Who the active slots belong to. A ranking lists owners, without repeats.
pub(crate) trait Owners {
    fn owner(&self, slot: u32) -> u32;
    /// How many own an active slot.
    fn count(&self) -> usize;
    /// Those that own an active slot.
    fn all(&self) -> impl Iterator<Item = u32>;
}

/// Each slot is its own owner.
impl Owners for Router {
    #[inline(always)]
    fn owner(&self, slot: u32) -> u32 {
        slot
    }

    fn count(&self) -> usize {
        self.slots.len() as usize
    }

    fn all(&self) -> impl Iterator<Item = u32> {
        self.slots.active()
    }
}

/// The owners ranked so far. The usual few need no allocation.
#[derive(Default)]
struct Ranked {
    first: [u32; 16],
    len: usize,
    others: Option<hashbrown::HashSet<u32>>,
}

impl Ranked {
    #[inline]
    fn contains(&self, owner: u32) -> bool {
        self.first[..self.len.min(self.first.len())].contains(&owner)
            || self.others.as_ref().is_some_and(|others| others.contains(&owner))
    }

    /// Whether the owner is new.
    #[inline]
    fn insert(&mut self, owner: u32) -> Result<bool> {
        if self.contains(owner) {
            return Ok(false);
        }
        if let Some(place) = self.first.get_mut(self.len) {
            *place = owner;
        } else {
            let others = self.others.get_or_insert_default();
            others.try_reserve(1).map_err(memory::table_full)?;
            others.insert(owner);
        }
        self.len += 1;
        Ok(true)
    }
}

impl Router {
    /// Shows `visit` the key's ranking, until it breaks off.
    pub fn rank(&self, digest: u64, owners: &impl Owners, mut visit: impl FnMut(u32) -> ControlFlow<()>) -> Result<()> {
        let mut ranked = Ranked::default();
        let mut probes = self.probes_over(digest, self.mask);
        // The last owner needs no search, and its search would be the longest.
        while ranked.len + 1 < owners.count() {
            let Some(probe) = probes.find(|&probe| self.accepts(probe)) else {
                return self.rank_by_race(probes.hash(), owners, ranked, visit);
            };
            let owner = owners.owner(probe.slot);
            if ranked.insert(owner)? && visit(owner).is_break() {
                return Ok(());
            }
        }
        if let Some(last) = owners.all().find(|&owner| !ranked.contains(owner)) {
            let _ = visit(last);
        }
        Ok(())
    }

    #[cold]
    fn rank_by_race(
        &self,
        h: u64,
        owners: &impl Owners,
        mut ranked: Ranked,
        mut visit: impl FnMut(u32) -> ControlFlow<()>,
    ) -> Result<()> {
        let unranked = self.slots.active().filter(|&slot| !ranked.contains(owners.owner(slot)));
        let mut runners = memory::collect(unranked.map(|slot| self.runner(h, slot)))?;
        for (_, slot) in finishers(&mut runners, Ord::cmp) {
            let owner = owners.owner(slot);
            if ranked.insert(owner)? && visit(owner).is_break() {
                break;
            }
        }
        Ok(())
    }
}
