//! Estimates of arrivals, and the bounds that make them safe. This is how a lookup avoids the logarithm.
//!
//! With `u = score / 2^32`, a runner's delay is the series `-ln(1 - u) = u + u^2/2 + u^3/3 + ...`.
//!
//! 1. With equal weights a lower score always arrives first, so the score itself will do: [`ByScore`]. That is
//!    1.4 to 2 times as fast as the next.
//! 2. Otherwise [`ByTime`] keeps the first term or two, and multiplies by a stored `1 / weight`, in `f32`. All
//!    terms are positive, so leaving some out can only lower the estimate.
//! 3. For the leader alone, `rival_bound` adds more than the terms that were left out. A winner's `u` is about
//!    one over the size of the field, so this is little, and rivals are rare. In a small field a second term
//!    keeps them rare, which gains 1.6 to 1.9 times.
//! 4. The scores are *rough*: they skip the last step of a draw, which changes only bits after the 15 highest
//!    significant ones. And an estimate gives its low half to a label. The bound allows for both, and for
//!    rounding; the tests below check that for scores of every size.

use super::pack::LABEL_BITS;
use crate::cpu::Lanes;

/// A rough score is wrong by at most its own value shifted right so far.
const LAST_SHIFT: u32 = 15;
const RANGE: f32 = 4_294_967_296.0;

/// A number that orders runners nearly as their arrivals do. Only its high half is kept.
pub(super) trait Estimate {
    /// `slowness` is `1 / weight`.
    fn of<V: Lanes>(proof: V::Proof, rough_scores: V, slowness: V) -> V;

    /// The greatest estimate that could still beat this one, whose runner has `weight`.
    fn rival_bound(estimate: u32, weight: impl FnOnce() -> f64) -> u32;

    /// About the estimate of a runner of this weight that arrives at `time`, with all label bits set.
    fn at_time(time: f64, weight: f64) -> u32;
}

/// For equal weights: the top of the score.
pub(super) struct ByScore;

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

/// For any weights: the bits of `s / weight` as an `f32`, where `s` is so many terms of the series. Positive
/// floats sort as their bits do.
pub(super) struct ByTime<const TERMS: u32>;

impl<const TERMS: u32> ByTime<TERMS> {
    /// The estimate is this many times `s / weight`, since scaling each score to below 1 would cost a step.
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
        // At least the true `s`, but for rounding: `4 / RANGE` covers the bit that `of` shifts out of
        // the score, and the 0.5 that `delay` adds to it.
        let weight = weight() as f32;
        let s = f32::from_bits(estimate | LABEL_BITS) * (weight / Self::SCALE) + 4.0 / RANGE;
        // At least the rest of the series. That is known only for a small `s`; otherwise every runner is a rival.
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

#[cfg(all(test, not(target_family = "wasm")))]
mod tests {
    use super::*;
    use crate::cpu::portable::Quad;
    use crate::race::plain::delay;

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
