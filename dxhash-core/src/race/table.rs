//! Who won the race of each partition, so that a lookup is one load.
//!
//! A change mends the table, and runs no race that it cannot affect:
//!
//! - A runner that slows or leaves can only lose partitions, so only its own are run again.
//! - A runner that joins or speeds up can only win some, so it is compared with the owner of each. A test without
//!   a logarithm rules out nearly all of them, which is 4 times as fast.

use super::choice::Race;
use super::field::Entrants;
use crate::primitives::draw;
use crate::ranking::NONE;
use crate::{Result, memory};

/// How many partitions race in one batch.
const BLOCK: usize = 256;
/// Mending the table for one change costs about as much as this many runners add to a build.
const RUNNERS_A_CHANGE: usize = 32;

/// For each partition, the place of its runner.
pub(crate) struct Table(Vec<u16>);

impl Table {
    pub fn build(race: &Race, entrants: &dyn Entrants, partitions: u32) -> Result<Self> {
        let mut table = Self(memory::zeroed(partitions as usize)?);
        // Zeros give every partition to place 0, so all of them are run.
        table.rerun(race, entrants, 0, 0);
        Ok(table)
    }

    /// Whether mending it for so many changes costs less than building it anew.
    pub fn is_worth_mending(race: &Race, changes: usize) -> bool {
        changes <= 1 + race.field().len() / RUNNERS_A_CHANGE
    }

    pub fn try_clone(&self) -> Result<Self> {
        memory::copy(&self.0).map(Self)
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.0)
    }

    /// The node of a partition, or [`NONE`].
    #[inline(always)]
    pub fn owner(&self, race: &Race, partition: u64) -> u32 {
        race.field().nodes.get(usize::from(self.0[partition as usize])).copied().unwrap_or(NONE)
    }

    /// [`owner`](Self::owner) for a batch. The field is not empty.
    pub fn owners(&self, race: &Race, partitions: &[u64], out: &mut [u32]) {
        for (node, &partition) in out.iter_mut().zip(partitions) {
            *node = race.field().nodes[usize::from(self.0[partition as usize])];
        }
    }

    /// Runs again the races that the runner at `place` had won. If it has left, `moved` is the old place of the
    /// runner that filled its gap; otherwise it is `place` again.
    pub fn rerun(&mut self, race: &Race, entrants: &dyn Entrants, place: usize, moved: usize) {
        if race.field().len() == 0 {
            return;
        }
        let (owners, place, moved) = (&mut self.0, place as u16, moved as u16);
        let (mut partitions, mut winners, mut len) = ([0; 2 * BLOCK], [0; 2 * BLOCK], 0);
        for start in (0..owners.len()).step_by(BLOCK) {
            let end = owners.len().min(start + BLOCK);
            // Every partition is written down, but only the runner's own move the end of the list: no branch.
            for (partition, owner) in (start as u64..).zip(&mut owners[start..end]) {
                partitions[len % (2 * BLOCK)] = partition;
                len += usize::from(*owner == place);
                *owner = if *owner == moved { place } else { *owner };
            }
            if len >= BLOCK || end == owners.len() {
                race.lookup_many(entrants, &partitions[..len], &mut winners[..len]);
                for (&partition, &winner) in partitions.iter().zip(&winners).take(std::mem::take(&mut len)) {
                    owners[partition as usize] = entrants.place(winner) as u16;
                }
            }
        }
    }

    /// Gives the runner at `place`, which is new or faster, each partition whose owner it beats.
    pub fn challenge(&mut self, race: &Race, entrants: &dyn Entrants, place: usize) {
        let field = race.field();
        let challenger = &field.runners[place];
        for (partition, owner) in (0..).zip(&mut self.0) {
            let (h, holder) = (field.hash(partition), &field.runners[usize::from(*owner)]);
            let [ours, theirs] = [challenger, holder].map(|runner| (draw(h, runner.tag), runner.weight));
            if !is_clearly_later(ours, theirs)
                && matches!(field.earliest(entrants, h, [holder, challenger].into_iter()), Some((_, 1)))
            {
                *owner = place as u16;
            }
        }
    }
}

/// Whether the first runner arrives after the second for certain, found with no logarithm: a delay
/// lies between `u` and `u / (1 - u)`, where `u` is the score's share of its range.
#[inline(always)]
fn is_clearly_later((score, weight): (u32, f64), (other_score, other_weight): (u32, f64)) -> bool {
    const RANGE: f64 = 4_294_967_296.0;
    let other = f64::from(other_score) + 1.0;
    f64::from(score) * (RANGE - other) * other_weight > other * weight * (1.001 * RANGE)
}
