//! The paper's Lookup as the mapping words it. Every fast routine must agree with this, and falls back on it.

use super::array::SlotArray;
use super::forms::View;
use super::sequence::{Probe, Probes, nested};
use crate::cpu::Kernel;
use crate::primitives::{key_hash, salt};
use crate::race::plain::Arrival;
use crate::ranking::NONE;
use crate::weight::FULL;
use crate::{Error, Result, Sequence};

/// An array, and how keys probe it.
pub(crate) struct Search {
    pub(super) slots: SlotArray,
    pub(super) sequence: Sequence,
    pub(super) salt: u64,
    pub(super) kernel: Kernel,
    /// Probes range over `0..=mask`: the smallest span, or with `crc32c` the capacity.
    pub(super) mask: u32,
}

impl Search {
    pub(super) fn new(slots: SlotArray, sequence: Sequence, salt: u64, kernel: Kernel) -> Self {
        Self { mask: mask(&slots, sequence), slots, sequence, salt, kernel }
    }

    pub(super) fn edit<R>(&mut self, change: impl FnOnce(&mut SlotArray) -> R) -> R {
        let result = change(&mut self.slots);
        self.mask = mask(&self.slots, self.sequence);
        result
    }

    /// The key's slot, or [`NONE`].
    #[cold]
    #[inline(never)]
    pub(super) fn lookup(&self, digest: u64) -> u32 {
        self.follow(self.probes_over(digest, self.mask))
    }

    /// The same, from a key's hash in the `nested` sequence.
    #[cold]
    #[inline(never)]
    pub(super) fn lookup_hashed(&self, h: u64) -> u32 {
        self.follow(Probes::Nested(nested::Probes::new(h, self.mask)))
    }

    fn follow(&self, mut probes: Probes) -> u32 {
        if let Some(probe) = probes.find(|&probe| self.accepts(probe)) {
            return probe.slot;
        }
        self.slots.active().map(|slot| self.runner(probes.hash(), slot)).min().map_or(NONE, |(_, slot)| slot)
    }

    /// How many probes the key makes, up to the accepted one or the end of its sequence.
    pub fn length(&self, digest: u64) -> Result<u64> {
        if self.slots.len() == 0 {
            return Err(Error::NO_NODES);
        }
        let mut length = 0;
        self.probes_over(digest, self.mask).inspect(|_| length += 1).find(|&probe| self.accepts(probe));
        Ok(length)
    }

    pub fn expected_length(&self) -> f64 {
        match self.slots.total_threshold() {
            0 => 0.0,
            total => (f64::from(self.mask) + 1.0) * (f64::from(FULL) / total as f64).min(8.0),
        }
    }

    pub fn probes_over(&self, digest: u64, mask: u32) -> Probes {
        Probes::new(self.sequence, self.salt, digest, mask)
    }

    #[inline(always)]
    pub(super) fn view(&self) -> View<'_> {
        View { words: self.slots.words(), end: self.slots.end(), mask: self.mask }
    }

    #[inline(always)]
    pub(super) fn accepts(&self, probe: Probe) -> bool {
        let threshold = self.slots.threshold(probe.slot);
        threshold == FULL || (threshold != 0 && probe.gate() < threshold)
    }

    /// A slot's place in the race of the key whose hash is `h`.
    pub(super) fn runner(&self, h: u64, slot: u32) -> (Arrival, u32) {
        (Arrival::new(h, salt(slot.into()), self.slots.threshold(slot).into()), slot)
    }

    /// The key's hash in the `nested` sequence.
    #[inline(always)]
    pub(super) fn hash(&self, digest: u64) -> u64 {
        key_hash(digest, self.salt)
    }
}

fn mask(slots: &SlotArray, sequence: Sequence) -> u32 {
    match sequence {
        Sequence::Nested => slots.end().next_power_of_two() - 1,
        Sequence::Crc32c => slots.capacity() - 1,
    }
}
