//! Runners laid out for vector loads.
//!
//! An estimate keeps only its high 16 bits. The low 16 hold a *label*, the runner's place in the field, so that
//! the least of all estimates also says whose it is. A label has room for 2^15 places, so a larger field is cut
//! into *sections* of that many.

use crate::cpu::MAX_LANES;
use crate::primitives::{hi, lo};

/// The runners of a section. It is below 2^16 because a label of all ones marks an empty lane.
pub(super) const SECTION: usize = 1 << 15;
pub(super) const LABEL_BITS: u32 = 0xffff;
/// The most runners whose labels can also hold a zone: 10 bits for the place, and 6 for the zone.
pub(super) const ZONED_SECTION: usize = 1 << 10;
/// Zones are numbered below this, and this number itself means no zone.
pub(crate) const ZONES: u32 = 63;

/// The place in its section of the runner with this estimate.
#[inline(always)]
pub(super) fn place_of(estimate: u32) -> usize {
    (estimate & LABEL_BITS) as usize
}

/// Sixteen runners, laid out for vector loads.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Pack {
    pub tag_low: [u32; MAX_LANES],
    pub tag_high: [u32; MAX_LANES],
    /// The bits of `1 / weight` as an `f32`.
    pub slowness: [u32; MAX_LANES],
    /// The runner's place in its section. All ones in an empty lane, which so finishes last.
    pub labels: [u32; MAX_LANES],
    /// In a small section, the same with the number of the runner's zone above it.
    pub zoned_labels: [u32; MAX_LANES],
}

impl Pack {
    pub const LEN: usize = MAX_LANES;
    pub const EMPTY: Self = Self {
        tag_low: [0; MAX_LANES],
        tag_high: [0; MAX_LANES],
        slowness: [0; MAX_LANES],
        labels: [u32::MAX; MAX_LANES],
        zoned_labels: [0; MAX_LANES],
    };

    pub fn set(&mut self, place: usize, tag: u64, weight: f64, zone: u32) {
        let lane = place % Self::LEN;
        self.tag_low[lane] = lo(tag);
        self.tag_high[lane] = hi(tag);
        self.slowness[lane] = (weight.recip() as f32).to_bits();
        self.labels[lane] = (place % SECTION) as u32;
        self.zoned_labels[lane] = (zone.min(ZONES) as usize * ZONED_SECTION + place % ZONED_SECTION) as u32;
    }

    pub fn clear(&mut self, place: usize) {
        self.labels[place % Self::LEN] = u32::MAX;
    }
}
