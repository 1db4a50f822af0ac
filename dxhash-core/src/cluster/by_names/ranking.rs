//! The finishing order of the race.
//!
//! The kernel's estimates order the first few runners, unless two are too close to call. It then
//! lists the *front*: the runners whose estimates lie below a bound, sorted, of which only close
//! neighbours are compared exactly. A reader that outlasts that gets a wider one, and then the plain race.

use std::marker::PhantomData;
use std::ops::ControlFlow::Continue;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::ByNames;
use crate::cluster::roster::Roster;
use crate::kernel::lanes::MAX_LANES;
use crate::kernel::race::{self, ByScore, ByTime, Estimate, FRONT, HEAT, Queue, ZONED_HEAT};
use crate::kernel::{Cpu, Job};
use crate::primitives::mix;
use crate::race::run_off;
use crate::ranking::{Flow, Reader, until};

/// For each front, the greatest depth that it nearly always covers, and its mean size.
const SIZES: [(usize, usize); 2] = [(8, 11), (24, 36)];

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
        let (h, mut shown, mut flow) = (mix(digest ^ self.salt), Shown::default(), Continue(()));
        if self.runners.len() <= HEAT && reader.depth() <= SIZES[0].0 {
            self.kernel.run(Leaders { race: self, h, reader, shown: &mut shown, flow: &mut flow });
        }
        flow?;
        self.rank_others(roster, h, shown, reader)
    }

    /// Fills `out` with the leaders of as many zones, unless the ranking must be read for that.
    /// There are zones enough, and their numbers are below [`race::ZONES`].
    #[inline(always)]
    pub fn zone_leaders(&self, digest: u64, out: &mut [u32]) -> bool {
        let mut is_certain = false;
        if self.runners.len() <= ZONED_HEAT && out.len() <= SIZES[0].0 {
            self.kernel.run(ZoneLeaders { race: self, h: mix(digest ^ self.salt), out, is_certain: &mut is_certain });
        }
        is_certain
    }

    #[inline(never)]
    fn rank_others(&self, roster: &Roster, h: u64, mut shown: Shown, reader: &mut dyn Reader) -> Flow {
        let depth = if self.runners.len() <= HEAT { reader.depth() } else { usize::MAX };
        for front in (0..SIZES.len()).filter(|&front| depth <= SIZES[front].0) {
            match self.weight_steps {
                0 => self.rank_front::<ByScore>(roster, h, front, &mut shown, reader)?,
                _ => self.rank_front::<ByTime<2>>(roster, h, front, &mut shown, reader)?,
            }
        }
        let arrival = |node| self.arrival(h, &self.runners[roster[node].place as usize]);
        let by_name = |a, b| roster[a].name().cmp(roster[b].name());
        let runners = |visit: &mut dyn FnMut(u32)| self.runners.iter().for_each(|runner| visit(runner.node));
        run_off(&runners, &arrival, &by_name, shown.last, reader)
    }

    fn rank_front<E: Estimate>(
        &self,
        roster: &Roster,
        h: u64,
        front: usize,
        shown: &mut Shown,
        reader: &mut dyn Reader,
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
}

/// Shows a reader the leaders, for as long as their estimates alone make their order certain.
struct Leaders<'a, R> {
    race: &'a ByNames,
    h: u64,
    reader: &'a mut R,
    shown: &'a mut Shown,
    flow: &'a mut Flow,
}

impl<R: Reader> Leaders<'_, R> {
    #[inline(always)]
    fn show<C: Cpu, E: Estimate>(&mut self, cpu: C) -> Flow {
        let ByNames { runners, packs, .. } = self.race;
        let (mut queue, mut last) = (Queue::<C::Lanes>::of::<E>(cpu.proof(), self.h, packs, runners.len()), None);
        for len in 0..runners.len() {
            let least = queue.pop();
            let leader = &runners[race::runner(least)];
            if queue.has_rival(cpu.proof(), E::rival_bound(least, || leader.weight)) {
                *self.shown = Shown { len, last };
                return Continue(());
            }
            self.reader.read(leader.node)?;
            last = Some(leader.node);
        }
        until(true)
    }
}

impl<R: Reader> Job for Leaders<'_, R> {
    #[inline(always)]
    fn run<C: Cpu>(mut self, cpu: C) {
        *self.flow = match self.race.weight_steps {
            0 => self.show::<C, ByScore>(cpu),
            _ => self.show::<C, ByTime<2>>(cpu),
        };
    }
}

struct ZoneLeaders<'a> {
    race: &'a ByNames,
    h: u64,
    out: &'a mut [u32],
    is_certain: &'a mut bool,
}

impl Job for ZoneLeaders<'_> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { race: ByNames { runners, packs, weight_steps, .. }, h, out, is_certain } = self;
        let weight = |runner: usize| runners[runner].weight;
        *is_certain = match weight_steps {
            0 => race::zone_leaders::<C::Lanes, ByScore>(cpu.proof(), h, packs, runners.len(), weight, out),
            _ => race::zone_leaders::<C::Lanes, ByTime<2>>(cpu.proof(), h, packs, runners.len(), weight, out),
        };
        if *is_certain {
            out.iter_mut().for_each(|leader| *leader = runners[*leader as usize].node);
        }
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
