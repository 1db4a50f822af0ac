//! The bare storage of a slot array: one cell a slot, in one of three widths.

use crate::primitives::set_bits;
use crate::weight::FULL;
use crate::{Result, memory};

/// Slots are summarised, stored and copied in groups of this many.
pub(crate) const GROUP: u32 = 64;

/// The bits of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Bit = 1,
    Byte = 8,
    Threshold = 32,
}

pub(super) struct Cells {
    /// Padded to a whole group, and to the eight words that a routine may load at once.
    pub words: Vec<u32>,
    pub width: Width,
}

impl Cells {
    pub fn new(capacity: u32, width: Width) -> Result<Self> {
        let words = (capacity.div_ceil(GROUP) as usize * 2 * width as usize).max(8);
        Ok(Self { words: memory::zeroed(words)?, width })
    }

    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> u32 {
        let slot = slot as usize;
        match self.width {
            Width::Bit => (self.words[slot / 32] >> (slot % 32) & 1) * FULL,
            Width::Byte => u32::from(self.bytes()[slot]) * FULL,
            Width::Threshold => self.words[slot],
        }
    }

    pub fn set(&mut self, slot: u32, threshold: u32) {
        debug_assert!(self.width == Width::Threshold || threshold.is_multiple_of(FULL));
        let slot = slot as usize;
        let bit = threshold / FULL;
        match self.width {
            Width::Bit => {
                let word = &mut self.words[slot / 32];
                *word = (*word & !(1 << (slot % 32))) | (bit << (slot % 32));
            }
            Width::Byte => bytemuck::cast_slice_mut(&mut self.words)[slot] = bit as u8,
            Width::Threshold => self.words[slot] = threshold,
        }
    }

    fn group_words(&self, group: usize) -> std::ops::Range<usize> {
        let len = 2 * self.width as usize;
        group * len..(group + 1) * len
    }

    /// A bit for each active slot of a group.
    #[inline]
    pub fn group(&self, group: usize) -> u64 {
        let words = &self.words[self.group_words(group)];
        match self.width {
            Width::Bit => u64::from(words[0]) | u64::from(words[1]) << 32,
            Width::Byte => {
                // The product gathers the low bits of eight bytes into its top byte.
                let pack = |bytes| u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
                let eights: &[[u8; 8]] = bytemuck::cast_slice(words);
                eights.iter().rev().fold(0, |active, &bytes| active << 8 | pack(bytes))
            }
            Width::Threshold => words.iter().rev().fold(0, |active, &cell| active << 1 | u64::from(cell != 0)),
        }
    }

    /// Gives weight 1 to the slots of an empty group that `active` marks.
    pub fn fill_group(&mut self, group: usize, active: u64) {
        if self.width == Width::Bit {
            self.words[2 * group..][..2].copy_from_slice(&[active as u32, (active >> 32) as u32]);
        } else {
            for slot in slots_of(group, active) {
                self.set(slot, FULL);
            }
        }
    }

    /// Copies the groups from `first` to `last` of an array of this width.
    pub fn copy_groups(&mut self, first: usize, last: usize, source: &Self) {
        let range = self.group_words(first).start..self.group_words(last).end;
        self.words[range.clone()].copy_from_slice(&source.words[range]);
    }

    /// Fills an empty group from an array of this width or a narrower one.
    pub fn copy_group(&mut self, group: usize, source: &Self) {
        if self.width == source.width {
            self.copy_groups(group, group, source);
        } else {
            self.fill_group(group, source.group(group));
        }
    }
}

/// The slots of a group that `marks` has a bit for, ascending.
#[inline]
pub(crate) fn slots_of(group: usize, marks: u64) -> impl Iterator<Item = u32> {
    set_bits(marks).map(move |bit| group as u32 * GROUP + bit)
}
