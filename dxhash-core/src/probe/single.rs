//! The lookup of one key. `choice.rs` says which routine runs when.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use super::forms::{Dense, Form, Full, View};
use super::levels::{Aligned, TopVisits, first_probe};
use super::loops::{AfterHole, NestedLoop};
use super::search::Search;
use super::sequence::crc32c;
use crate::cpu::{Cpu, Lanes, MAX_LANES, SingleLookup};
use crate::primitives::lo;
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
    let top = TopVisits::<V>::after(proof, view, h, 0);
    let low = view.mask >> 1;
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
