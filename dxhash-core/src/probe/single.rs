//! The lookup of one key. `choice.rs` says which routine runs when.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use super::forms::{Dense, Form, Full, View};
use super::levels::{LEVELS, NEXT_VISIT, TopVisits, accepts, first_probe, row};
use super::lower::AfterHole;
use super::search::Search;
use super::sequence::crc32c;
use super::sequence::nested::LAST_VISIT;
use crate::cpu::{Cpu, Lanes, MAX_LANES, SingleLookup};
use crate::primitives::{draw, lo};
use crate::ranking::NONE;

/// With at most one node there is nothing to search for. A search for a high ID would take thousands of probes.
pub(super) struct OnlyNode;

impl SingleLookup for OnlyNode {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(_: C, search: &Search, _: u64) -> u32 {
        search.slots.end().checked_sub(1).unwrap_or(NONE)
    }
}

/// For so little weight that most keys reach the race. Another routine would probe, give up, and take 1.6 times as long.
pub(super) struct Plain;

impl SingleLookup for Plain {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(_: C, search: &Search, digest: u64) -> u32 {
        search.lookup(digest)
    }
}

/// For an array that accepts most probes. It makes the first with no counts of visits to set up, and starts over
/// in another routine if that is rejected. It gains 2.6 times.
pub(super) struct FirstProbe<F>(PhantomData<F>);

impl<F: Form> SingleLookup for FirstProbe<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digest: u64) -> u32 {
        match first_probe::<F>(search.view(), search.hash(digest)) {
            Some(slot) => slot,
            None if F::NO_HOLES => cpu.call::<TopLevel<Dense>>(search, digest),
            None => cpu.call::<NestedLoop<F, 2>>(search, digest),
        }
    }
}

/// For an array with no holes, where it needs no branch and gains 2.5 times.
///
/// Only the top level can reject there, since all lower slots are active. So a key whose top coin is set visits
/// that level until a probe is accepted, or until the coin falls 0. In that case, and if the coin was never set, its
/// first probe of a lower level is accepted. This makes a vector of visits to the top, and also that one probe
/// below, and then selects between them.
///
/// An array with a few holes takes that answer too, unless it is a hole. Only those few keys start over, so it gains
/// twice.
pub(super) struct TopLevel<F>(PhantomData<F>);

impl<F: Form> SingleLookup for TopLevel<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digest: u64) -> u32 {
        let h = search.hash(digest);
        match top_level::<C::Lanes>(cpu.proof(), search.view(), h) {
            Some(slot) if F::NO_HOLES || F::accepts(search.view(), slot, || 0) => slot,
            _ if F::NO_HOLES => search.lookup(digest),
            _ => cpu.call::<AfterHole<F>>(search, h),
        }
    }
}

/// It gives up on a key that stays on top for more visits than there are lanes.
#[inline(always)]
fn top_level<V: Lanes>(proof: V::Proof, view: View<'_>, h: u64) -> Option<u32> {
    let (top, low) = (TopVisits::<V>::after(proof, view, h, 0), view.mask >> 1);
    let below = first_probe::<Full>(View { mask: low, ..view }, h)?;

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
pub(super) struct Aligned(pub [u32; MAX_LANES]);

/// The general loop of `nested`, with `STRIDE` probes for each branch. It keeps each level's next tag in place of a
/// count, which gains a tenth on the plain form. Where half of all probes miss, a stride of 2 gains a tenth more.
pub(super) struct NestedLoop<F, const STRIDE: usize>(PhantomData<F>);

impl<F: Form, const STRIDE: usize> SingleLookup for NestedLoop<F, STRIDE> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(_: C, search: &Search, digest: u64) -> u32 {
        nested_loop::<F, STRIDE>(search.view(), search.hash(digest)).unwrap_or_else(|| search.lookup(digest))
    }
}

#[inline(always)]
pub(super) fn nested_loop<F: Form, const STRIDE: usize>(view: View<'_>, h: u64) -> Option<u32> {
    // It must give up before the sequence ends, and before a tag outgrows 32 bits. One budget serves for both: a
    // visit to slot 0 takes an eighth of it, and every turn takes 1.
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

/// The paper's own loop, with the CPU's instruction for CRC-32C. It is twice as fast as the plain form's tables.
pub(super) struct Crc32cLoop<F>(PhantomData<F>);

impl<F: Form> SingleLookup for Crc32cLoop<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digest: u64) -> u32 {
        let view = search.view();
        for probe in crc32c::Probes::new(cpu, digest, view.mask) {
            if F::accepts(view, probe.slot, || probe.gate()) {
                return probe.slot;
            }
        }
        search.lookup(digest)
    }
}
