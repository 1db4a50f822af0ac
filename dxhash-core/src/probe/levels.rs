//! Quick ways to make probes of the `nested` sequence, which `sequence/nested.rs` explains.
//!
//! A draw needs a *tag*, made from the level and the count of visits to it. The plain form multiplies for that, and
//! keeps an array of counts. Here:
//!
//! 1. Tables give each level's first tag and its mask, by the leading zeros of the coins.
//! 2. Each further visit adds a constant to the tag.
//! 3. A [`Cursor`] keeps all counts in one word, and gives up before one could overflow.
//! 4. The draws of one level do not depend on one another, so [`TopVisits`] makes a vector of them at once.

use super::forms::{Form, View};
use super::sequence::nested::low_bits;
use crate::cpu::lanes::{self, Lanes, MAX_LANES};
use crate::primitives::{EVENT_FACTOR, draw, hi, lo};

/// How a level's tag grows with each visit. Its high half stays 0 for the first 2^26.
pub(super) const NEXT_VISIT: u32 = EVENT_FACTOR.wrapping_mul(64);

/// By the leading zeros of `2 * coins + 1`, which are 31 less the level. A load is cheaper than
/// the arithmetic.
pub(super) struct Levels {
    pub first_tags: [u32; 32],
    pub low_bits: [u32; 32],
}

pub(super) static LEVELS: Levels = {
    let mut levels = Levels { first_tags: [0; 32], low_bits: [0; 32] };
    let mut level = 0;
    while level < 31 {
        levels.first_tags[31 - level as usize] = EVENT_FACTOR.wrapping_mul(2 * level);
        levels.low_bits[31 - level as usize] = low_bits(level);
        level += 1;
    }
    levels
};

/// Where [`LEVELS`] has the level that the coins pick.
#[inline(always)]
pub(super) fn row(coins: u32) -> usize {
    (2 * coins + 1).leading_zeros() as usize
}

/// `tag` is that of the probe's own draw. Its gate is the next.
#[inline(always)]
pub(super) fn accepts<F: Form>(view: View<'_>, h: u64, slot: u32, tag: u32) -> bool {
    F::accepts(view, slot, || draw(h, tag.wrapping_add(EVENT_FACTOR).into()) >> 1)
}

/// The slot of the key's first probe, if that is accepted.
#[inline(always)]
pub(super) fn first_probe<F: Form>(view: View<'_>, h: u64) -> Option<u32> {
    let coins = lo(h) & view.mask;
    let Visit { slot, tag, .. } = Visit::tagged(h, coins, LEVELS.first_tags[row(coins)], LEVELS.low_bits[row(coins)]);
    accepts::<F>(view, h, slot, tag).then_some(slot)
}

/// A probe, and what the next one needs of it.
pub(super) struct Visit {
    pub slot: u32,
    /// Not yet masked.
    pub coins: u32,
    pub tag: u32,
}

impl Visit {
    /// `zeros` is the leading zeros of `coins`, and so 32 less their level.
    #[inline(always)]
    pub fn new(h: u64, coins: u32, zeros: usize, visits: u32) -> Self {
        let tag = BY_ZEROS[0][zeros].wrapping_add(visits.wrapping_mul(NEXT_VISIT));
        Self::tagged(h, coins, tag, BY_ZEROS[1][zeros])
    }

    /// The coins and the draw swap the level's low bits.
    #[inline(always)]
    pub fn tagged(h: u64, coins: u32, tag: u32, low_bits: u32) -> Self {
        let r = draw(h, tag.into());
        let swapped = (coins ^ r) & low_bits;
        Self { slot: coins ^ swapped, coins: r ^ swapped, tag }
    }
}

/// The same tables, by the leading zeros of the coins themselves, for CPUs that count those in one step.
static BY_ZEROS: [[u32; 33]; 2] = {
    let mut tables = [[0; 33]; 2];
    let mut row = 0;
    while row < 32 {
        tables[0][row + 1] = LEVELS.first_tags[row];
        tables[1][row + 1] = LEVELS.low_bits[row];
        row += 1;
    }
    tables
};

/// A place near the start of a sequence, for as long as one word can count the visits.
pub(super) struct Cursor {
    pub h: u64,
    pub coins: u32,
    /// Four bits a level, so levels that are sixteen apart would share theirs. The cursor gives up before that.
    pub visits: u64,
}

impl Cursor {
    /// What a visit to the level with so many leading zeros adds to `visits`.
    #[inline(always)]
    pub fn one_visit(zeros: usize) -> u64 {
        1u64.wrapping_shl(4 * zeros as u32)
    }

    /// Whether the coins pick a level that is high enough to have its bits to itself.
    #[inline(always)]
    pub fn can_count(view: View<'_>, coins: u32) -> bool {
        coins >= (view.mask + 1) >> 15
    }

    /// The next probe's slot, and whether it is accepted; `None` to give up.
    #[inline(always)]
    pub fn next<F: Form>(&mut self, view: View<'_>, leading_zeros: impl Fn(u32) -> usize) -> Option<(u32, bool)> {
        let coins = self.coins & view.mask;
        let zeros = leading_zeros(coins);
        let count = self.visits.wrapping_shr(4 * zeros as u32) as u32 & 15;
        // After eight visits to a level, the sequence may have ended.
        if self.visits & 0x8888_8888_8888_8888 != 0 || !Self::can_count(view, coins) {
            return None;
        }
        let visit = Visit::new(self.h, coins, zeros, count);
        self.coins = visit.coins;
        self.visits += Self::one_visit(zeros);
        Some((visit.slot, accepts::<F>(view, self.h, visit.slot, visit.tag)))
    }
}

/// The tags of a level's visits, less that of its first.
static VISITS: [u32; MAX_LANES] = {
    let mut tags = [0; MAX_LANES];
    let mut visit = 0;
    while visit < MAX_LANES {
        tags[visit] = NEXT_VISIT.wrapping_mul(visit as u32);
        visit += 1;
    }
    tags
};

/// Successive visits to the top level of an array with no holes, one a lane. The masks have a bit a lane.
pub(super) struct TopVisits<V> {
    pub slots: V,
    pub accepted: u32,
    /// The visits that clear the top coin.
    pub leaving: u32,
}

impl<V: Lanes> TopVisits<V> {
    /// Those that follow so many `earlier` ones.
    #[inline(always)]
    pub fn after(proof: V::Proof, view: View<'_>, h: u64, earlier: u32) -> Self {
        let tag = LEVELS.first_tags[row(view.mask)].wrapping_add(earlier.wrapping_mul(NEXT_VISIT));
        let first = V::splat(proof, hi(h).wrapping_add(tag)).add(V::load(proof, &VISITS));
        let draws = lanes::draw(proof, first, V::splat(proof, lo(h)));
        let low = view.mask >> 1;
        let positions = draws.and(V::splat(proof, low));
        let half = V::splat(proof, low + 1);
        Self {
            slots: positions.or(half),
            accepted: positions.below(V::splat(proof, view.end - (low + 1))),
            leaving: draws.and(half).equal(V::splat(proof, 0)),
        }
    }
}

/// Room for a vector. A store that straddles two pages would double the time of a lookup.
#[repr(align(64))]
pub(super) struct Aligned(pub [u32; MAX_LANES]);
