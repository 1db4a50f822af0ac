//! The kernels of the race: one lane a node, or for a batch one lane a key.
//!
//! It computes a cheap estimate of each arrival, with the runner's number in its low half. Where
//! no other estimate is within the error of the least, that runner has won, with no logarithm
//! taken. Otherwise the caller compares those few rivals exactly.

use super::lanes::{KeyLanes, Lanes, MAX_LANES, draw_top};
use crate::primitives::{hi, lo};

/// How many runners one call can tell apart. No label is all ones.
pub(crate) const HEAT: usize = 1 << 15;
const LABEL_BITS: u32 = 0xffff;
/// How many runners, and how many zones, fit in a label together. The next zone stands for none.
pub(crate) const ZONED_HEAT: usize = 1 << 10;
pub(crate) const ZONES: u32 = 63;
/// `draw_top` gets a score wrong by at most its own value shifted right so far.
const LAST_SHIFT: u32 = 15;
const RANGE: f32 = 4_294_967_296.0;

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
    /// In a small heat, the same with the number of the runner's zone above it.
    zoned_labels: [u32; MAX_LANES],
}

impl Pack {
    pub const LEN: usize = MAX_LANES;
    pub const EMPTY: Self = Self {
        tag_low: [0; MAX_LANES],
        tag_high: [0; MAX_LANES],
        slowness: [0; MAX_LANES],
        labels: [u32::MAX; MAX_LANES],
        zoned_labels: [0; MAX_LANES],
    };

    pub fn set(&mut self, runner: usize, tag: u64, weight: f64, zone: u32) {
        let lane = runner % Self::LEN;
        (self.tag_low[lane], self.tag_high[lane]) = (lo(tag), hi(tag));
        self.slowness[lane] = (weight.recip() as f32).to_bits();
        self.labels[lane] = (runner % HEAT) as u32;
        self.zoned_labels[lane] = (zone.min(ZONES) as usize * ZONED_HEAT + runner % ZONED_HEAT) as u32;
    }

    pub fn clear(&mut self, runner: usize) {
        self.labels[runner % Self::LEN] = u32::MAX;
    }
}

/// A number that orders runners nearly as their arrivals do. Only its high half is kept.
pub(crate) trait Estimate {
    fn of<V: Lanes>(proof: V::Proof, rough_scores: V, slowness: V) -> V;

    /// The greatest estimate that could still beat this one, whose runner has `weight`.
    fn rival_bound(estimate: u32, weight: impl FnOnce() -> f64) -> u32;

    /// About the estimate of a runner of this weight that arrives at `time`, with all label bits set.
    fn at_time(time: f64, weight: f64) -> u32;
}

/// For equal weights: the top of the score.
pub(crate) struct ByScore;

impl Estimate for ByScore {
    #[inline(always)]
    fn of<V: Lanes>(_: V::Proof, rough_scores: V, _: V) -> V {
        rough_scores
    }

    #[inline(always)]
    fn rival_bound(estimate: u32, _: impl FnOnce() -> f64) -> u32 {
        // Only in the upper half of the range is a bit above the label's in doubt.
        estimate | LABEL_BITS | estimate >> LAST_SHIFT
    }

    fn at_time(time: f64, weight: f64) -> u32 {
        (time * weight * f64::from(u32::MAX)) as u32 | LABEL_BITS
    }
}

/// For any weights: `s / weight` as an `f32`, where `s` is the start of the series for the delay,
/// `u + u^2 / 2 + ...`, and `u` is the score over 2^32, right to 15 significant bits. So it is never
/// above the arrival, but for rounding. One term will do in a large field, whose winner's `u` is small.
pub(crate) struct ByTime<const TERMS: u32>;

impl<const TERMS: u32> ByTime<TERMS> {
    /// The estimate is this many times `s / weight`.
    const SCALE: f32 = if TERMS == 1 { RANGE / 2.0 } else { RANGE / 2.0 * RANGE };
}

impl<const TERMS: u32> Estimate for ByTime<TERMS> {
    #[inline(always)]
    fn of<V: Lanes>(proof: V::Proof, rough_scores: V, slowness: V) -> V {
        let u = rough_scores.shr(1).to_float();
        let s = if TERMS == 1 { u } else { u.add_float(V::splat(proof, RANGE.to_bits())).mul_float(u) };
        s.mul_float(slowness)
    }

    #[inline(always)]
    fn rival_bound(estimate: u32, weight: impl FnOnce() -> f64) -> u32 {
        // At least the true `s`, but for rounding: the score lost its last bit, and the delay adds half of one.
        let weight = weight() as f32;
        let s = f32::from_bits(estimate | LABEL_BITS) * (weight / Self::SCALE) + 4.0 / RANGE;
        // Each is at least the rest of the series, for as long as its guard holds.
        let rest = match TERMS {
            1 if s < 0.5 => s * s * (0.5 + s * 0.6),
            2 if s < 1.0 => s * s * s * (1.0 / 3.0),
            _ => return u32::MAX,
        };
        // The factor covers all rounding.
        ((s + rest) * (1.001 * Self::SCALE / weight)).to_bits() | LABEL_BITS
    }

    fn at_time(time: f64, _: f64) -> u32 {
        (time as f32 * Self::SCALE).to_bits() | LABEL_BITS
    }
}

/// The number in its heat of the runner with this estimate.
#[inline(always)]
pub(crate) fn runner(estimate: u32) -> usize {
    (estimate & LABEL_BITS) as usize
}

/// Folds `visit` over the vectors of estimates of the first `len` runners of a heat.
#[inline(always)]
fn estimates<V: Lanes, E: Estimate, S, const ZONED: bool>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    mut state: S,
    mut visit: impl FnMut(S, V) -> S,
) -> S {
    let (low, high) = (V::splat(proof, lo(h)), V::splat(proof, hi(h)));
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
    if let Some(pack) = rest.first() {
        for lane in (0..(len % Pack::LEN).div_ceil(V::COUNT)).map(|vector| vector * V::COUNT) {
            state = visit(state, estimate!(pack, lane).or(V::load(proof, &pack.labels[lane..])));
        }
    }
    state
}

/// The least estimate of a heat, and what is needed to tell whether it has a rival.
pub(crate) struct Lead<V> {
    pub least: u32,
    /// The second least estimate is among these.
    others: V,
}

impl<V: Lanes> Lead<V> {
    #[inline(always)]
    pub fn of<E: Estimate>(proof: V::Proof, h: u64, packs: &[Pack], len: usize) -> Self {
        let [firsts, seconds] = least_of_lanes::<V, E, 2, false>(proof, h, packs, len);
        let least = firsts.least();
        Self { least: least.first(), others: firsts.replace(least, seconds) }
    }

    #[inline(always)]
    pub fn has_rival(&self, proof: V::Proof, bound: u32) -> bool {
        self.others.at_most(V::splat(proof, bound)) != 0
    }
}

/// The least `N` estimates of each lane, in order.
#[inline(always)]
fn least_of_lanes<V: Lanes, E: Estimate, const N: usize, const ZONED: bool>(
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

/// The least three estimates of each lane, from which the least of a heat are taken one by one.
pub(crate) struct Queue<V>([V; 3]);

impl<V: Lanes> Queue<V> {
    #[inline(always)]
    pub fn of<E: Estimate>(proof: V::Proof, h: u64, packs: &[Pack], len: usize) -> Self {
        Self(least_of_lanes::<V, E, 3, false>(proof, h, packs, len))
    }

    /// A lane's third stays when it is taken, as a rival to itself, since what follows it is unknown.
    #[inline(always)]
    pub fn pop(&mut self) -> u32 {
        let [firsts, seconds, thirds] = self.0;
        let least = firsts.least();
        let firsts = firsts.replace(least, seconds);
        self.0 = [firsts, seconds.replace(firsts, thirds), thirds];
        least.first()
    }

    #[inline(always)]
    pub fn has_rival(&self, proof: V::Proof, bound: u32) -> bool {
        self.0[0].at_most(V::splat(proof, bound)) != 0
    }
}

/// Fills `out` with the leaders of as many zones, in a small heat that has them, and says whether
/// all are certain. Each leader takes its zone out of the race, so the steps are as many as the zones.
#[inline(always)]
pub(crate) fn zone_leaders<V: Lanes, E: Estimate>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    weight: impl Fn(usize) -> f64,
    out: &mut [u32],
) -> bool {
    let mut left = least_of_lanes::<V, E, 4, true>(proof, h, packs, len);
    // Whatever a lane did not keep lies beyond its last.
    let (unknown, gone, zone_bits) = (left[3], V::splat(proof, u32::MAX), V::splat(proof, ZONES * ZONED_HEAT as u32));
    for place in out {
        let least = left[0].min(left[1]).min(left[2].min(left[3])).least();
        let (leader, zone) = (runner(least.first()) % ZONED_HEAT, least.and(zone_bits).replace(zone_bits, gone));
        let mut others = unknown;
        unrolled!(rank < 4, {
            let rest = left[rank].replace(least, gone);
            others = others.min(rest);
            left[rank] = rest.or(left[rank].and(zone_bits).replace(zone, gone));
        });
        if leader >= len || others.at_most(V::splat(proof, E::rival_bound(least.first(), || weight(leader)))) != 0 {
            return false;
        }
        *place = leader as u32;
    }
    true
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
            crate::slots::slots_of(0, near.into()).map(|lane| runner(lanes[lane as usize])).fold(state, &visit)
        },
    )
}

/// [`front`] lists fewer runners than this.
pub(crate) const FRONT: usize = 64;

/// Lists in `sorted` the estimates of a heat that are at most `bound`, and returns their number.
/// If that is [`FRONT`] or more, it lists nothing.
#[inline(always)]
pub(crate) fn front<V: Lanes, E: Estimate>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    bound: u32,
    sorted: &mut [u32; FRONT],
) -> usize {
    let mut listed = [u32::MAX; FRONT + MAX_LANES];
    // Leaves out the empty lanes.
    let bound = V::splat(proof, Ord::min(bound, u32::MAX - 1));
    let count = estimates::<V, E, usize, false>(
        proof,
        h,
        packs,
        len,
        0,
        #[inline(always)]
        |count, estimates| {
            let near = estimates.at_most(bound);
            estimates.store_kept(near, &mut listed[count % FRONT..]);
            count + near.count_ones() as usize
        },
    );
    if count <= MAX_LANES {
        // An estimate's place is the number of those below it, which takes no branch to count.
        listed[count..][..MAX_LANES].fill(u32::MAX);
        for &estimate in &listed[..MAX_LANES] {
            let mut not_above = 0;
            for vector in listed[..MAX_LANES].chunks_exact(V::COUNT) {
                not_above += V::load(proof, vector).at_most(V::splat(proof, estimate)).count_ones() as usize;
            }
            sorted[not_above.wrapping_sub(1) % FRONT] = estimate;
        }
    } else if count < FRONT {
        sorted[..count].copy_from_slice(&listed[..count]);
        sorted[..count].sort_unstable();
    }
    count
}

/// The least and the second least estimate of a heat, for each of a vector of keys.
#[inline(always)]
pub(crate) fn leads<V: KeyLanes, E: Estimate>(
    proof: V::Proof,
    (low, high): (V, V),
    packs: &[Pack],
    len: usize,
) -> (V, V) {
    let (mut firsts, mut seconds) = (V::splat(proof, u32::MAX), V::splat(proof, u32::MAX));
    macro_rules! run {
        ($pack:expr, $lanes:expr) => {
            for lane in 0..$lanes {
                let first = high.add(V::splat(proof, $pack.tag_low[lane]));
                let second = low.add(V::splat(proof, $pack.tag_high[lane]));
                let estimates = E::of(proof, draw_top(proof, first, second), V::splat(proof, $pack.slowness[lane]));
                let estimates = estimates.with_low_half(V::splat(proof, $pack.labels[lane]));
                (firsts, seconds) = (firsts.min(estimates), seconds.min(firsts.max(estimates)));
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

#[cfg(all(test, not(target_family = "wasm")))]
mod tests {
    use super::*;
    use crate::kernel::portable::Quad;
    use crate::race::delay;

    /// Rough scores of every size, with the bits that the last step of a draw flips all set and all clear.
    fn scores() -> impl Iterator<Item = (u32, u32)> {
        let tops = (0..1u32 << 16).flat_map(|top| [top, top << 7, top << 16]);
        let rough = tops.flat_map(|x| [x, x | x >> 15, x & !(x >> 15), x | LABEL_BITS]);
        rough.map(|x| (x, x ^ x >> 15))
    }

    /// A rival that arrives no later has an estimate of at most that arrival, so the bound must cover it.
    #[test]
    fn the_estimate_and_its_bound_enclose_the_arrival() {
        check::<1>();
        check::<2>();
    }

    fn check<const TERMS: u32>() {
        for weight in [1e-9, 0.3, 1.0, 7.0, 1e15f64] {
            let slowness = Quad::splat((), (weight.recip() as f32).to_bits());
            for (rough, score) in scores() {
                let estimate = ByTime::<TERMS>::of((), Quad::splat((), rough), slowness).first();
                let latest = (delay(score) / weight * f64::from(ByTime::<TERMS>::SCALE) * 1.0001) as f32;
                assert!(f32::from_bits(estimate) <= latest);
                assert!(
                    ByTime::<TERMS>::rival_bound(estimate & !LABEL_BITS, || weight) >= latest.to_bits() | LABEL_BITS
                );
            }
        }
    }

    #[test]
    fn no_estimate_beyond_the_bound_has_a_lower_score() {
        for (rough, score) in scores() {
            let bound = ByScore::rival_bound(rough & !LABEL_BITS, || 1.0);
            let mut beyond = (1..5).filter_map(|step| (bound & !LABEL_BITS).checked_add(step << 16));
            assert!(beyond.all(|other| (other ^ other >> 15) & !LABEL_BITS > score), "{rough:#x}");
        }
    }
}
