//! The kernel of the race, one lane a node.
//!
//! It computes a cheap estimate of each arrival, with the lane's number in its low bits, and
//! keeps the two least. Where those differ by more than the estimate can be off, the first has
//! won, with no logarithm taken. Otherwise the caller settles it exactly.

use super::lanes::{Lanes, MAX_LANES, draw, draw_top};
use crate::primitives::{hi, lo};

/// How many runners one call can tell apart.
pub(crate) const HEAT: usize = 1024;
const LANE_BITS: u32 = HEAT as u32 - 1;

/// Sixteen runners, laid out for vector loads.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Pack {
    tag_low: [u32; MAX_LANES],
    tag_high: [u32; MAX_LANES],
    /// The bits of `1 / weight` as an `f32`.
    slowness: [u32; MAX_LANES],
    /// The runner's number in its heat. All ones in an empty lane, which so finishes last.
    labels: [u32; MAX_LANES],
}

impl Pack {
    pub const LEN: usize = MAX_LANES;
    pub const EMPTY: Self = Self {
        tag_low: [0; MAX_LANES],
        tag_high: [0; MAX_LANES],
        slowness: [0; MAX_LANES],
        labels: [u32::MAX; MAX_LANES],
    };

    pub fn set(&mut self, runner: usize, tag: u64, weight: f64) {
        let lane = runner % Self::LEN;
        (self.tag_low[lane], self.tag_high[lane]) = (lo(tag), hi(tag));
        self.slowness[lane] = (weight.recip() as f32).to_bits();
        self.labels[lane] = (runner % HEAT) as u32;
    }

    pub fn clear(&mut self, runner: usize) {
        self.labels[runner % Self::LEN] = u32::MAX;
    }
}

/// A number that orders runners nearly as their arrivals do.
pub(crate) trait Estimate {
    /// With the bits of `LANE_BITS` clear.
    fn of<V: Lanes>(proof: V::Proof, first: V, second: V, slowness: V) -> V;

    /// The greatest estimate that could still beat this one, whose runner has `score`.
    fn rival_bound(estimate: u32, score: impl FnOnce() -> u32) -> u32;
}

/// For equal weights: the top 15 bits of the score.
pub(crate) struct ByScore;

impl ByScore {
    const UNKNOWN_BITS: u32 = u32::MAX >> 15;
}

impl Estimate for ByScore {
    #[inline(always)]
    fn of<V: Lanes>(proof: V::Proof, first: V, second: V, _: V) -> V {
        draw_top(proof, first, second).and(V::splat(proof, !Self::UNKNOWN_BITS))
    }

    #[inline(always)]
    fn rival_bound(estimate: u32, _: impl FnOnce() -> u32) -> u32 {
        estimate | Self::UNKNOWN_BITS
    }
}

/// For any weights: `(u + u^2 / 2) / weight` as an `f32`, scaled by 2^63, where `u` is the score
/// over 2^32. The delay, `-ln(1 - u)`, lies between that sum and that sum over `1 - u^2`.
pub(crate) struct ByTime;

impl Estimate for ByTime {
    #[inline(always)]
    fn of<V: Lanes>(proof: V::Proof, first: V, second: V, slowness: V) -> V {
        let u = draw(proof, first, second).shr(1).to_float();
        let delay = u.add_float(V::splat(proof, 4_294_967_296f32.to_bits())).mul_float(u);
        delay.mul_float(slowness).and(V::splat(proof, !LANE_BITS))
    }

    #[inline(always)]
    fn rival_bound(estimate: u32, score: impl FnOnce() -> u32) -> u32 {
        let score = score();
        if !(2..0xf000_0000).contains(&score) {
            return u32::MAX;
        }
        let (score, u) = (score as f32, score as f32 / 4_294_967_296.0);
        // 3 covers the bit of the score that the estimate drops; 1.001 the lane bits and rounding.
        let bound = f32::from_bits(estimate) * ((1.001 * score + 3.0) / (score * (1.0 - u * u)));
        bound.to_bits() | LANE_BITS
    }
}

/// The number in its heat of the runner with this estimate.
#[inline(always)]
pub(crate) fn runner(estimate: u32) -> usize {
    (estimate & LANE_BITS) as usize
}

/// Calls `visit` with each vector of estimates for the first `len` runners of a heat.
#[inline(always)]
fn estimates<V: Lanes, E: Estimate, S>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    mut state: S,
    visit: impl Fn(S, V) -> S,
) -> S {
    let (low, high) = (V::splat(proof, lo(h)), V::splat(proof, hi(h)));
    macro_rules! visit {
        ($pack:expr, $lane:expr) => {
            let first = high.add(V::load(proof, &$pack.tag_low[$lane..]));
            let second = low.add(V::load(proof, &$pack.tag_high[$lane..]));
            let estimate = E::of(proof, first, second, V::load(proof, &$pack.slowness[$lane..]));
            state = visit(state, estimate.or(V::load(proof, &$pack.labels[$lane..])));
        };
    }
    let (whole, rest) = packs.split_at(len / Pack::LEN);
    for pack in whole {
        for vector in 0..Pack::LEN / V::COUNT {
            visit!(pack, vector * V::COUNT);
        }
    }
    if let Some(pack) = rest.first() {
        for vector in 0..(len % Pack::LEN).div_ceil(V::COUNT) {
            visit!(pack, vector * V::COUNT);
        }
    }
    state
}

/// The least and the second least estimate among the first `len` runners of a heat.
#[inline(always)]
pub(crate) fn two_least<V: Lanes, E: Estimate>(proof: V::Proof, h: u64, packs: &[Pack], len: usize) -> (u32, u32) {
    let last = V::splat(proof, u32::MAX);
    let (firsts, seconds) = estimates::<V, E, _>(
        proof,
        h,
        packs,
        len,
        (last, last),
        #[inline(always)]
        |(firsts, seconds), estimates| (firsts.min(estimates), seconds.min(firsts.max(estimates))),
    );
    let least = firsts.least();
    (least.first(), firsts.replace(least, seconds).least().first())
}

/// Folds `visit` over the runners of a heat whose estimate is at most `bound`.
#[inline(always)]
pub(crate) fn rivals<V: Lanes, E: Estimate, S>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    bound: u32,
    state: S,
    visit: impl Fn(S, usize) -> S,
) -> S {
    // Leaves out the empty lanes: no runner has an estimate of all ones.
    let bound = V::splat(proof, Ord::min(bound, u32::MAX - 1));
    estimates::<V, E, S>(
        proof,
        h,
        packs,
        len,
        state,
        #[inline(always)]
        |state, estimates| {
            let near = estimates.min(bound).equal(estimates);
            if near == 0 {
                return state;
            }
            let mut lanes = [0; MAX_LANES];
            estimates.store(&mut lanes);
            crate::slots::slots_of(0, near.into()).map(|lane| runner(lanes[lane as usize])).fold(state, &visit)
        },
    )
}
