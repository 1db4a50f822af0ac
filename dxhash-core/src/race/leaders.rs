//! The first few nodes of a ranking, straight from the registers of one scan.
//!
//! Each lane keeps its three least estimates, as a small queue. The least of all the lanes' heads is the next
//! runner, if no other head is within its rival bound; then that lane moves up. At the first doubt this stops, and
//! leaves the rest to `shortlist`. For three replicas it is twice as fast as that.

use std::ops::ControlFlow::Continue;

use super::estimate::{ByScore, ByTime, Estimate};
use super::field::Field;
use super::pack::{Pack, place_of};
use super::scan::least_of_lanes;
use crate::cpu::{Cpu, Job, Lanes};
use crate::ranking::{Flow, Reader, until};

/// How much of the ranking a reader has seen.
#[derive(Default)]
pub(super) struct Shown {
    pub len: usize,
    pub last: Option<u32>,
}

/// Shows a reader the leaders of a field of one section, for as long as estimates alone make their order certain.
#[inline(always)]
pub(super) fn show(field: &Field, h: u64, shown: &mut Shown, reader: &mut impl Reader) -> Flow {
    let mut flow = Continue(());
    field.kernel.run(Leaders { field, h, reader, shown, flow: &mut flow });
    flow
}

struct Leaders<'a, R> {
    field: &'a Field,
    h: u64,
    reader: &'a mut R,
    shown: &'a mut Shown,
    flow: &'a mut Flow,
}

impl<R: Reader> Leaders<'_, R> {
    #[inline(always)]
    fn show<C: Cpu, E: Estimate>(&mut self, cpu: C) -> Flow {
        let Field { runners, packs, .. } = self.field;
        let mut queue = LeastThree::<C::Lanes>::of::<E>(cpu.proof(), self.h, packs, runners.len());
        let mut last = None;
        for len in 0..runners.len() {
            let least = queue.pop();
            let leader = &runners[place_of(least)];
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
        *self.flow =
            if self.field.has_equal_weights() { self.show::<C, ByScore>(cpu) } else { self.show::<C, ByTime<2>>(cpu) };
    }
}

/// The least three estimates of each lane, from which the least of a section are taken one by one.
struct LeastThree<V>([V; 3]);

impl<V: Lanes> LeastThree<V> {
    #[inline(always)]
    fn of<E: Estimate>(proof: V::Proof, h: u64, packs: &[Pack], len: usize) -> Self {
        Self(least_of_lanes::<V, E, 3, false>(proof, h, packs, len))
    }

    /// What follows a lane's third is unknown. So that one stays when it is taken, where it counts as its own rival
    /// and ends the reading.
    #[inline(always)]
    fn pop(&mut self) -> u32 {
        let [firsts, seconds, thirds] = self.0;
        let least = firsts.least();
        let firsts = firsts.replace(least, seconds);
        self.0 = [firsts, seconds.replace(firsts, thirds), thirds];
        least.first()
    }

    #[inline(always)]
    fn has_rival(&self, proof: V::Proof, bound: u32) -> bool {
        self.0[0].at_most(V::splat(proof, bound)) != 0
    }
}
