//! Replicas spread over zones. The ranking is taken in *passes*, each with the best remaining node of every zone,
//! and one reading of it serves all passes.

use std::ops::ControlFlow::Continue;

use super::roster::Roster;
use super::{Cluster, Placer};
use crate::Result;
use crate::race::ZONES;
use crate::ranking::{FEW, Flow, NONE, Ranks, Reader, Tally, attempt, outcome, until, with_scratch};

impl Cluster {
    /// Fills `out`, which is no longer than the ranking.
    pub(super) fn spread(&self, placed: u64, out: &mut [u32]) -> Result<usize> {
        let roster = &self.roster;
        let count = out.len();
        if count <= 1 || self.zones.pass_sizes[0] == self.zones.active() {
            return self.fill(placed, out);
        }
        if count <= self.zones.pass_sizes[0] && self.zones.number_limit() <= ZONES as usize {
            if matches!(&self.placer, Placer::Names(names) if names.race.zone_leaders(placed, out)) {
                return Ok(count);
            }
            outcome(self.rank_all(placed, &mut OnePass { roster, out, len: 0, met: 0 }))?;
            return Ok(count);
        }
        with_scratch(count, |places| {
            let mut passes = 0;
            let mut start = 0;
            while start < count {
                places[passes] = start as u32;
                start += self.zones.pass_sizes[passes];
                passes += 1;
            }
            let places = &mut places[..passes];
            outcome(self.rank_all(placed, &mut Passes { roster, out, places, met: Tally::new(), missing: count }))
        })?;
        Ok(count)
    }
}

/// About every other node is of a zone that has had its turn. Only many replicas may ask for a
/// depth that allocates.
fn depth_for(count: usize) -> usize {
    (2 * count).min(FEW).max(count)
}

/// A node belongs to the pass given by how many of its zone came before it. The size of each pass
/// is known, so each has its stretch of the answer, and the walk can stop early.
struct Passes<'a> {
    roster: &'a Roster,
    out: &'a mut [u32],
    /// For each pass, where its next node goes. Only the last can have more nodes than room.
    places: &'a mut [u32],
    met: Tally,
    missing: usize,
}

impl Passes<'_> {
    fn open_pass(&self, zone: u32) -> Option<usize> {
        let pass = self.met.count(zone) as usize;
        ((*self.places.get(pass)? as usize) < self.out.len()).then_some(pass)
    }
}

impl Reader for Passes<'_> {
    fn depth(&self) -> usize {
        depth_for(self.out.len())
    }

    fn wants(&self, node: u32) -> bool {
        self.open_pass(self.roster[node].zone_number).is_some()
    }

    fn read(&mut self, node: u32) -> Flow {
        let zone = self.roster[node].zone_number;
        let Some(pass) = self.open_pass(zone) else { return Continue(()) };
        if zone != NONE {
            attempt(self.met.add(zone))?;
        }
        self.out[self.places[pass] as usize] = node;
        self.places[pass] += 1;
        self.missing -= 1;
        until(self.missing == 0)
    }
}

/// The usual case, with no branch on a node's zone: there are zones enough, and a word has a bit for each.
/// It is 1.6 times as fast as [`Passes`].
struct OnePass<'a> {
    roster: &'a Roster,
    out: &'a mut [u32],
    len: usize,
    met: u64,
}

impl OnePass<'_> {
    /// 0 for no zone.
    #[inline(always)]
    fn bit(&self, node: u32) -> u64 {
        1u64.wrapping_shl(self.roster[node].zone_number) & u64::MAX >> 1
    }
}

impl Reader for OnePass<'_> {
    #[inline(always)]
    fn depth(&self) -> usize {
        depth_for(self.out.len())
    }

    fn wants(&self, node: u32) -> bool {
        self.met & self.bit(node) == 0
    }

    #[inline(always)]
    fn read(&mut self, node: u32) -> Flow {
        let bit = self.bit(node);
        self.out[self.len] = node;
        self.len += usize::from(self.met & bit == 0);
        self.met |= bit;
        until(self.len == self.out.len())
    }
}
