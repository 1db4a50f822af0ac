//! Working memory for readers, which comes from the stack while it is small.

use hashbrown::HashMap;

use super::reader::FEW;
use crate::Result;
use crate::memory::{self, table_full};

/// Lends `len` zeros, from the stack if they are few.
#[inline(always)]
pub(crate) fn with_scratch<T>(len: usize, work: impl FnOnce(&mut [u32]) -> Result<T>) -> Result<T> {
    let (mut few, mut many);
    work(if len <= FEW {
        few = [0; FEW];
        &mut few[..len]
    } else {
        many = memory::zeroed(len)?;
        &mut many
    })
}

/// Counts how often each number was met. The first [`FEW`] numbers need no allocation.
pub(crate) struct Tally {
    numbers: [u32; FEW],
    counts: [u32; FEW],
    len: usize,
    others: Option<HashMap<u32, u32>>,
}

impl Tally {
    #[inline(always)]
    pub fn new() -> Self {
        Self { numbers: [0; FEW], counts: [0; FEW], len: 0, others: None }
    }

    #[inline(always)]
    fn position(&self, number: u32) -> Option<usize> {
        self.numbers[..self.len].iter().position(|&met| met == number)
    }

    #[inline(always)]
    pub fn count(&self, number: u32) -> u32 {
        match self.position(number) {
            Some(position) => self.counts[position],
            None => self.others.as_ref().and_then(|others| others.get(&number)).map_or(0, |&count| count),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, number: u32) -> Result<()> {
        if let Some(position) = self.position(number) {
            self.counts[position] += 1;
        } else if self.len < FEW {
            self.numbers[self.len] = number;
            self.counts[self.len] = 1;
            self.len += 1;
        } else {
            let others = self.others.get_or_insert_default();
            others.try_reserve(1).map_err(table_full)?;
            *others.entry(number).or_default() += 1;
        }
        Ok(())
    }
}
