//! The paper's IQueue: the free IDs, first in and first out.

use crate::sort;
use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashMap;

use crate::Result;
use crate::memory::{self, table_full};

/// IDs are kept as ascending runs, so a huge empty array has a tiny queue.
#[derive(Default)]
pub(crate) struct Queue {
    runs: VecDeque<Range<u32>>,
    /// An entry's *position* is how many were pushed before it. These are of the first, and of the next to come.
    positions: Range<u64>,
    /// IDs that left out of turn. Searching for their entries would take linear time, so those
    /// before this position are stale, and are skipped later.
    taken: HashMap<u32, u64>,
    takes: usize,
}

impl Queue {
    pub fn from_runs(runs: impl IntoIterator<Item = Range<u32>>) -> Result<Self> {
        let mut queue = Self::default();
        for run in runs {
            queue.push(run)?;
        }
        Ok(queue)
    }

    pub fn heap_bytes(&self) -> usize {
        self.runs.capacity() * size_of::<Range<u32>>() + self.taken.allocation_size()
    }

    pub fn push(&mut self, run: Range<u32>) -> Result<()> {
        let len = run.len() as u64;
        match self.runs.back_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => {
                self.runs.try_reserve(1)?;
                self.runs.push_back(run);
            }
        }
        self.positions.end += len;
        Ok(())
    }

    pub fn pop(&mut self) -> Option<u32> {
        loop {
            let first = self.runs.front_mut()?;
            let id = first.next()?;
            if Range::is_empty(first) {
                self.runs.pop_front();
            }
            let position = self.positions.next()?;
            if self.is_live(id, position) {
                return Some(id);
            }
        }
    }

    fn is_live(&self, id: u32, position: u64) -> bool {
        self.taken.get(&id).is_none_or(|&live_from| position >= live_from)
    }

    /// Makes sure that so many calls of `take` and of `push` will not allocate.
    pub fn prepare(&mut self, takes: usize, pushes: usize) -> Result<()> {
        if self.takes > 32 + self.runs.len() / 2 {
            *self = self.compacted()?;
        }
        self.runs.try_reserve(pushes)?;
        self.taken.try_reserve(takes).map_err(table_full)
    }

    /// Takes an ID out of turn.
    pub fn take(&mut self, id: u32) {
        self.taken.insert(id, self.positions.end);
        self.takes += 1;
    }

    /// The same IDs without stale entries. Equal queues come out with equal runs.
    pub fn compacted(&self) -> Result<Self> {
        if self.takes == 0 {
            let mut runs = VecDeque::new();
            runs.try_reserve_exact(self.runs.len())?;
            runs.clone_from(&self.runs);
            return Ok(Self { runs, positions: self.positions.clone(), ..Self::default() });
        }
        let mut taken = memory::collect(self.taken.keys().copied())?;
        sort::ascending(&mut taken);
        let mut queue = Self::default();
        let mut position = self.positions.start;
        for run in &self.runs {
            let mut start = run.start;
            for &id in taken[taken.partition_point(|&id| id < run.start)..].iter().take_while(|&&id| id < run.end) {
                if !self.is_live(id, position + u64::from(id - run.start)) {
                    queue.push(start..id)?;
                    start = id + 1;
                }
            }
            queue.push(start..run.end)?;
            position += run.len() as u64;
        }
        Ok(queue)
    }

    /// The IDs in the order in which they come out.
    fn ids(&self) -> impl Iterator<Item = u32> {
        let entries = self.runs.iter().cloned().flatten().zip(self.positions.clone());
        entries.filter(|&(id, position)| self.is_live(id, position)).map(|(id, _)| id)
    }

    /// The runs, stale entries included.
    pub fn runs(&self) -> &VecDeque<Range<u32>> {
        &self.runs
    }
}

/// Whether the same IDs come out in the same order.
impl PartialEq for Queue {
    fn eq(&self, other: &Self) -> bool {
        if self.takes + other.takes == 0 {
            return self.runs == other.runs;
        }
        // Runs are the quicker to compare, but single IDs need no memory.
        let by_runs = self.compacted().and_then(|ours| Ok(ours.runs == other.compacted()?.runs));
        by_runs.unwrap_or_else(|_| self.ids().eq(other.ids()))
    }
}
