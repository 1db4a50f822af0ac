//! Who wins the races of many keys.
//!
//! Here a lane holds a key, and not a runner, and the runners go by one at a time. Each lane so ends with the two
//! least estimates of its own key, and nothing is compared across lanes. That saves the fixed cost of a lookup,
//! which makes it 3 times as fast as a loop at 10 runners; the cost of each runner stays the same.

use std::marker::PhantomData;

use super::estimate::Estimate;
use super::field::Field;
use super::pack::{Pack, place_of};
use crate::cpu::lanes::draw_top;
use crate::cpu::{Cpu, Job, KeyLanes, Lanes, MAX_LANES};
use crate::ranking::NONE;

/// Answers the keys whose winner has no rival, in a field of one section. The others get [`NONE`], and so do those
/// past the last whole vector.
pub(super) fn clear_winners<E: Estimate>(field: &Field, digests: &[u64], out: &mut [u32]) {
    field.kernel.run(ClearWinners::<E> { field, digests, out, estimate: PhantomData });
}

struct ClearWinners<'a, E> {
    field: &'a Field,
    digests: &'a [u64],
    out: &'a mut [u32],
    estimate: PhantomData<E>,
}

impl<E: Estimate> Job for ClearWinners<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { field, digests, out, .. } = self;
        let mut vectors = out.chunks_exact_mut(C::KeyLanes::COUNT);
        for (out, digests) in vectors.by_ref().zip(digests.chunks_exact(C::KeyLanes::COUNT)) {
            let hashes = C::KeyLanes::hash(cpu.proof(), digests, field.salt);
            let least = least_two::<_, E>(cpu.proof(), hashes, &field.packs, field.runners.len());
            let mut firsts = [0; MAX_LANES];
            let mut seconds = [0; MAX_LANES];
            least.0.store(&mut firsts);
            least.1.store(&mut seconds);
            for ((node, first), second) in out.iter_mut().zip(firsts).zip(seconds) {
                let leader = place_of(first);
                let is_clear = second > E::rival_bound(first, || field.runners[leader].weight);
                *node = if is_clear { field.nodes[leader] } else { NONE };
            }
        }
        vectors.into_remainder().fill(NONE);
    }
}

/// The least and the second least estimate of a section, for each of a vector of keys.
#[inline(always)]
fn least_two<V: KeyLanes, E: Estimate>(proof: V::Proof, (low, high): (V, V), packs: &[Pack], len: usize) -> (V, V) {
    let mut firsts = V::splat(proof, u32::MAX);
    let mut seconds = V::splat(proof, u32::MAX);
    macro_rules! run {
        ($pack:expr, $lanes:expr) => {
            for lane in 0..$lanes {
                let first = high.add(V::splat(proof, $pack.tag_low[lane]));
                let second = low.add(V::splat(proof, $pack.tag_high[lane]));
                let estimates = E::of(proof, draw_top(proof, first, second), V::splat(proof, $pack.slowness[lane]));
                let estimates = estimates.with_low_half(V::splat(proof, $pack.labels[lane]));
                seconds = seconds.min(firsts.max(estimates));
                firsts = firsts.min(estimates);
            }
        };
    }
    let (whole, rest) = packs.split_at(len / Pack::LEN);
    for pack in whole {
        run!(pack, Pack::LEN);
    }
    if let Some(pack) = rest.first() {
        run!(pack, len % Pack::LEN);
    }
    (firsts, seconds)
}
