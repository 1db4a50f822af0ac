//! Who wins the race of one key.
//!
//! Each routine gives the winner's node, or [`NONE`] if two runners arrive together. Names decide then, and only
//! the caller has those.

use std::marker::PhantomData;

use super::estimate::{ByTime, Estimate};
use super::field::Field;
use super::pack::{Pack, place_of};
use super::scan::{estimates, least_of_lanes};
use crate::cpu::{Cpu, Job, Lanes, MAX_LANES, SingleLookup};
use crate::primitives::set_bits;
use crate::ranking::NONE;

/// For a field of one runner or none, where it is 3 to 4 times as fast as a race.
pub(super) struct Uncontested;

impl SingleLookup for Uncontested {
    type State = Field;

    #[inline(always)]
    fn run<C: Cpu>(_: C, field: &Field, _: u64) -> u32 {
        field.runners.first().map_or(NONE, |runner| runner.node)
    }
}

/// The usual lookup: the runner with the least estimate wins, unless the second least is within its rival bound.
/// It is 2.5 times as fast as [`ManySections`], which always scans twice.
pub(super) struct OneSection<E>(PhantomData<E>);

impl<E: Estimate> SingleLookup for OneSection<E> {
    type State = Field;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, field: &Field, digest: u64) -> u32 {
        let proof = cpu.proof();
        let h = field.hash(digest);
        let [firsts, seconds] = least_of_lanes::<C::Lanes, E, 2, false>(proof, h, &field.packs, field.len());
        let least = firsts.least();
        let leader = &field.runners[place_of(least.first())];
        let bound = E::rival_bound(least.first(), || leader.weight);
        // The best of the others is the second in the leader's lane, or the first in another.
        let has_rival = firsts.replace(least, seconds).at_most(Lanes::splat(proof, bound)) != 0;
        if has_rival { earliest_rival::<E>(cpu, field, h, bound) } else { leader.node }
    }
}

/// For a field of more runners than a label can tell apart. It scans each section for its best estimate, and then
/// compares exactly every runner that is close to the best of all. That is 40 times as fast as the plain form.
pub(super) struct ManySections;

impl SingleLookup for ManySections {
    type State = Field;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, field: &Field, digest: u64) -> u32 {
        let h = field.hash(digest);
        let mut bound = u32::MAX;
        for (packs, runners) in field.sections() {
            let [firsts] = least_of_lanes::<C::Lanes, ByTime<1>, 1, false>(cpu.proof(), h, packs, runners.len());
            let least = firsts.least().first();
            bound = bound.min(ByTime::<1>::rival_bound(least, || runners[place_of(least)].weight));
        }
        earliest_rival::<ByTime<1>>(cpu, field, h, bound)
    }
}

/// Scans again, and compares the exact arrivals of the runners whose estimates are at most `bound`.
#[cold]
fn earliest_rival<E: Estimate>(cpu: impl Cpu, field: &Field, h: u64, bound: u32) -> u32 {
    let mut winner = NONE;
    cpu.run(EarliestRival::<E> { field, h, bound, winner: &mut winner, estimate: PhantomData });
    winner
}

struct EarliestRival<'a, E> {
    field: &'a Field,
    h: u64,
    bound: u32,
    winner: &'a mut u32,
    estimate: PhantomData<E>,
}

impl<E: Estimate> Job for EarliestRival<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { field, h, bound, winner, .. } = self;
        let mut best = None;
        for (packs, runners) in field.sections() {
            let compare = |best, rival: usize| {
                let arrival = field.arrival(h, &runners[rival]);
                match best {
                    Some((earliest, _)) if earliest < arrival => best,
                    Some((earliest, _)) if earliest == arrival => Some((earliest, NONE)),
                    _ => Some((arrival, runners[rival].node)),
                }
            };
            best = rivals::<C::Lanes, E, _>(cpu.proof(), h, packs, runners.len(), bound, best, compare);
        }
        *winner = best.map_or(NONE, |(_, node)| node);
    }
}

/// Folds `visit` over the runners of a section whose estimate is at most `bound`.
#[inline(always)]
fn rivals<V: Lanes, E: Estimate, S>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    bound: u32,
    state: S,
    visit: impl Fn(S, usize) -> S,
) -> S {
    // Leaves out the empty lanes.
    let bound = V::splat(proof, Ord::min(bound, u32::MAX - 1));
    estimates::<V, E, S, false>(
        proof,
        h,
        packs,
        len,
        state,
        #[inline(always)]
        |state, estimates| {
            let near = estimates.at_most(bound);
            if near == 0 {
                return state;
            }
            let mut lanes = [0; MAX_LANES];
            estimates.store(&mut lanes);
            set_bits(near.into()).map(|lane| place_of(lanes[lane as usize])).fold(state, &visit)
        },
    )
}
