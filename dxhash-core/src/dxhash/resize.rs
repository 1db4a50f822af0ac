//! The paper's Scale and Shrink.

use super::DxHash;
use super::allocator::FreeIds;
use crate::error::error;
use crate::probe::array::MAX_CAPACITY;
use crate::{Result, memory};

impl DxHash {
    /// Doubles the capacity. No key moves with the `nested` sequence; half do with `crc32c`.
    pub fn scale(&mut self) -> Result<()> {
        self.make_room(self.capacity() + 1, 0)
    }

    /// Halves the capacity. Nodes of the upper half get new IDs from the allocator and keep their
    /// weights. Returns each `(old, new)` pair, ascending by old ID.
    pub fn shrink(&mut self) -> Result<Vec<(u32, u32)>> {
        let capacity = self.capacity();
        let len = self.slots().len();
        if capacity == 1 {
            return Err(error!(InvalidValue, "cannot shrink capacity 1: it is the smallest"));
        }
        if capacity / 2 < len {
            return Err(error!(InvalidValue, "cannot shrink capacity {capacity}: {len} nodes need more than half"));
        }
        self.shrink_to(capacity / 2)
    }

    /// Shrinks straight to the smallest capacity that holds the nodes; if it has that, does nothing.
    pub fn compact(&mut self) -> Result<Vec<(u32, u32)>> {
        match self.slots().len().next_power_of_two() {
            smallest if smallest < self.capacity() => self.shrink_to(smallest),
            _ => Ok(Vec::new()),
        }
    }

    fn shrink_to(&mut self, capacity: u32) -> Result<Vec<(u32, u32)>> {
        let old = self.slots();
        let mut prober = self.prober.with_slots(old.resized(capacity, old.width())?);
        let mut free_ids = FreeIds::new(self.allocator(), prober.slots())?;
        let mut renumbered = memory::with_capacity((old.len() - prober.slots().len()) as usize)?;
        for old_id in old.active().skip_while(|&id| id < capacity) {
            let new_id = free_ids.take_next(&prober).expect("the capacity holds every node");
            prober.edit(|slots| slots.set(new_id, old.threshold(old_id)));
            renumbered.push((old_id, new_id));
        }
        self.prober = prober;
        self.free_ids = free_ids;
        Ok(renumbered)
    }

    /// Scales to at least `slots` slots, and widens the cells if `threshold` needs it.
    pub(super) fn make_room(&mut self, slots: u32, threshold: u32) -> Result<()> {
        let capacity = self.capacity();
        let width = self.slots().width_for(threshold);
        if slots <= capacity && width == self.slots().width() {
            return Ok(());
        }
        if slots > MAX_CAPACITY {
            return Err(error!(InvalidValue, "cannot scale: the capacity is at its limit of 2^30"));
        }
        let grown = self.slots().resized(capacity.max(slots.next_power_of_two()), width)?;
        self.free_ids.give(capacity..grown.capacity())?;
        self.prober = self.prober.with_slots(grown);
        Ok(())
    }
}
