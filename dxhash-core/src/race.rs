//! The race: weighted rendezvous hashing, as the mapping defines it.

use std::cmp::Ordering;

use crate::primitives::draw;

/// `-ln(v)` from IEEE operations alone, so that every CPU rounds it alike.
pub(crate) fn delay(score: u32) -> f64 {
    const RANGE: f64 = 4_294_967_296.0;
    let mut v = (RANGE - f64::from(score) - 0.5) / RANGE;
    let mut n = 0.0;
    while v < 0.5 {
        v *= 2.0;
        n += 1.0;
    }
    let z = (1.0 - v) / (1.0 + v);
    let q = z * z;
    let p = 1.0 + q * (1.0 / 3.0 + q * (1.0 / 5.0 + q * (1.0 / 7.0 + q * (1.0 / 9.0 + q * (1.0 / 11.0)))));
    n * std::f64::consts::LN_2 + 2.0 * z * p
}

/// When a key reaches a node. A tie is left to the caller, who knows the IDs or names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arrival {
    /// The bits of a positive `f64`, which sort as the number does.
    time: u64,
    score: u32,
}

impl Arrival {
    #[inline]
    pub fn new(h: u64, tag: u64, weight: f64) -> Self {
        let score = draw(h, tag);
        Self { time: (delay(score) / weight).to_bits(), score }
    }

    /// For a race of equal weights, in which the scores alone decide.
    #[inline]
    pub fn among_equals(h: u64, tag: u64) -> Self {
        Self { time: 0, score: draw(h, tag) }
    }
}

/// Yields runners in finishing order, sorting only as many as are asked for.
pub(crate) fn finishers<T: Copy>(
    mut runners: &mut [T],
    order: impl Fn(&T, &T) -> Ordering + Copy,
) -> impl Iterator<Item = T> {
    let mut stride = 1;
    std::iter::from_fn(move || {
        stride = runners.len().min(stride * 4);
        runners.select_nth_unstable_by(stride.checked_sub(1)?, order);
        let leaders = runners.split_off_mut(..stride)?;
        leaders.sort_unstable_by(order);
        Some(leaders.iter().copied())
    })
    .flatten()
}
