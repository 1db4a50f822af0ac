//! The paper's IQueue: the free IDs, first in and first out.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashMap;

use crate::Result;
use crate::memory::{self, table_full};

/// IDs are kept as ascending runs, so a huge empty array has a tiny queue.
#[derive(Default)]
pub(crate) struct Queue {
    runs: VecDeque<Range<u32>>,
    /// IDs that left out of turn, and how often. Searching for their entries would take linear
    /// time, so they are skipped later: an ID's stale entries all come before its live one.
    stale: HashMap<u32, u32>,
    stale_entries: usize,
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
        self.runs.capacity() * size_of::<Range<u32>>() + self.stale.allocation_size()
    }

    pub fn push(&mut self, run: Range<u32>) -> Result<()> {
        match self.runs.back_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => {
                self.runs.try_reserve(1)?;
                self.runs.push_back(run);
            }
        }
        Ok(())
    }

    pub fn pop(&mut self) -> Option<u32> {
        loop {
            let first = self.runs.front_mut()?;
            let id = first.next()?;
            if Range::is_empty(first) {
                self.runs.pop_front();
            }
            match self.stale.get_mut(&id) {
                None => return Some(id),
                Some(1) => drop(self.stale.remove(&id)),
                Some(entries) => *entries -= 1,
            }
            self.stale_entries -= 1;
        }
    }

    /// Makes sure that one `take` will not allocate.
    pub fn prepare_take(&mut self) -> Result<()> {
        if self.stale_entries > 32 + self.runs.len() / 2 {
            *self = self.compacted()?;
        }
        self.stale.try_reserve(1).map_err(table_full)
    }

    /// Takes an ID out of turn.
    pub fn take(&mut self, id: u32) {
        *self.stale.entry(id).or_default() += 1;
        self.stale_entries += 1;
    }

    /// The same IDs without stale entries. Equal queues come out with equal runs.
    pub fn compacted(&self) -> Result<Self> {
        let mut stale = memory::collect(self.stale.iter().map(|(&id, &entries)| (id, entries)))?;
        stale.sort_unstable();
        let mut queue = Self::default();
        for run in &self.runs {
            let first = stale.partition_point(|&(id, _)| id < run.start);
            let mut start = run.start;
            for (id, entries) in stale[first..].iter_mut().take_while(|(id, _)| *id < run.end) {
                if *entries > 0 {
                    *entries -= 1;
                    queue.push(start..*id)?;
                    start = *id + 1;
                }
            }
            queue.push(start..run.end)?;
        }
        Ok(queue)
    }

    /// The runs, stale entries included.
    pub fn runs(&self) -> &VecDeque<Range<u32>> {
        &self.runs
    }
}

/// Whether the same IDs come out in the same order. It panics if memory runs out, as `clone` does.
impl PartialEq for Queue {
    fn eq(&self, other: &Self) -> bool {
        let runs = |queue: &Self| queue.compacted().expect("cannot compare two queues").runs;
        if self.stale_entries + other.stale_entries == 0 { self.runs == other.runs } else { runs(self) == runs(other) }
    }
}
