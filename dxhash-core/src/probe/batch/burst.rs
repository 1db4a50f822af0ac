//! A *burst*: a batch of the `nested` sequence that is too short to pay for setting up rounds, such as 32 packets.
//!
//! It takes two vectors of keys at a time, keeps them in registers, and packs nothing. All keys are probed for as long
//! as any is *pending*, and a key that has its answer ignores the later probes. There are two ways to probe:
//!
//! - [`TopLevel`], for an array with few holes or none. It is `single::TopLevel` with a lane for each key.
//! - [`AllLevels`], for any array.

use std::marker::PhantomData;

use super::probes::{Counters, Drawn};
use crate::cpu::lanes::draw;
use crate::cpu::{BurstLookup, Cpu, KeyLanes, Lanes, MAX_LANES};
use crate::probe::forms::{Form, View};
use crate::probe::levels::{Aligned, LEVELS, NEXT_VISIT, row};
use crate::probe::search::Search;

/// A way to answer vectors of keys.
pub(super) trait Probing {
    /// For each vector of hashes: the keys' slots, and a bit for each lane that has no answer.
    fn slots<V: Lanes, const N: usize>(proof: V::Proof, view: View<'_>, hashes: [(V, V); N]) -> ([V; N], [u32; N]);
}

pub(super) struct Burst<P>(PhantomData<P>);

impl<P: Probing> BurstLookup for Burst<P> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digests: &[u64], out: &mut [u32]) -> u32 {
        let out = &mut out[..digests.len()];
        // With AVX2 a vector of keys is a pair of narrower ones. Leaving out one that has no keys gains a fifth or more.
        if const { C::Lanes::COUNT < C::KeyLanes::COUNT } && digests.len() <= C::Lanes::COUNT {
            one_vector::<C::Lanes, P>(cpu.proof(), search, digests, out)
        } else if digests.len() <= C::KeyLanes::COUNT {
            one_vector::<C::KeyLanes, P>(cpu.proof(), search, digests, out)
        } else if const { C::Lanes::COUNT < C::KeyLanes::COUNT } && digests.len() <= 3 * C::Lanes::COUNT {
            three_vectors::<C::Lanes, P>(cpu.proof(), search, digests, out)
        } else {
            two_vectors::<C::KeyLanes, P>(cpu.proof(), search, digests, out)
        }
    }
}

#[inline(always)]
fn one_vector<V: KeyLanes, P: Probing>(proof: V::Proof, search: &Search, digests: &[u64], out: &mut [u32]) -> u32 {
    let ([slots], [failed]) = P::slots(proof, search.view(), [V::hash_ends(proof, digests, search.salt)]);
    slots.store_ends(out);
    V::positions_of_ends(failed, digests.len())
}

#[inline(always)]
fn two_vectors<V: KeyLanes, P: Probing>(proof: V::Proof, search: &Search, digests: &[u64], out: &mut [u32]) -> u32 {
    let (first, second) = digests.split_at(digests.len() / 2);
    let hashes = [V::hash_ends(proof, first, search.salt), V::hash_ends(proof, second, search.salt)];
    let (slots, failed) = P::slots(proof, search.view(), hashes);
    slots[0].store_ends(&mut out[..first.len()]);
    slots[1].store_ends(&mut out[first.len()..]);
    V::positions_of_ends(failed[0], first.len()) | V::positions_of_ends(failed[1], second.len()) << first.len()
}

/// For keys that fill two vectors and part of a third.
#[inline(always)]
fn three_vectors<V: KeyLanes, P: Probing>(proof: V::Proof, search: &Search, digests: &[u64], out: &mut [u32]) -> u32 {
    // The last vector ends with the last key, and so may repeat some of the second's.
    let starts = [0, V::COUNT, digests.len() - V::COUNT];
    let hashes = [
        V::hash(proof, &digests[starts[0]..], search.salt),
        V::hash(proof, &digests[starts[1]..], search.salt),
        V::hash(proof, &digests[starts[2]..], search.salt),
    ];
    let (slots, failed_lanes) = P::slots(proof, search.view(), hashes);
    let mut failed = 0;
    for vector in 0..3 {
        slots[vector].store(&mut out[starts[vector]..]);
        failed |= failed_lanes[vector] << starts[vector];
    }
    failed
}

/// Answers as if the array had no holes. A key that so lands on a hole goes to the single lookup.
///
/// With no holes, only the top level can reject a probe. So each key's answer is its first accepted visit to the top, or
/// else its first probe below. The visits to the top do not wait for one another, and need no counts.
pub(super) struct TopLevel<F>(PhantomData<F>);

/// By the eighths of the top level that lie beyond the array's end: after how many visits two vectors seldom have a
/// pending key. Making so many without a test spares a mispredicted branch.
const SURE_VISITS: [u32; 8] = [2, 3, 3, 4, 4, 5, 6, 7];
/// A key outlasts so many visits to the top with a chance of 2^-64.
const MAX_VISITS: u32 = 64;

impl<F: Form> Probing for TopLevel<F> {
    #[inline(always)]
    fn slots<V: Lanes, const N: usize>(proof: V::Proof, view: View<'_>, hashes: [(V, V); N]) -> ([V; N], [u32; N]) {
        let span = view.mask + 1;
        let lower_mask = view.mask >> 1;
        let top_coin = V::splat(proof, span / 2);
        let end = V::splat(proof, view.end);
        // A key's state is its slot on the top level, or one of these. Each is twice the key's top coin.
        let pending = V::splat(proof, span);
        let has_left = V::splat(proof, 0);

        let mut states = [has_left; N];
        let mut below = [has_left; N];
        for vector in 0..N {
            states[vector] = hashes[vector].0.and(top_coin).shl(1);
            below[vector] = Drawn::first(proof, hashes[vector], lower_mask).slots;
        }

        let eighths_beyond = (u64::from(span - view.end) * 16) >> span.trailing_zeros();
        let sure_visits = if F::REJECTS { SURE_VISITS[eighths_beyond as usize % 8] } else { 1 };
        let mut tag = LEVELS.first_tags[row(view.mask)];
        let mut visits = 0;
        loop {
            let mut still_pending = 0;
            for (state, (low, high)) in states.iter_mut().zip(hashes) {
                let r = draw(proof, high.add(V::splat(proof, tag)), low);
                let slot = r.and(V::splat(proof, lower_mask)).or(top_coin);
                let next = if F::REJECTS { slot.min(end).replace(end, r.and(top_coin).shl(1)) } else { slot };
                *state = state.replace(pending, next);
                still_pending |= state.equal(pending);
            }
            tag = tag.wrapping_add(NEXT_VISIT);
            visits += 1;
            if !F::REJECTS || (visits >= sure_visits && still_pending == 0) {
                break;
            }
            if visits == MAX_VISITS {
                return (below, [V::ALL; N]);
            }
        }

        let mut on_holes = [0; N];
        for vector in 0..N {
            states[vector] = states[vector].replace(has_left, below[vector]);
            if !F::NO_HOLES {
                on_holes[vector] = rejects::<V, F>(proof, view, states[vector], states[vector]);
            }
        }
        (states, on_holes)
    }
}

/// Follows each key's whole sequence. A key that overflows a count of its visits goes to the single lookup.
pub(super) struct AllLevels<F>(PhantomData<F>);

impl<F: Form> Probing for AllLevels<F> {
    #[inline(always)]
    fn slots<V: Lanes, const N: usize>(proof: V::Proof, view: View<'_>, hashes: [(V, V); N]) -> ([V; N], [u32; N]) {
        let counters = Counters::new(view.mask);
        let mut answers = [V::splat(proof, 0); N];
        let mut coins = hashes.map(|(low, _)| low);
        let mut visits = [V::splat(proof, 0); N];
        let mut pending = [V::ALL; N];
        let mut given_up = [0; N];
        // It ends, since a key that is never accepted overflows a count.
        while pending.iter().fold(0, |any, &keys| any | keys) != 0 {
            for vector in 0..N {
                let masked = coins[vector].and(V::splat(proof, view.mask));
                let level = masked.bit_length();
                let counted = counters.visit(proof, level, visits[vector]);
                let drawn = Drawn::new(proof, hashes[vector], masked, level, counted.count);
                coins[vector] = drawn.coins;
                visits[vector] = counted.visits;

                let rejected = rejects::<V, F>(proof, view, drawn.slots, drawn.gates);
                given_up[vector] |= pending[vector] & counted.overflows;
                pending[vector] &= !counted.overflows;
                answers[vector] = answers[vector].replace_marked(proof, pending[vector] & !rejected, drawn.slots);
                pending[vector] &= rejected;
            }
        }
        (answers, given_up)
    }
}

/// A bit for each lane whose probe is rejected.
#[inline(always)]
fn rejects<V: Lanes, F: Form>(proof: V::Proof, view: View<'_>, slots: V, gates: V) -> u32 {
    if !F::FETCHES {
        return F::rejects(proof, view, slots, slots, gates);
    }
    if let Some(cells) = F::gather(proof, view, slots) {
        return F::rejects(proof, view, slots, cells, gates);
    }
    // Each is tested where it is fetched. A vector would have to wait until all cells were stored.
    let mut stored = [Aligned([0; MAX_LANES]), Aligned([0; MAX_LANES])];
    slots.store(&mut stored[0].0);
    if F::GATED {
        gates.store(&mut stored[1].0);
    }
    // Seeing through the array, the compiler would take the lanes out of their register one by one, which is slower.
    let [Aligned(slots), Aligned(gates)] = std::hint::black_box(&stored);
    let mut accepted = 0;
    for lane in (0..V::COUNT).rev() {
        accepted = 2 * accepted + u32::from(F::accepts(view, slots[lane], || gates[lane]));
    }
    accepted ^ V::ALL
}
