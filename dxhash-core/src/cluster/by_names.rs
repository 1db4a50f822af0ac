//! The `names` placement: every active node runs in the race.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use xxhash_rust::xxh3::xxh3_64;

use super::node::Standing;
use super::roster::Roster;
use crate::kernel::race::{self, ByScore, ByTime, Estimate, HEAT, Lead, Pack};
use crate::kernel::{Cpu, Entry, Job, Kernel, Routine};
use crate::primitives::{mix, salt};
use crate::race::{Arrival, finishers};
use crate::router::NONE;
use crate::{Result, memory};

#[derive(Clone, Copy)]
struct Runner {
    tag: u64,
    weight: f64,
    node: u32,
}

pub(super) struct ByNames {
    runners: Vec<Runner>,
    /// The same runners, for the kernel.
    packs: Vec<Pack>,
    /// How many neighbouring runners differ in weight. It is 0 when all weights are equal.
    weight_steps: usize,
    salt: u64,
    kernel: Kernel,
    winner: Entry<Self>,
}

impl ByNames {
    pub fn new(seed: u64) -> Self {
        let kernel = Kernel::chosen();
        let winner = kernel.entry::<Small>();
        Self { runners: Vec::new(), packs: Vec::new(), weight_steps: 0, salt: salt(seed), kernel, winner }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let (runners, packs) = (memory::copy(&self.runners)?, memory::copy(&self.packs)?);
        Ok(Self { runners, packs, winner: self.choose_winner(), ..*self })
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
        self.winner = self.choose_winner();
    }

    fn choose_winner(&self) -> Entry<Self> {
        match (self.runners.len(), self.weight_steps) {
            (0 | 1, _) => self.kernel.entry::<Small>(),
            (..=HEAT, 0) => self.kernel.entry::<OneHeat<ByScore>>(),
            (..=32, _) => self.kernel.entry::<OneHeat<ByTime<2>>>(),
            (..=HEAT, _) => self.kernel.entry::<OneHeat<ByTime<1>>>(),
            _ => self.kernel.entry::<ManyHeats>(),
        }
    }

    /// Makes sure that `apply` will not allocate.
    pub fn prepare(&mut self, now: Standing, next: Standing) -> Result<()> {
        if next.is_active() && !now.is_active() {
            self.runners.try_reserve(1)?;
            self.packs.try_reserve(usize::from(self.runners.len().is_multiple_of(Pack::LEN)))?;
        }
        Ok(())
    }

    /// Takes a node from its present standing to the next.
    pub fn apply(&mut self, roster: &mut Roster, index: u32, next: Standing) {
        let node = &roster[index];
        let runner = Runner { tag: xxh3_64(node.name().as_bytes()), weight: next.weight, node: index };
        if node.is_active() {
            let (place, last) = (node.place as usize, self.pop());
            if last.node != index {
                self.replace(place, last);
                roster[last.node].place = place as u32;
            }
        }
        if next.is_active() {
            roster[index].place = self.runners.len() as u32;
            self.push(runner);
        }
        self.winner = self.choose_winner();
    }

    fn steps_around(&self, place: usize) -> usize {
        let neighbours = &self.runners[place.saturating_sub(1)..self.runners.len().min(place + 2)];
        neighbours.windows(2).filter(|pair| pair[0].weight != pair[1].weight).count()
    }

    fn push(&mut self, runner: Runner) {
        let place = self.runners.len();
        self.runners.push(runner);
        self.packs.resize(self.runners.len().div_ceil(Pack::LEN), Pack::EMPTY);
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight);
        self.weight_steps += self.steps_around(place);
    }

    fn pop(&mut self) -> Runner {
        let place = self.runners.len() - 1;
        self.weight_steps -= self.steps_around(place);
        self.packs[place / Pack::LEN].clear(place);
        self.packs.truncate(place.div_ceil(Pack::LEN));
        self.runners.swap_remove(place)
    }

    fn replace(&mut self, place: usize, runner: Runner) {
        self.weight_steps -= self.steps_around(place);
        self.runners[place] = runner;
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight);
        self.weight_steps += self.steps_around(place);
    }

    /// The index of the key's node, or [`NONE`].
    #[inline(always)]
    pub fn lookup(&self, roster: &Roster, digest: u64) -> u32 {
        match self.winner.call(self, digest) {
            NONE => self.break_tie(roster, digest),
            node => node,
        }
    }

    #[cold]
    fn break_tie(&self, roster: &Roster, digest: u64) -> u32 {
        let h = mix(digest ^ self.salt);
        let first = self.runners.iter().min_by_key(|runner| (self.arrival(h, runner), roster[runner.node].name()));
        first.map_or(NONE, |runner| runner.node)
    }

    /// Shows `visit` the key's ranking, until it breaks off.
    pub fn rank(&self, roster: &Roster, digest: u64, mut visit: impl FnMut(u32) -> ControlFlow<()>) -> Result<()> {
        let winner = self.lookup(roster, digest);
        if winner == NONE || visit(winner).is_break() {
            return Ok(());
        }
        let h = mix(digest ^ self.salt);
        let mut field = memory::with_capacity(self.runners.len())?;
        field.extend(self.runners.iter().map(|runner| (self.arrival(h, runner), runner.node)));
        let order = |a: &(Arrival, u32), b: &(Arrival, u32)| {
            a.0.cmp(&b.0).then_with(|| roster[a.1].name().cmp(roster[b.1].name()))
        };
        let _ = finishers(&mut field, order).skip(1).try_for_each(|(_, node)| visit(node));
        Ok(())
    }

    #[inline]
    fn arrival(&self, h: u64, runner: &Runner) -> Arrival {
        match self.weight_steps {
            0 => Arrival::among_equals(h, runner.tag),
            _ => Arrival::new(h, runner.tag, runner.weight),
        }
    }

    fn heats(&self) -> impl Iterator<Item = (&[Pack], &[Runner])> {
        self.packs.chunks(HEAT / Pack::LEN).zip(self.runners.chunks(HEAT))
    }

    /// The winner among the runners whose estimate is at most `bound`. [`NONE`] on a tie.
    #[cold]
    fn photo_finish<E: Estimate>(&self, cpu: impl Cpu, h: u64, bound: u32) -> u32 {
        let mut winner = NONE;
        cpu.run(PhotoFinish::<E> { race: self, h, bound, winner: &mut winner, estimate: PhantomData });
        winner
    }
}

/// A race of one runner or none.
struct Small;

impl Routine for Small {
    type Table = ByNames;

    #[inline(always)]
    fn run<C: Cpu>(_: C, race: &ByNames, _: u64) -> u32 {
        race.runners.first().map_or(NONE, |runner| runner.node)
    }
}

struct OneHeat<E>(PhantomData<E>);

impl<E: Estimate> Routine for OneHeat<E> {
    type Table = ByNames;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, race: &ByNames, digest: u64) -> u32 {
        let h = mix(digest ^ race.salt);
        let lead = Lead::<C::Lanes>::of::<E>(cpu.proof(), h, &race.packs, race.runners.len());
        let leader = &race.runners[race::runner(lead.least)];
        let bound = E::rival_bound(lead.least, || leader.weight);
        if lead.has_rival(cpu.proof(), bound) { race.photo_finish::<E>(cpu, h, bound) } else { leader.node }
    }
}

/// Among so many, the leader nearly always has a rival.
struct ManyHeats;

impl Routine for ManyHeats {
    type Table = ByNames;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, race: &ByNames, digest: u64) -> u32 {
        let h = mix(digest ^ race.salt);
        let mut bound = u32::MAX;
        for (packs, runners) in race.heats() {
            let least = Lead::<C::Lanes>::of::<ByTime<1>>(cpu.proof(), h, packs, runners.len()).least;
            bound = bound.min(ByTime::<1>::rival_bound(least, || runners[race::runner(least)].weight));
        }
        race.photo_finish::<ByTime<1>>(cpu, h, bound)
    }
}

/// Compares exactly the runners whose estimates are too close to call.
struct PhotoFinish<'a, E> {
    race: &'a ByNames,
    h: u64,
    bound: u32,
    winner: &'a mut u32,
    estimate: PhantomData<E>,
}

impl<E: Estimate> Job for PhotoFinish<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { race, h, bound, winner, .. } = self;
        let mut best = None;
        for (packs, runners) in race.heats() {
            let compare = |best, rival: usize| {
                let arrival = race.arrival(h, &runners[rival]);
                match best {
                    Some((earliest, _)) if earliest < arrival => best,
                    Some((earliest, _)) if earliest == arrival => Some((earliest, NONE)),
                    _ => Some((arrival, runners[rival].node)),
                }
            };
            best = race::rivals::<C::Lanes, E, _>(cpu.proof(), h, packs, runners.len(), bound, best, compare);
        }
        *winner = best.map_or(NONE, |(_, node)| node);
    }
}
