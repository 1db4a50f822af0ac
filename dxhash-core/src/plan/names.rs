//! The names of the nodes in a plan. Rows hold their indexes, so that no row repeats a name.

use hashbrown::HashMap;

use crate::error::{Quoted, error};
use crate::{MAX_TEXT_BYTES, Result, memory};

#[derive(Default)]
pub(super) struct NodeNames {
    /// By index. Each ends with a NUL for the sake of C, and that of a vacant index is empty.
    names: Vec<String>,
    indexes: HashMap<String, u32>,
}

impl NodeNames {
    /// The index of a name, which gets the next one if it is new.
    pub fn enter(&mut self, name: &str) -> Result<u32> {
        match self.index_of(name) {
            Some(index) => Ok(index),
            None => self.enter_at(self.names.len() as u32, name),
        }
    }

    /// Gives a new name an index that is vacant.
    pub fn enter_at(&mut self, index: u32, name: &str) -> Result<u32> {
        while self.names.len() <= index as usize {
            memory::push(&mut self.names, String::new())?;
        }
        self.names[index as usize].try_reserve_exact(name.len() + 1)?;
        self.names[index as usize].extend([name, "\0"]);
        self.indexes.try_reserve(1).map_err(memory::table_full)?;
        self.indexes.insert(memory::copy_str(name)?, index);
        Ok(index)
    }

    /// The name at an index that `enter` gave.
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

    pub fn heap_bytes(&self) -> usize {
        self.names.iter().map(|name| 2 * (size_of::<String>() + name.len())).sum()
    }
}

pub(super) fn require_name(name: &str) -> Result<()> {
    match name.len() {
        1..=MAX_TEXT_BYTES => Ok(()),
        bytes => Err(error!(InvalidValue, "name {} has {bytes} bytes: it must have 1 to 1,024", Quoted(name))),
    }
}
