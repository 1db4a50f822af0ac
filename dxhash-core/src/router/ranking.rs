//! A key's whole ranking: its accepted probes, and then the race.

use std::ops::ControlFlow::Continue;

use super::Router;
use crate::kernel::leading_probes::Leading;
use crate::race::run_off;
use crate::ranking::{FEW, Flow, Ranks, Reader, Tally, attempt};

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

impl Ranks for Router {
    #[inline(always)]
    fn first(&self, digest: u64) -> u32 {
        self.lookup(digest)
    }

    #[inline(always)]
    fn rank_all(&self, digest: u64, reader: &mut impl Reader) -> Flow {
        self.rank_owners(digest, self, reader)
    }
}

/// Reads slots, and shows another reader their owners without repeats.
struct Distinct<'a, O> {
    owners: &'a O,
    reader: &'a mut dyn Reader,
    shown: Tally,
    len: usize,
}

impl<O: Owners> Reader for Distinct<'_, O> {
    fn depth(&self) -> usize {
        self.reader.depth()
    }

    fn wants(&self, slot: u32) -> bool {
        let owner = self.owners.owner(slot);
        self.reader.wants(owner) && self.shown.count(owner) == 0
    }

    fn read(&mut self, slot: u32) -> Flow {
        let owner = self.owners.owner(slot);
        if self.shown.count(owner) > 0 {
            return Continue(());
        }
        self.reader.read(owner)?;
        self.note(owner)
    }
}

impl<O: Owners> Distinct<'_, O> {
    /// An owner that is not wanted can do no harm by coming again. Noting it all the same lets a
    /// small ranking end early, but is not worth an allocation.
    fn note(&mut self, owner: u32) -> Flow {
        if self.shown.count(owner) == 0 && (self.owners.count() <= FEW || self.reader.wants(owner)) {
            attempt(self.shown.add(owner))?;
            self.len += 1;
        }
        Continue(())
    }
}

impl Router {
    /// Shows a reader the key's ranking of owners.
    #[inline(always)]
    pub fn rank_owners(&self, digest: u64, owners: &impl Owners, reader: &mut impl Reader) -> Flow {
        let (mut list, mut shown, mut wanted) = (Leading::default(), 0, reader.depth());
        loop {
            (self.route.leading)(self, digest, wanted, &mut list);
            if list.len == shown {
                return self.rank_others(digest, owners, &list.slots[..shown], reader);
            }
            for place in shown..list.len {
                let owner = owners.owner(list.slots[place]);
                list.slots[place] = owner;
                // Not `contains`, whose wide loads would wait for the stores just made.
                if list.slots[..place].iter().all(|&earlier| earlier != owner) {
                    reader.read(owner)?;
                }
            }
            (shown, wanted) = (list.len, 2);
        }
    }

    /// The ranking as the mapping words it, less the owners that were shown.
    #[inline(never)]
    fn rank_others(&self, digest: u64, owners: &impl Owners, shown: &[u32], reader: &mut dyn Reader) -> Flow {
        let mut distinct = Distinct { owners, reader, shown: Tally::new(), len: 0 };
        shown.iter().try_for_each(|&owner| distinct.note(owner))?;
        let mut probes = self.probes_over(digest, self.mask);
        // The last owner needs no search, and its search would be the longest.
        while distinct.len + 1 < owners.count() {
            let Some(probe) = probes.find(|&probe| self.accepts(probe)) else {
                let arrival = |slot| self.runner(probes.hash(), slot).0;
                return run_off(
                    &|visit| self.slots.active().for_each(visit),
                    &arrival,
                    &|a, b| a.cmp(&b),
                    None,
                    &mut distinct,
                );
            };
            distinct.read(probe.slot)?;
        }
        let Distinct { reader, shown, .. } = distinct;
        owners
            .all()
            .find(|&owner| reader.wants(owner) && shown.count(owner) == 0)
            .map_or(Continue(()), |last| reader.read(last))
    }
}
