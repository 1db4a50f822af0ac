//! The next `nested` probe of each of a vector of keys, which all routines of a batch share.
//!
//! A probe needs the count of its key's earlier visits to its level. A lane has only one word for those, so the counts
//! share it, with fewer bits for lower levels, which are visited less. A key that overflows a count goes on with wrong
//! ones. That is harmless, since its slots stay in range, but its answer must be replaced.

use crate::cpu::Lanes;
use crate::cpu::lanes::draw;
use crate::primitives::EVENT_FACTOR;
use crate::probe::sequence::nested::LAST_VISIT;

/// The bits that count a key's visits to each level, from the top down. All lower levels share the last bit. It rightly
/// reads 0 at the first visit to any of them, and a second overflows it.
const COUNTER_BITS: [u32; 8] = [7, 6, 5, 4, 4, 3, 2, 1];

/// For each top level, and then by a level's depth below that: `greatest count << 5 | offset in the word`. One shuffle
/// so fetches both. The last row serves for all higher top levels.
static FIELDS: [[u32; 8]; 9] = {
    let mut fields = [[0; 8]; 9];
    let mut top_level = 0;
    while top_level < fields.len() {
        let mut depth = 0;
        let mut offset = 0;
        while depth < COUNTER_BITS.len() {
            let mut greatest = (1 << COUNTER_BITS[depth]) - 1;
            // The count of level 0 overflows before the sequence can end, so a batch never needs the race.
            if depth == top_level && greatest >= LAST_VISIT {
                greatest = LAST_VISIT - 1;
            }
            fields[top_level][depth] = greatest << 5 | offset;
            offset += COUNTER_BITS[depth];
            depth += 1;
        }
        top_level += 1;
    }
    fields
};

/// Where each level's count lies in the word of visits.
#[derive(Clone, Copy)]
pub(super) struct Counters {
    top_level: u32,
    fields: &'static [u32; 8],
}

/// A visit of each key.
pub(super) struct Counted<V> {
    /// The keys' earlier visits to this level.
    pub count: V,
    /// Their words of visits, with this one.
    pub visits: V,
    /// A bit for each key whose count overflowed.
    pub overflows: u32,
}

impl Counters {
    #[inline(always)]
    pub fn new(mask: u32) -> Self {
        let top_level = mask.count_ones();
        Self { top_level, fields: &FIELDS[(top_level as usize).min(FIELDS.len() - 1)] }
    }

    /// Counts a visit of each key to its level.
    #[inline(always)]
    pub fn visit<V: Lanes>(self, proof: V::Proof, level: V, earlier_visits: V) -> Counted<V> {
        let depth = V::splat(proof, self.top_level).sub(level).min(V::splat(proof, 7));
        let field = depth.pick(self.fields);
        let offset = field.and(V::splat(proof, 31));
        let greatest = field.shr(5);
        let count = earlier_visits.shr_each(offset).and(greatest);
        let visits = earlier_visits.add(V::splat(proof, 1).shl_each(offset));
        Counted { count, visits, overflows: count.equal(greatest) }
    }
}

/// One probe of each key. What a caller leaves unused is never computed.
pub(super) struct Drawn<V> {
    pub slots: V,
    pub gates: V,
    /// Not yet masked.
    pub coins: V,
}

impl<V: Lanes> Drawn<V> {
    /// The first probe of keys with this hash, over the slots up to `mask`.
    #[inline(always)]
    pub fn first(proof: V::Proof, hash: (V, V), mask: u32) -> Self {
        let coins = hash.0.and(V::splat(proof, mask));
        Self::new(proof, hash, coins, coins.bit_length(), V::splat(proof, 0))
    }

    /// The probe of a `level` that each key has visited `count` times before.
    #[inline(always)]
    pub fn new(proof: V::Proof, (low, high): (V, V), coins: V, level: V, count: V) -> Self {
        // Half of the draw's number, which is `e` in `sequence/nested.rs`.
        let half_event = level.add(count.shl(5));
        let first = high.add(half_event.mul(V::splat(proof, EVENT_FACTOR.wrapping_mul(2))));
        let r = draw(proof, first, low);
        let low_bits = V::splat(proof, u32::MAX >> 2).shr_each(V::splat(proof, 31).sub(level));
        let swapped = coins.xor(r).and(low_bits);
        let gates = draw(proof, first.add(V::splat(proof, EVENT_FACTOR)), low).shr(1);
        Self { slots: coins.xor(swapped), gates, coins: r.xor(swapped) }
    }
}
