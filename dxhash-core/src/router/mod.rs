//! The paper's Lookup: a slot array with its sequence, and the fastest route through them.

mod ranking;
mod routes;
mod shortcut;

pub(crate) use ranking::Owners;
use routes::Route;

use crate::kernel::Kernel;
use crate::kernel::forms::View;
use crate::primitives::salt;
use crate::race::Arrival;
use crate::sequence::{Probe, Probes};
use crate::slots::SlotArray;
use crate::weight::FULL;
use crate::{Error, Result, Sequence};

/// What an unchecked lookup gives when no node is active.
pub(crate) const NONE: u32 = u32::MAX;

#[inline(always)]
pub(crate) fn found(answer: u32) -> Result<u32> {
    if answer == NONE { Err(Error::NO_NODES) } else { Ok(answer) }
}

pub(crate) struct Router {
    slots: SlotArray,
    sequence: Sequence,
    salt: u64,
    kernel: Kernel,
    /// Probes range over `0..=mask`: the smallest span, or with `crc32c` the capacity.
    mask: u32,
    route: Route,
}

impl Router {
    pub fn new(slots: SlotArray, sequence: Sequence, seed: u64) -> Self {
        Self::assemble(slots, sequence, salt(seed), Kernel::chosen())
    }

    /// This router over another array.
    pub fn with_slots(&self, slots: SlotArray) -> Self {
        Self::assemble(slots, self.sequence, self.salt, self.kernel)
    }

    fn assemble(slots: SlotArray, sequence: Sequence, salt: u64, kernel: Kernel) -> Self {
        let mask = mask(&slots, sequence);
        Self { route: Route::choose(&slots, sequence, mask, kernel), slots, sequence, salt, kernel, mask }
    }

    #[inline(always)]
    pub fn slots(&self) -> &SlotArray {
        &self.slots
    }

    pub fn sequence(&self) -> Sequence {
        self.sequence
    }

    /// Changes the array.
    pub fn edit<R>(&mut self, change: impl FnOnce(&mut SlotArray) -> R) -> R {
        let result = change(&mut self.slots);
        self.mask = mask(&self.slots, self.sequence);
        self.route = Route::choose(&self.slots, self.sequence, self.mask, self.kernel);
        result
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
        self.edit(|_| ());
    }

    /// `out` is as long as `digests`.
    pub fn lookup_many(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        if self.slots.len() == 0 && !digests.is_empty() {
            return Err(Error::NO_NODES);
        }
        (self.route.batch)(self, digests, out);
        Ok(())
    }

    /// How many probes the key makes, up to the accepted one or the end of its sequence.
    pub fn search_length(&self, digest: u64) -> Result<u64> {
        if self.slots.len() == 0 {
            return Err(Error::NO_NODES);
        }
        let mut length = 0;
        self.probes_over(digest, self.mask).inspect(|_| length += 1).find(|&probe| self.accepts(probe));
        Ok(length)
    }

    pub fn expected_search_length(&self) -> f64 {
        match self.slots.total_threshold() {
            0 => 0.0,
            total => (f64::from(self.mask) + 1.0) * (f64::from(FULL) / total as f64).min(8.0),
        }
    }

    pub fn probes_over(&self, digest: u64, mask: u32) -> Probes {
        Probes::new(self.sequence, self.salt, digest, mask)
    }

    #[inline(always)]
    fn view(&self) -> View<'_> {
        View { words: self.slots.words(), end: self.slots.end(), mask: self.mask }
    }

    #[inline(always)]
    fn accepts(&self, probe: Probe) -> bool {
        let threshold = self.slots.threshold(probe.slot);
        threshold == FULL || (threshold != 0 && probe.gate() < threshold)
    }

    /// A slot's place in the race of the key whose hash is `h`.
    fn runner(&self, h: u64, slot: u32) -> (Arrival, u32) {
        (Arrival::new(h, salt(slot.into()), self.slots.threshold(slot).into()), slot)
    }

    /// The lookup as the mapping words it, for the keys that a faster route gives up on.
    #[cold]
    #[inline(never)]
    fn search(&self, digest: u64) -> u32 {
        let mut probes = self.probes_over(digest, self.mask);
        if let Some(probe) = probes.find(|&probe| self.accepts(probe)) {
            return probe.slot;
        }
        self.slots.active().map(|slot| self.runner(probes.hash(), slot)).min().map_or(NONE, |(_, slot)| slot)
    }
}

fn mask(slots: &SlotArray, sequence: Sequence) -> u32 {
    match sequence {
        Sequence::Nested => slots.end().next_power_of_two() - 1,
        Sequence::Crc32c => slots.capacity() - 1,
    }
}
