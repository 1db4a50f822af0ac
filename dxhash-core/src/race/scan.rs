//! The inner loop of a single key's race: the estimates of all runners, one in each lane of a vector.
//!
//! Finding the least of a vector is slow, so the loop never looks across lanes. Each lane keeps its own least
//! few estimates, by `min` and `max` alone, and the lanes are compared once, at the end.

use super::estimate::Estimate;
use super::pack::Pack;
use crate::cpu::lanes::{Lanes, draw_top};
use crate::primitives::{hi, lo};

/// A loop of up to four turns. A build for size, as for WebAssembly, would leave it a loop through memory.
macro_rules! unrolled {
    ($turn:ident < $turns:expr, $body:expr) => {
        unrolled!(@ $turn < $turns, $body, 0 1 2 3)
    };
    (@ $turn:ident < $turns:expr, $body:expr, $($each:literal)+) => {$(
        let $turn = std::convert::identity::<usize>($each);
        if $turn < $turns {
            $body;
        }
    )+};
}
pub(super) use unrolled;

/// Folds `visit` over the vectors of estimates of the first `len` runners of a section. With `ZONED`, their
/// labels include their zones.
#[inline(always)]
pub(super) fn estimates<V: Lanes, E: Estimate, S, const ZONED: bool>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    mut state: S,
    mut visit: impl FnMut(S, V) -> S,
) -> S {
    let low = V::splat(proof, lo(h));
    let high = V::splat(proof, hi(h));
    // A macro, because a closure would not take on the caller's CPU features.
    macro_rules! estimate {
        ($pack:expr, $lane:expr) => {{
            let first = high.add(V::load(proof, &$pack.tag_low[$lane..]));
            let second = low.add(V::load(proof, &$pack.tag_high[$lane..]));
            let estimate = E::of(proof, draw_top(proof, first, second), V::load(proof, &$pack.slowness[$lane..]));
            estimate.with_low_half(V::load(proof, &if ZONED { &$pack.zoned_labels } else { &$pack.labels }[$lane..]))
        }};
    }
    let (whole, rest) = packs.split_at(len / Pack::LEN);
    for pack in whole {
        unrolled!(vector < Pack::LEN / V::COUNT, state = visit(state, estimate!(pack, vector * V::COUNT)));
    }
    // The label of an empty lane is all ones, and the `or` makes its whole estimate so.
    if let Some(pack) = rest.first() {
        for lane in (0..(len % Pack::LEN).div_ceil(V::COUNT)).map(|vector| vector * V::COUNT) {
            state = visit(state, estimate!(pack, lane).or(V::load(proof, &pack.labels[lane..])));
        }
    }
    state
}

/// The least `N` estimates of each lane, in order.
#[inline(always)]
pub(super) fn least_of_lanes<V: Lanes, E: Estimate, const N: usize, const ZONED: bool>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
) -> [V; N] {
    estimates::<V, E, _, ZONED>(
        proof,
        h,
        packs,
        len,
        [V::splat(proof, u32::MAX); N],
        #[inline(always)]
        |mut least, mut later| {
            unrolled!(place < N, (least[place], later) = (least[place].min(later), least[place].max(later)));
            least
        },
    )
}
