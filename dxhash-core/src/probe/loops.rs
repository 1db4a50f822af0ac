//! The loops of `nested`, for a key that meets holes.
//!
//! [`NestedLoop`] is one long chain, in which each probe waits for the coins of the last. [`LowerLoop`] takes the top
//! level, which has half of the probes, out of that chain.
//!
//! One vector tests the first visits to the top. All that then matters is the first that is accepted, and how many
//! *runs* of visits end before it. A run comes before each lower probe whose top coin is set, so the loop makes only
//! the lower probes, and counts those coins.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use super::forms::{Form, View};
use super::levels::{Aligned, LEVELS, NEXT_VISIT, TopVisits, Visit, accepts, row};
use super::search::Search;
use super::sequence::nested::LAST_VISIT;
use crate::cpu::{Cpu, Lanes, MAX_LANES, SingleLookup};
use crate::primitives::lo;
use crate::ranking::NONE;

/// The probe of the level that the coins pick. `tags` has each level's next tag, which gains a tenth on a count.
#[inline(always)]
fn next_visit(h: u64, coins: u32, tags: &mut [u32; 32]) -> Visit {
    let row = row(coins);
    let tag = tags[row];
    tags[row] = tag.wrapping_add(NEXT_VISIT);
    Visit::tagged(h, coins, tag, LEVELS.low_bits[row])
}

/// The general loop of `nested`, with `STRIDE` probes for each branch. Where half of all probes miss, a stride of 2
/// gains a tenth.
pub(super) struct NestedLoop<F, const STRIDE: usize>(PhantomData<F>);

impl<F: Form, const STRIDE: usize> SingleLookup for NestedLoop<F, STRIDE> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(_: C, search: &Search, digest: u64) -> u32 {
        nested_loop::<F, STRIDE>(search.view(), search.hash(digest)).unwrap_or_else(|| search.lookup(digest))
    }
}

#[inline(always)]
fn nested_loop<F: Form, const STRIDE: usize>(view: View<'_>, h: u64) -> Option<u32> {
    // It must give up before the sequence ends, and before a tag outgrows 32 bits. One budget serves for both: a
    // visit to slot 0 takes an eighth of it, and every turn takes 1.
    const VISIT_TO_ZERO: i32 = 1 << 21;
    let mut budget = LAST_VISIT as i32 * VISIT_TO_ZERO;
    let mut tags = LEVELS.first_tags;
    let mut coins = lo(h) & view.mask;
    loop {
        let mut found = false;
        let mut answer = 0;
        for _ in 0..STRIDE {
            let Visit { slot, coins: next, tag } = next_visit(h, coins, &mut tags);
            coins = next & view.mask;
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

/// The visits to the top that are tested. Fewer would too often be too few.
const TESTED: usize = 8;
const PROBES_A_BRANCH: usize = 2;

/// For a small array with many holes and a nearly empty top level, where it gains up to 1.5 times.
pub(super) struct LowerLoop<F>(PhantomData<F>);

impl<F: Form> SingleLookup for LowerLoop<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digest: u64) -> u32 {
        AfterHole::<F>::run(cpu, search, search.hash(digest))
    }
}

/// The same for a key whose hash is known. It takes that in place of the digest.
pub(super) struct AfterHole<F>(PhantomData<F>);

impl<F: Form> SingleLookup for AfterHole<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, h: u64) -> u32 {
        if const { C::Lanes::COUNT >= TESTED }
            && let Some(slot) = lower_loop::<C::Lanes, F>(cpu.proof(), search.view(), h)
        {
            return slot;
        }
        nested_loop::<F, 2>(search.view(), h).unwrap_or_else(|| search.lookup_hashed(h))
    }
}

/// It gives up on a key that needs more visits to the top than it has tested, or many probes below.
#[inline(always)]
fn lower_loop<V: Lanes, F: Form>(proof: V::Proof, view: View<'_>, h: u64) -> Option<u32> {
    let top = TopVisits::<V>::after(proof, view, h, 0);
    let mut stored = Aligned([0; MAX_LANES]);
    top.slots.store(&mut stored.0);
    let accepted = if F::FETCHES {
        (0..TESTED).fold(0, |bits, lane| bits | u32::from(F::accepts(view, stored.0[lane], || 0)) << lane)
    } else {
        !F::rejects(proof, view, top.slots, top.slots, top.slots)
    };
    let first = (accepted | 1 << TESTED).trailing_zeros();
    let on_top = select_unpredictable(first < TESTED as u32, stored.0[first as usize % MAX_LANES], NONE);
    let mut runs_before = (top.leaving & ((1 << first) - 1)).count_ones() as i32;

    let low = view.mask >> 1;
    let mut tags = LEVELS.first_tags;
    let mut coins = lo(h);
    // So few probes cannot end the sequence.
    for _ in 0..LAST_VISIT as usize / PROBES_A_BRANCH {
        let mut found = false;
        let mut answer = 0;
        for _ in 0..PROBES_A_BRANCH {
            runs_before -= i32::from(coins & (low + 1) != 0);
            let Visit { slot, coins: next, .. } = next_visit(h, coins & low, &mut tags);
            coins = next;
            answer = select_unpredictable(found, answer, select_unpredictable(runs_before < 0, on_top, slot));
            found |= (runs_before < 0) | F::accepts(view, slot, || 0);
        }
        if found {
            return (answer != NONE).then_some(answer);
        }
    }
    None
}
