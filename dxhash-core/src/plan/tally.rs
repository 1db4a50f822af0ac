//! Counts the nodes or zones of one row after another, in the same memory.

use crate::{Result, memory};

/// How often each small number is in a list. Counting another list takes only as long as the two are.
#[derive(Default)]
pub(super) struct Tally {
    counts: Vec<u32>,
    counted: Vec<u32>,
}

impl Tally {
    pub fn count(&mut self, numbers: &mut dyn Iterator<Item = u32>) -> Result<&Self> {
        for number in self.counted.drain(..) {
            self.counts[number as usize] = 0;
        }
        for number in numbers {
            while self.counts.len() <= number as usize {
                memory::push(&mut self.counts, 0)?;
            }
            memory::push(&mut self.counted, number)?;
            self.counts[number as usize] += 1;
        }
        Ok(self)
    }

    pub fn of(&self, number: u32) -> u32 {
        self.counts.get(number as usize).copied().unwrap_or(0)
    }

    pub fn has(&self, number: u32) -> bool {
        self.of(number) > 0
    }
}
