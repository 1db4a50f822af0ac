//! How many active nodes each zone has.

use hashbrown::HashMap;

use crate::Result;
use crate::memory::{self, table_full};
use crate::ranking::NONE;

#[derive(Clone, Copy)]
struct Zone {
    number: u32,
    active: usize,
}

#[derive(Default)]
pub(super) struct Zones {
    /// Those that have an active node.
    by_name: HashMap<String, Zone>,
    vacant_numbers: Vec<u32>,
    /// How many zones have more than `pass` active nodes, and so give a replica in that pass.
    /// A node without a zone is a zone of its own.
    pub pass_sizes: Vec<usize>,
    active: usize,
}

impl Zones {
    pub fn try_clone(&self) -> Result<Self> {
        let mut by_name = HashMap::new();
        by_name.try_reserve(self.by_name.len()).map_err(table_full)?;
        for (name, &zone) in &self.by_name {
            by_name.insert(memory::copy_str(name)?, zone);
        }
        let mut vacant_numbers = memory::with_capacity(self.number_limit())?;
        vacant_numbers.extend_from_slice(&self.vacant_numbers);
        Ok(Self { by_name, vacant_numbers, pass_sizes: memory::copy(&self.pass_sizes)?, active: self.active })
    }

    /// The number of active nodes in all.
    #[inline]
    pub fn active(&self) -> usize {
        self.active
    }

    /// Every zone's number is below this.
    #[inline]
    pub fn number_limit(&self) -> usize {
        self.by_name.len() + self.vacant_numbers.len()
    }

    /// Returns the zone's number, or [`NONE`] for no zone.
    pub fn enter(&mut self, name: Option<&str>) -> Result<u32> {
        self.pass_sizes.try_reserve(1)?;
        let mut entered = Zone { number: NONE, active: 1 };
        if let Some(name) = name {
            if let Some(zone) = self.by_name.get_mut(name) {
                zone.active += 1;
                entered = *zone;
            } else {
                self.by_name.try_reserve(1).map_err(table_full)?;
                // So that leaving cannot fail.
                self.vacant_numbers.try_reserve(self.by_name.len() + 1)?;
                let name = memory::copy_str(name)?;
                entered.number = self.vacant_numbers.pop().unwrap_or(self.by_name.len() as u32);
                self.by_name.insert(name, entered);
            }
        }
        self.pass_sizes.resize(self.pass_sizes.len().max(entered.active), 0);
        self.pass_sizes[entered.active - 1] += 1;
        self.active += 1;
        Ok(entered.number)
    }

    pub fn leave(&mut self, name: Option<&str>) {
        let pass = name.map_or(0, |name| {
            let zone = self.by_name.get_mut(name).expect("the node entered its zone");
            zone.active -= 1;
            let Zone { number, active } = *zone;
            if active == 0 {
                self.by_name.remove(name);
                self.vacant_numbers.push(number);
            }
            active
        });
        self.pass_sizes[pass] -= 1;
        self.active -= 1;
    }
}
