//! The finishing order of the race.
//!
//! The kernel lists the *front*: the few runners whose estimates lie below a bound, sorted. Only
//! neighbours that are too close to call are compared exactly. A reader that outlasts the front
//! gets a wider one, and then the plain race.

use std::marker::PhantomData;
use std::ops::ControlFlow::Continue;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::ByNames;
use crate::cluster::roster::Roster;
use crate::kernel::lanes::MAX_LANES;
use crate::kernel::race::{self, ByScore, ByTime, Estimate, FRONT, HEAT};
use crate::kernel::{Cpu, Job};
use crate::primitives::mix;
use crate::race::run_off;
use crate::ranking::{Flow, Reader, until};

/// For each front, the greatest depth that it nearly always covers, and its mean size.
const SIZES: [(usize, usize); 3] = [(4, 9), (8, 11), (24, 36)];

/// The bound of each front, or 0 until a ranking needs it: a change need then not visit every runner.
#[derive(Default)]
pub(super) struct Fronts([AtomicU32; SIZES.len()]);

/// How much of the ranking a reader has seen.
#[derive(Default)]
struct Shown {
    len: usize,
    last: Option<u32>,
}

impl ByNames {
    /// Shows a reader the key's ranking.
    #[inline(always)]
    pub fn rank(&self, roster: &Roster, digest: u64, reader: &mut impl Reader) -> Flow {
        let (h, mut shown) = (mix(digest ^ self.salt), Shown::default());
        let mut depth = if self.runners.len() <= HEAT { reader.depth() } else { usize::MAX };
        while let Some(front) = SIZES.iter().position(|&(covered, _)| depth <= covered) {
            match self.weight_steps {
                0 => self.rank_front::<ByScore>(roster, h, front, &mut shown, reader)?,
                _ => self.rank_front::<ByTime<2>>(roster, h, front, &mut shown, reader)?,
            }
            depth = SIZES[front.max(1)].0 + 1;
        }
        self.rank_rest(roster, h, shown.last, reader)
    }

    #[inline(always)]
    fn rank_front<E: Estimate>(
        &self,
        roster: &Roster,
        h: u64,
        front: usize,
        shown: &mut Shown,
        reader: &mut impl Reader,
    ) -> Flow {
        let bound = match self.fronts.0[front].load(Relaxed) {
            0 => self.find_bound::<E>(front),
            bound => bound,
        };
        let (mut sorted, mut len) = ([0; FRONT], 0);
        self.kernel.run(Front::<E> { race: self, h, bound, sorted: &mut sorted, len: &mut len, estimate: PhantomData });
        let Some(sorted) = sorted[..FRONT - 1].get_mut(..len) else { return Continue(()) };
        for place in 0..len {
            let rivals = E::rival_bound(sorted[place], || self.runners[race::runner(sorted[place])].weight);
            if rivals > bound && len < self.runners.len() {
                return Continue(());
            }
            if sorted.get(place + 1).is_some_and(|&next| next <= rivals) {
                self.settle(roster, h, &mut sorted[place..], rivals);
            }
            if place >= shown.len {
                let node = self.runners[race::runner(sorted[place])].node;
                reader.read(node)?;
                *shown = Shown { len: place + 1, last: Some(node) };
            }
        }
        until(len == self.runners.len())
    }

    /// Moves the earliest of the runners whose estimates are at most `rivals` to the start.
    #[inline(never)]
    fn settle(&self, roster: &Roster, h: u64, sorted: &mut [u32], rivals: u32) {
        let runners = sorted.iter().take_while(|&&estimate| estimate <= rivals);
        let runners = runners.map(|&estimate| &self.runners[race::runner(estimate)]);
        let earliest =
            runners.enumerate().min_by_key(|(_, runner)| (self.arrival(h, runner), roster[runner.node].name()));
        if let Some((place, _)) = earliest {
            sorted[..=place].rotate_right(1);
        }
    }

    /// The estimate by which a front's mean number of runners have arrived. A runner counts as
    /// `time * weight`, but at most as 1, so each turn sets aside those that are sure to be there.
    #[cold]
    fn find_bound<E: Estimate>(&self, front: usize) -> u32 {
        let (size, mut time, mut sure) = (SIZES[front].1, 0.0, None);
        let bound = loop {
            if self.runners.len() <= size.max(MAX_LANES) {
                break u32::MAX;
            }
            let weights = self.runners.iter().map(|runner| runner.weight);
            let arrived = weights.clone().filter(|weight| time * weight >= 1.0).count();
            if arrived >= size || sure.is_some_and(|sure| arrived <= sure) {
                break E::at_time(time, self.runners[0].weight);
            }
            time = (size - arrived) as f64 / weights.filter(|weight| time * weight < 1.0).sum::<f64>();
            sure = Some(arrived);
        };
        self.fronts.0[front].store(bound, Relaxed);
        bound
    }

    fn rank_rest(&self, roster: &Roster, h: u64, after: Option<u32>, reader: &mut dyn Reader) -> Flow {
        let arrival = |node| self.arrival(h, &self.runners[roster[node].place as usize]);
        let by_name = |a, b| roster[a].name().cmp(roster[b].name());
        run_off(&|visit| self.runners.iter().for_each(|runner| visit(runner.node)), &arrival, &by_name, after, reader)
    }
}

struct Front<'a, E> {
    race: &'a ByNames,
    h: u64,
    bound: u32,
    sorted: &'a mut [u32; FRONT],
    len: &'a mut usize,
    estimate: PhantomData<E>,
}

impl<E: Estimate> Job for Front<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { race, h, bound, sorted, len, .. } = self;
        *len = race::front::<C::Lanes, E>(cpu.proof(), h, &race.packs, race.runners.len(), bound, sorted);
    }
}
