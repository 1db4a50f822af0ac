//! The slots in which two arrays differ, at nearly the speed of reading both.
//!
//! It goes through them a *stretch* of 64 groups at a time, and skips the stretches that are empty in both. Within one it
//! compares whole groups, and looks at single slots only in the groups that differ.

use super::{GROUP, SlotArray, Width, slots_of};
use crate::Result;
use crate::primitives::set_bits;

const STRETCH: usize = 64;

impl SlotArray {
    /// Shows `visit` each slot whose threshold is another in `other`, ascending.
    pub fn for_each_difference(&self, other: &Self, mut visit: impl FnMut(u32) -> Result<()>) -> Result<()> {
        let mut start = 0;
        while let Some(occupied) = [self, other].into_iter().filter_map(|array| array.occupied.next(start)).min() {
            let first = occupied / STRETCH * STRETCH;
            for group in set_bits(self.suspect_groups(other, first)).map(|bit| first + bit as usize) {
                for slot in slots_of(group, self.differing_slots(other, group)) {
                    visit(slot)?;
                }
            }
            start = first + STRETCH;
        }
        Ok(())
    }

    /// A bit for each group of a stretch that may differ.
    fn suspect_groups(&self, other: &Self, first: usize) -> u64 {
        let group_words = 2 * self.width() as usize;
        let stretch = first * group_words..(first + STRETCH) * group_words;
        match (self.words().get(stretch.clone()), other.words().get(stretch)) {
            (Some(ours), Some(theirs)) if self.width() == other.width() => match self.width() {
                Width::Bit => differing_groups::<2>(ours, theirs),
                Width::Byte => differing_groups::<16>(ours, theirs),
                Width::Threshold => differing_groups::<64>(ours, theirs),
            },
            _ => u64::MAX,
        }
    }

    /// A bit for each slot of a group that differs.
    fn differing_slots(&self, other: &Self, group: usize) -> u64 {
        let [ours, theirs] = [self, other].map(|array| array.active_in(group));
        let mut differing = ours ^ theirs;
        if self.has_fractions() || other.has_fractions() {
            for slot in slots_of(group, ours & theirs) {
                differing |= u64::from(self.cells.get(slot) != other.cells.get(slot)) << (slot % GROUP);
            }
        }
        differing
    }

    /// A bit for each active slot of a group, which may lie beyond the capacity.
    fn active_in(&self, group: usize) -> u64 {
        if group < self.capacity.div_ceil(GROUP) as usize { self.cells.group(group) } else { 0 }
    }
}

/// A bit for each group of so many words that differs. It has no branch on the slots.
fn differing_groups<const WORDS: usize>(ours: &[u32], theirs: &[u32]) -> u64 {
    // With a known length the loop is unrolled, and a group of bits is a single comparison.
    let ours = &ours.as_chunks::<WORDS>().0[..STRETCH];
    let theirs = &theirs.as_chunks::<WORDS>().0[..STRETCH];
    let mut differing = 0;
    for group in (0..STRETCH).rev() {
        let differs = if WORDS == 2 {
            ours[group] != theirs[group]
        } else {
            ours[group].iter().zip(&theirs[group]).fold(0, |bits, (our, their)| bits | (our ^ their)) != 0
        };
        differing = 2 * differing + u64::from(differs);
    }
    differing
}
