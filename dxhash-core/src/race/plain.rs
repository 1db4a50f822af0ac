//! The race as the mapping defines it. Every fast routine must agree with this, and falls back on it.

use std::cmp::Ordering;
use std::ops::ControlFlow::Continue;

use crate::memory;
use crate::primitives::draw;
use crate::ranking::{FEW, Flow, Reader, attempt};
use crate::sort;

/// `-ln(v)` from IEEE operations alone, so that every CPU rounds it alike.
pub fn delay(score: u32) -> f64 {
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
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

    pub fn time_bits(self) -> u64 {
        self.time
    }

    /// For a race of equal weights, in which the scores alone decide.
    #[inline]
    pub fn among_equals(h: u64, tag: u64) -> Self {
        Self { time: 0, score: draw(h, tag) }
    }
}

/// Shows a function each runner.
type EachRunner<'a> = &'a dyn Fn(&mut dyn FnMut(u32));

/// Shows a reader the runners that finish behind `after`, by their exact arrivals. It is seldom
/// reached, so one copy serves all callers.
pub(crate) fn finish_exactly(
    runners: EachRunner<'_>,
    arrival: &dyn Fn(u32) -> Arrival,
    break_tie: &dyn Fn(u32, u32) -> Ordering,
    after: Option<u32>,
    reader: &mut dyn Reader,
) -> Flow {
    let timed = |runner| (arrival(runner), runner);
    let order = |a: &(Arrival, u32), b: &(Arrival, u32)| a.0.cmp(&b.0).then_with(|| break_tie(a.1, b.1));
    let still_running = |runner, last: Option<_>, reader: &dyn Reader| {
        let runner = reader.wants(runner).then(|| timed(runner))?;
        last.is_none_or(|last| order(&runner, &last).is_gt()).then_some(runner)
    };
    let mut last = after.map(timed);
    let mut taken = 0;

    // While the reader has taken few, a scan finds the next ones with no allocation.
    while taken < FEW && reader.depth() <= FEW {
        let mut leaders = [Default::default(); FEW + 1];
        let mut len = 0;
        runners(&mut |runner| {
            let Some(runner) = still_running(runner, last, reader) else { return };
            if len < FEW || order(&runner, &leaders[FEW - 1]).is_lt() {
                let place = leaders[..len].partition_point(|leader| order(leader, &runner).is_lt());
                leaders.copy_within(place..len, place + 1);
                leaders[place] = runner;
                len = FEW.min(len + 1);
            }
        });
        for &(_, runner) in &leaders[..len] {
            taken += usize::from(reader.wants(runner));
            reader.read(runner)?;
        }
        if len < FEW {
            return Continue(());
        }
        last = Some(leaders[FEW - 1]);
    }
    let mut count = 0;
    runners(&mut |_| count += 1);
    let mut rest = attempt(memory::with_capacity(count))?;
    runners(&mut |runner| rest.extend(still_running(runner, last, reader)));
    for (_, runner) in finishers(&mut rest, order) {
        reader.read(runner)?;
    }
    Flow::Continue(())
}

/// Yields runners in finishing order, sorting only as many as are asked for.
fn finishers<T: Copy>(mut runners: &mut [T], order: impl Fn(&T, &T) -> Ordering + Copy) -> impl Iterator<Item = T> {
    let mut stride = FEW;
    std::iter::from_fn(move || {
        stride = runners.len().min(stride * 4);
        runners.select_nth_unstable_by(stride.checked_sub(1)?, order);
        let leaders = runners.split_off_mut(..stride)?;
        sort::by(leaders, order);
        Some(leaders.iter().copied())
    })
    .flatten()
}
