//! Single lookups of the `nested` sequence. A mispredicted branch costs more than several probes,
//! so each routine here does spare work to avoid one. Each gives `None` for the rare key that
//! needs the general code.

use std::hint::select_unpredictable;

use super::forms::{Form, View};
use super::lanes::{self, Lanes, MAX_LANES};
use crate::primitives::{EVENT_FACTOR, draw, hi, lo};
use crate::sequence::nested::{LAST_VISIT, low_bits};

/// How a level's tag grows with each visit. Its high half stays 0 for the first 2^26.
const NEXT_VISIT: u32 = EVENT_FACTOR.wrapping_mul(64);

/// By the leading zeros of `2 * coins + 1`, which are 31 less the level. A load is cheaper than
/// the arithmetic.
struct Levels {
    first_tags: [u32; 32],
    low_bits: [u32; 32],
}

static LEVELS: Levels = {
    let mut levels = Levels { first_tags: [0; 32], low_bits: [0; 32] };
    let mut level = 0;
    while level < 31 {
        levels.first_tags[31 - level as usize] = EVENT_FACTOR.wrapping_mul(2 * level);
        levels.low_bits[31 - level as usize] = low_bits(level);
        level += 1;
    }
    levels
};

#[inline(always)]
fn row(coins: u32) -> usize {
    (2 * coins + 1).leading_zeros() as usize
}

#[inline(always)]
fn accepts<F: Form>(view: View<'_>, h: u64, slot: u32, tag: u32) -> bool {
    F::accepts(view, slot, || draw(h, tag.wrapping_add(EVENT_FACTOR).into()) >> 1)
}

/// The first probe, for arrays that mostly accept it.
#[inline(always)]
pub(crate) fn first_probe<F: Form>(view: View<'_>, h: u64) -> Option<u32> {
    let coins = lo(h) & view.mask;
    let (tag, low) = (LEVELS.first_tags[row(coins)], LEVELS.low_bits[row(coins)]);
    let slot = coins ^ ((coins ^ draw(h, tag.into())) & low);
    accepts::<F>(view, h, slot, tag).then_some(slot)
}

/// A probe, and what the next one needs of it.
pub(crate) struct Step {
    pub slot: u32,
    /// Not yet masked.
    pub coins: u32,
    tag: u32,
}

impl Step {
    /// `zeros` is the leading zeros of `coins`, and so 32 less their level.
    #[inline(always)]
    pub fn new(h: u64, coins: u32, zeros: usize, visits: u32) -> Self {
        let tag = BY_ZEROS[0][zeros].wrapping_add(visits.wrapping_mul(NEXT_VISIT));
        let r = draw(h, tag.into());
        let swapped = (coins ^ r) & BY_ZEROS[1][zeros];
        Self { slot: coins ^ swapped, coins: r ^ swapped, tag }
    }
}

/// The same tables, by the leading zeros of the coins themselves, for CPUs that count those in one step.
static BY_ZEROS: [[u32; 33]; 2] = {
    let (mut tables, mut row) = ([[0; 33]; 2], 0);
    while row < 32 {
        (tables[0][row + 1], tables[1][row + 1]) = (LEVELS.first_tags[row], LEVELS.low_bits[row]);
        row += 1;
    }
    tables
};

/// The start of a sequence, for as long as one word can count its visits.
pub(crate) struct Walk {
    pub h: u64,
    pub coins: u32,
    /// Four bits a level. The levels share them in pairs, sixteen apart, so the walk ends at a low one.
    pub visits: u64,
}

impl Walk {
    #[inline(always)]
    pub fn after(zeros: usize) -> u64 {
        1u64.wrapping_shl(4 * zeros as u32)
    }

    /// Whether the coins pick a level that is high enough to have its bits to itself.
    #[inline(always)]
    pub fn can_count(view: View<'_>, coins: u32) -> bool {
        coins >= (view.mask + 1) >> 15
    }

    /// The next probe's slot, and whether it is accepted.
    #[inline(always)]
    pub fn next<F: Form>(&mut self, view: View<'_>, leading_zeros: impl Fn(u32) -> usize) -> Option<(u32, bool)> {
        let coins = self.coins & view.mask;
        let zeros = leading_zeros(coins);
        let count = self.visits.wrapping_shr(4 * zeros as u32) as u32 & 15;
        // A level's eighth visit could end the sequence.
        if self.visits & 0x8888_8888_8888_8888 != 0 || !Self::can_count(view, coins) {
            return None;
        }
        let step = Step::new(self.h, coins, zeros, count);
        (self.coins, self.visits) = (step.coins, self.visits + Self::after(zeros));
        Some((step.slot, accepts::<F>(view, self.h, step.slot, step.tag)))
    }
}

/// Probes `STRIDE` times for each branch.
#[inline(always)]
pub(crate) fn walk<F: Form, const STRIDE: usize>(view: View<'_>, h: u64) -> Option<u32> {
    // One counter stops the walk both at the end of the sequence and before a tag can wrap.
    const VISIT_TO_ZERO: i32 = 1 << 21;
    let mut budget = LAST_VISIT as i32 * VISIT_TO_ZERO;
    let (mut tags, mut coins) = (LEVELS.first_tags, lo(h) & view.mask);
    loop {
        let (mut found, mut answer) = (false, 0);
        for _ in 0..STRIDE {
            let row = row(coins);
            let tag = tags[row];
            tags[row] = tag.wrapping_add(NEXT_VISIT);
            let r = draw(h, tag.into());
            let swapped = (coins ^ r) & LEVELS.low_bits[row];
            let slot = coins ^ swapped;
            coins = (r ^ swapped) & view.mask;
            answer = select_unpredictable(found, answer, slot);
            found |= accepts::<F>(view, h, slot, tag);
            budget -= i32::from(slot == 0) * VISIT_TO_ZERO;
        }
        budget -= 1;
        if budget < 0 {
            return None;
        }
        if found {
            return Some(answer);
        }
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

/// Successive visits to the top level of an array with no holes. Their draws are independent, so
/// one vector makes them at once.
pub(super) struct TopVisits<V> {
    pub slots: V,
    pub accepted: u32,
    /// The visits that clear the top coin.
    pub leaving: u32,
}

impl<V: Lanes> TopVisits<V> {
    #[inline(always)]
    pub fn after(proof: V::Proof, view: View<'_>, h: u64, earlier: u32) -> Self {
        let tag = LEVELS.first_tags[row(view.mask)].wrapping_add(earlier.wrapping_mul(NEXT_VISIT));
        let first = V::splat(proof, hi(h).wrapping_add(tag)).add(V::load(proof, &VISITS));
        let (draws, low) = (lanes::draw(proof, first, V::splat(proof, lo(h))), view.mask >> 1);
        let (positions, half) = (draws.and(V::splat(proof, low)), V::splat(proof, low + 1));
        Self {
            slots: positions.or(half),
            accepted: positions.below(V::splat(proof, view.end - (low + 1))),
            leaving: draws.and(half).equal(V::splat(proof, 0)),
        }
    }
}

/// For an array with no holes, with no branch at all.
///
/// Only the top level can reject there. So a key visits it until a probe is accepted or the top
/// coin falls 0, and then its first probe below is accepted.
#[inline(always)]
pub(crate) fn ladder<V: Lanes>(proof: V::Proof, view: View<'_>, h: u64) -> Option<u32> {
    let (top, low) = (TopVisits::<V>::after(proof, view, h, 0), view.mask >> 1);
    let below = first_probe::<super::forms::Full>(View { mask: low, ..view }, h)?;

    let last = (top.accepted | top.leaving).trailing_zeros();
    if last >= V::COUNT as u32 {
        return None;
    }
    let mut stored = Aligned([0; MAX_LANES]);
    top.slots.store(&mut stored.0);
    let on_top = (lo(h) & (low + 1) != 0) & (top.accepted >> last & 1 != 0);
    Some(select_unpredictable(on_top, stored.0[last as usize], below))
}

/// A store that straddles two pages would double the time of a lookup.
#[repr(align(64))]
struct Aligned([u32; MAX_LANES]);
