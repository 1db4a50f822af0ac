//! The rows of a plan, end to end in one array, and the names that they point to.

use std::ops::Range;

use hashbrown::HashMap;

use crate::error::{Quoted, error};
use crate::{MAX_TEXT_BYTES, Result, memory};

/// A row is five lists. The roles come first, in an order that puts the writers side by side.
pub(super) const SERVING: usize = 0;
pub(super) const JOINING: usize = 1;
pub(super) const LEAVING: usize = 2;
pub(super) const STALE: usize = 3;
pub(super) const PIN: usize = 4;
pub(super) const LISTS: usize = 5;

pub(super) struct Table {
    /// By index. Each ends with a NUL for the sake of C, and that of a vacant index is empty.
    names: Vec<String>,
    indexes: HashMap<String, u32>,
    /// Where each list of each row starts in `cells`, and then where the last ends.
    bounds: Vec<u32>,
    cells: Vec<u32>,
}

impl Table {
    pub fn new() -> Result<Self> {
        Ok(Self { names: Vec::new(), indexes: HashMap::new(), bounds: memory::zeroed(1)?, cells: Vec::new() })
    }

    /// The index of a name, which gets the next one if it is new.
    pub fn enter(&mut self, name: &str) -> Result<u32> {
        match self.index_of(name) {
            Some(index) => Ok(index),
            None => self.enter_at(self.names.len() as u32, name),
        }
    }

    fn enter_at(&mut self, index: u32, name: &str) -> Result<u32> {
        while self.names.len() <= index as usize {
            memory::push(&mut self.names, String::new())?;
        }
        self.names[index as usize].try_reserve_exact(name.len() + 1)?;
        self.names[index as usize].extend([name, "\0"]);
        self.indexes.try_reserve(1).map_err(memory::table_full)?;
        self.indexes.insert(memory::copy_str(name)?, index);
        Ok(index)
    }

    /// Adds a list. Five in turn make a row.
    pub fn push(&mut self, names: &mut dyn Iterator<Item = &str>) -> Result<()> {
        for name in names {
            let index = self.enter(name)?;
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
            self.push(&mut other.list(row, list).iter().map(|&index| other.name(index)))?;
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

    /// The name at an index that this table gave.
    #[inline]
    pub fn name(&self, index: u32) -> &str {
        self.name_at(index).unwrap_or_default()
    }

    #[inline]
    pub fn name_at(&self, index: u32) -> Option<&str> {
        self.names.get(index as usize)?.strip_suffix('\0')
    }

    pub fn index_of(&self, name: &str) -> Option<u32> {
        self.indexes.get(name).copied()
    }

    pub fn index_limit(&self) -> usize {
        self.names.len()
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub fn heap_bytes(&self) -> usize {
        let names = self.names.iter().map(|name| 2 * (size_of::<String>() + name.len())).sum::<usize>();
        names + size_of::<u32>() * (self.bounds.capacity() + self.cells.capacity())
    }

    /// A copy in which the names of `earlier` have the indexes that they had there, and no other name has one of those.
    pub fn numbered_as(&self, earlier: &Self) -> Result<Self> {
        let mut copy = Self { bounds: memory::copy(&self.bounds)?, ..Self::new()? };
        let mut vacant = (0..).filter(|&index| earlier.name_at(index).is_none());
        let mut indexes = memory::zeroed(self.names.len())?;
        for (old, new) in (0..).zip(&mut indexes) {
            if let Some(name) = self.name_at(old) {
                let index = earlier.index_of(name).or_else(|| vacant.next()).expect("few indexes are taken");
                *new = copy.enter_at(index, name)?;
            }
        }
        copy.cells = memory::collect(self.cells.iter().map(|&index| indexes[index as usize]))?;
        Ok(copy)
    }
}

/// The same names in the same places, whatever their indexes.
impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        let same = |(&ours, &theirs)| self.name(ours) == other.name(theirs);
        self.bounds == other.bounds && self.cells.iter().zip(&other.cells).all(same)
    }
}

pub(super) fn require_name(name: &str) -> Result<()> {
    match name.len() {
        1..=MAX_TEXT_BYTES => Ok(()),
        bytes => Err(error!(InvalidValue, "name {} has {bytes} bytes: it must have 1 to 1,024", Quoted(name))),
    }
}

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

    /// Refuses a row in which a node has two roles or one twice, or is twice in the pin.
    pub fn require_distinct(&mut self, table: &Table, row: usize) -> Result<()> {
        for indexes in [table.lists(row, SERVING..PIN), table.list(row, PIN)] {
            self.count(&mut indexes.iter().copied())?;
            if let Some(&twice) = indexes.iter().find(|&&index| self.of(index) > 1) {
                return Err(error!(InvalidValue, "it has the name {} twice", Quoted(table.name(twice))));
            }
        }
        Ok(())
    }
}
