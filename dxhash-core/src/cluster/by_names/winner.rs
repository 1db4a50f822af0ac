//! Who wins the race, for one key and for a batch.

use std::marker::PhantomData;

use super::{ByNames, Runner};
use crate::cluster::roster::Roster;
use crate::kernel::lanes::{KeyLanes, Lanes, MAX_LANES};
use crate::kernel::race::{self, ByScore, ByTime, Estimate, HEAT, Lead, Pack};
use crate::kernel::{Cpu, Entry, Job, Routine};
use crate::primitives::mix;
use crate::router::NONE;

/// In a larger field, too many keys of a batch would need a second look.
const MAX_BATCH_RUNNERS: usize = 4096;

impl ByNames {
    pub(super) fn choose_winner(&self) -> Entry<Self> {
        match (self.runners.len(), self.weight_steps) {
            (0 | 1, _) => self.kernel.entry::<Small>(),
            (..=HEAT, 0) => self.kernel.entry::<OneHeat<ByScore>>(),
            (..=32, _) => self.kernel.entry::<OneHeat<ByTime<2>>>(),
            (..=HEAT, _) => self.kernel.entry::<OneHeat<ByTime<1>>>(),
            _ => self.kernel.entry::<ManyHeats>(),
        }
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

    /// Answers `digests` in `out`, which is as long. Some node is active.
    pub fn lookup_many(&self, roster: &Roster, digests: &[u64], out: &mut [u32]) {
        match (self.runners.len(), self.weight_steps) {
            (2..=MAX_BATCH_RUNNERS, 0) => self.kernel.run(Batch::<ByScore>(self, digests, out, PhantomData)),
            (2..=32, _) => self.kernel.run(Batch::<ByTime<2>>(self, digests, out, PhantomData)),
            (2..=MAX_BATCH_RUNNERS, _) => self.kernel.run(Batch::<ByTime<1>>(self, digests, out, PhantomData)),
            _ => out.fill(NONE),
        }
        for (nodes, digests) in out.chunks_mut(MAX_LANES).zip(digests.chunks(MAX_LANES)) {
            // Nearly all are answered, and a test with no early exit takes a vector at a time.
            if nodes.iter().fold(false, |any, &node| any | (node == NONE)) {
                for (node, &digest) in nodes.iter_mut().zip(digests).filter(|(node, _)| **node == NONE) {
                    *node = self.lookup(roster, digest);
                }
            }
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
pub(super) struct Small;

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

/// Labels cannot tell so many apart, so the heats only set the bound of a photo finish.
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

/// Answers the keys whose winner is clear, and gives the others [`NONE`].
struct Batch<'a, E>(&'a ByNames, &'a [u64], &'a mut [u32], PhantomData<E>);

impl<E: Estimate> Job for Batch<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self(race, digests, out, _) = self;
        let mut vectors = out.chunks_exact_mut(C::KeyLanes::COUNT);
        for (out, digests) in vectors.by_ref().zip(digests.chunks_exact(C::KeyLanes::COUNT)) {
            let hashes = C::KeyLanes::hash(cpu.proof(), digests, race.salt);
            let leads = race::leads::<_, E>(cpu.proof(), hashes, &race.packs, race.runners.len());
            let (mut firsts, mut seconds) = ([0; MAX_LANES], [0; MAX_LANES]);
            leads.0.store(&mut firsts);
            leads.1.store(&mut seconds);
            for ((node, first), second) in out.iter_mut().zip(firsts).zip(seconds) {
                let leader = race::runner(first);
                let is_clear = second > E::rival_bound(first, || race.runners[leader].weight);
                *node = if is_clear { race.nodes[leader] } else { NONE };
            }
        }
        vectors.into_remainder().fill(NONE);
    }
}
