//! The rows of a plan, end to end in one array.

use std::ops::Range;

use super::names::NodeNames;
use super::tally::Tally;
use crate::error::{Quoted, error};
use crate::{Result, memory};

/// A row is five lists. The roles come first, in an order that puts the writers side by side.
pub(super) const SERVING: usize = 0;
pub(super) const JOINING: usize = 1;
pub(super) const LEAVING: usize = 2;
pub(super) const STALE: usize = 3;
pub(super) const PIN: usize = 4;
pub(super) const LISTS: usize = 5;

pub(super) struct RowTable {
    /// What the indexes in `cells` stand for.
    pub names: NodeNames,
    /// Where each list of each row starts in `cells`, and then where the last ends.
    bounds: Vec<u32>,
    cells: Vec<u32>,
}

impl RowTable {
    pub fn new() -> Result<Self> {
        Ok(Self { names: NodeNames::default(), bounds: memory::zeroed(1)?, cells: Vec::new() })
    }

    /// Adds a list. Five in turn make a row.
    pub fn push(&mut self, names: &mut dyn Iterator<Item = &str>) -> Result<()> {
        for name in names {
            let index = self.names.enter(name)?;
            memory::push(&mut self.cells, index)?;
        }
        memory::push(&mut self.bounds, self.cells.len() as u32)
    }

    /// Adds a row that has only serving nodes.
    pub fn push_settled(&mut self, serving: &mut dyn Iterator<Item = &str>, pin: &[&str]) -> Result<()> {
        self.push(serving)?;
        for _ in JOINING..PIN {
            self.push(&mut std::iter::empty())?;
        }
        self.push(&mut pin.iter().copied())
    }

    /// Adds a row of another table.
    pub fn push_row_of(&mut self, other: &Self, row: usize) -> Result<()> {
        self.push_lists_of(other, row, 0..LISTS)
    }

    /// Adds some lists of a row of another table.
    pub fn push_lists_of(&mut self, other: &Self, row: usize, lists: Range<usize>) -> Result<()> {
        for list in lists {
            self.push(&mut other.list(row, list).iter().map(|&index| other.names.name(index)))?;
        }
        Ok(())
    }

    /// Neighbouring lists of a row, as one.
    #[inline(always)]
    pub fn lists(&self, row: usize, lists: Range<usize>) -> &[u32] {
        &self.cells[self.bounds[LISTS * row + lists.start] as usize..self.bounds[LISTS * row + lists.end] as usize]
    }

    #[inline(always)]
    pub fn list(&self, row: usize, list: usize) -> &[u32] {
        self.lists(row, list..list + 1)
    }

    /// Refuses a row in which a node has two roles or one twice, or is twice in the pin.
    pub fn require_distinct(&self, row: usize, tally: &mut Tally) -> Result<()> {
        for indexes in [self.lists(row, SERVING..PIN), self.list(row, PIN)] {
            tally.count(&mut indexes.iter().copied())?;
            if let Some(&twice) = indexes.iter().find(|&&index| tally.of(index) > 1) {
                return Err(error!(InvalidValue, "it has the name {} twice", Quoted(self.names.name(twice))));
            }
        }
        Ok(())
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub fn heap_bytes(&self) -> usize {
        self.names.heap_bytes() + size_of::<u32>() * (self.bounds.capacity() + self.cells.capacity())
    }

    /// A copy in which the names of `earlier` have the indexes that they had there, and no other name has one of those.
    pub fn numbered_as(&self, earlier: &Self) -> Result<Self> {
        let mut copy = Self { bounds: memory::copy(&self.bounds)?, ..Self::new()? };
        let mut vacant = (0..).filter(|&index| earlier.names.name_at(index).is_none());
        let mut indexes = memory::zeroed(self.names.index_limit())?;
        for (old, new) in (0..).zip(&mut indexes) {
            if let Some(name) = self.names.name_at(old) {
                let index = earlier.names.index_of(name).or_else(|| vacant.next()).expect("few indexes are taken");
                *new = copy.names.enter_at(index, name)?;
            }
        }
        copy.cells = memory::collect(self.cells.iter().map(|&index| indexes[index as usize]))?;
        Ok(copy)
    }
}

/// The same names in the same places, whatever their indexes.
impl PartialEq for RowTable {
    fn eq(&self, other: &Self) -> bool {
        let same = |(&ours, &theirs)| self.names.name(ours) == other.names.name(theirs);
        self.bounds == other.bounds && self.cells.iter().zip(&other.cells).all(same)
    }
}
