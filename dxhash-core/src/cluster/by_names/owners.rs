//! The table of who won each partition's race, and how a change mends it.

use super::ByNames;
use crate::cluster::roster::Roster;
use crate::primitives::{draw, mix};
use crate::race::is_clearly_later;
use crate::router::NONE;
use crate::{Result, memory};

/// How many partitions race in one batch.
const BLOCK: usize = 256;
/// Mending the table for one change costs about as much as this many runners add to a build.
const RUNNERS_A_CHANGE: usize = 32;

impl ByNames {
    /// The index of the node of a digest, or with a table of a partition; or [`NONE`].
    #[inline(always)]
    pub fn owner(&self, roster: &Roster, placed: u64) -> u32 {
        if self.owners.is_empty() {
            return self.lookup(roster, placed);
        }
        self.nodes.get(usize::from(self.owners[placed as usize])).copied().unwrap_or(NONE)
    }

    /// [`owner`](Self::owner) for a batch. Some node is active.
    pub fn owners_of(&self, roster: &Roster, placed: &[u64], out: &mut [u32]) {
        if self.owners.is_empty() {
            return self.lookup_many(roster, placed, out);
        }
        for (node, &partition) in out.iter_mut().zip(placed) {
            *node = self.nodes[usize::from(self.owners[partition as usize])];
        }
    }

    /// Builds the table, unless it is there.
    pub fn keep_owners(&mut self, roster: &Roster, partitions: u32) -> Result<()> {
        if self.owners.is_empty() {
            self.owners = memory::zeroed(partitions as usize)?;
            self.rerun_partitions_of(roster, 0, 0);
        }
        Ok(())
    }

    /// Drops the table, if building it anew costs less than mending it so often.
    pub fn expect_changes(&mut self, changes: usize) {
        if changes > 1 + self.runners.len() / RUNNERS_A_CHANGE {
            self.owners = Vec::new();
        }
    }

    /// Runs the races of the partitions that the runner at `place` had won. The runner that is
    /// there now was at `moved`.
    pub(super) fn rerun_partitions_of(&mut self, roster: &Roster, place: usize, moved: usize) {
        if self.owners.is_empty() || self.runners.is_empty() {
            return;
        }
        let (place, moved) = (place as u16, moved as u16);
        let (mut partitions, mut winners, mut len) = ([0; 2 * BLOCK], [0; 2 * BLOCK], 0);
        for start in (0..self.owners.len()).step_by(BLOCK) {
            let end = self.owners.len().min(start + BLOCK);
            for (partition, owner) in (start as u64..).zip(&mut self.owners[start..end]) {
                partitions[len % (2 * BLOCK)] = partition;
                len += usize::from(*owner == place);
                *owner = if *owner == moved { place } else { *owner };
            }
            if len >= BLOCK || end == self.owners.len() {
                self.lookup_many(roster, &partitions[..len], &mut winners[..len]);
                for (&partition, &winner) in partitions.iter().zip(&winners).take(std::mem::take(&mut len)) {
                    self.owners[partition as usize] = roster[winner].place as u16;
                }
            }
        }
    }

    /// Gives the runner at `place`, which is new or faster, each partition whose owner it beats.
    pub(super) fn challenge_owners(&mut self, roster: &Roster, place: usize) {
        let mut owners = std::mem::take(&mut self.owners);
        let challenger = &self.runners[place];
        for (partition, owner) in (0..).zip(&mut owners) {
            let (h, holder) = (mix(partition ^ self.salt), &self.runners[usize::from(*owner)]);
            let [ours, theirs] = [challenger, holder].map(|runner| (draw(h, runner.tag), runner.weight));
            if is_clearly_later(ours, theirs) {
                continue;
            }
            let [ours, theirs] =
                [challenger, holder].map(|runner| (self.arrival(h, runner), roster[runner.node].name()));
            if ours < theirs {
                *owner = place as u16;
            }
        }
        self.owners = owners;
    }
}
