//! A key's whole ranking. A node may own several slots, so that is the owners of its accepted probes, without
//! repeats, and if the sequence ends, the others by a race. `leading` gives its start, and the plain form the rest.

use std::ops::ControlFlow::Continue;

use super::array::SlotArray;
use super::leading::{Leading, Lister};
use super::search::Search;
use crate::race::plain::finish_exactly;
use crate::ranking::{FEW, Flow, Reader, Tally, attempt};

/// Who the active slots belong to. A ranking lists owners, without repeats.
pub(crate) trait Owners {
    fn owner(&self, slot: u32) -> u32;
    /// How many own an active slot.
    fn count(&self) -> usize;
    /// Those that own an active slot.
    fn all(&self) -> impl Iterator<Item = u32>;
}

/// Each slot is its own owner.
impl Owners for SlotArray {
    #[inline(always)]
    fn owner(&self, slot: u32) -> u32 {
        slot
    }

    fn count(&self) -> usize {
        self.len() as usize
    }

    fn all(&self) -> impl Iterator<Item = u32> {
        self.active()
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

/// Shows a reader the key's ranking of owners.
#[inline(always)]
pub(super) fn rank(
    search: &Search,
    lister: &Lister,
    digest: u64,
    owners: &impl Owners,
    reader: &mut impl Reader,
) -> Flow {
    let mut list = Leading::default();
    let mut shown = 0;
    let mut wanted = reader.depth();
    loop {
        lister.list(search, digest, wanted, &mut list);
        if list.len == shown {
            return rank_others(search, digest, owners, &list.slots[..shown], reader);
        }
        for place in shown..list.len {
            let owner = owners.owner(list.slots[place]);
            list.slots[place] = owner;
            // Not `contains`, whose wide loads would wait for the stores just made.
            if list.slots[..place].iter().all(|&earlier| earlier != owner) {
                reader.read(owner)?;
            }
        }
        shown = list.len;
        wanted = 2;
    }
}

/// The ranking as the mapping words it, less the owners that were shown.
#[inline(never)]
fn rank_others(search: &Search, digest: u64, owners: &impl Owners, shown: &[u32], reader: &mut dyn Reader) -> Flow {
    let mut distinct = Distinct { owners, reader, shown: Tally::new(), len: 0 };
    for &owner in shown {
        distinct.note(owner)?;
    }
    let mut probes = search.probes_over(digest, search.mask);
    // The last owner needs no search, and its search would be the longest.
    while distinct.len + 1 < owners.count() {
        let Some(probe) = probes.find(|&probe| search.accepts(probe)) else {
            let arrival = |slot| search.runner(probes.hash(), slot).0;
            return finish_exactly(
                &|visit| search.slots.active().for_each(visit),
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
