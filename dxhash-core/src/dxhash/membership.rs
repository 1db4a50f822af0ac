//! The paper's AddNode and RmNode, and changes of weight.

use super::DxHash;
use crate::Result;
use crate::error::error;
use crate::probe::array::MAX_CAPACITY;
use crate::weight::{FULL, checked_threshold};

impl DxHash {
    /// Adds a node of weight 1 and returns its ID. A full array scales first.
    pub fn add(&mut self) -> Result<u32> {
        self.add_next(FULL)
    }

    /// Adds a node with a weight from 1e-9 to 1, and returns its ID.
    pub fn add_weighted(&mut self, weight: f64) -> Result<u32> {
        self.add_next(new_threshold(weight)?)
    }

    /// Adds the node `id`, scaling as far as it needs.
    pub fn add_id(&mut self, id: u32, weight: f64) -> Result<()> {
        let threshold = new_threshold(weight).map_err(|cause| cause.about(format_args!("ID {id}")))?;
        require_in_range(id)?;
        if self.contains(id) {
            return Err(error!(DuplicateNode, "ID {id} is active already"));
        }
        self.free_ids.prepare(1, 0)?;
        self.make_room(id + 1, threshold)?;
        self.free_ids.take(id);
        self.prober.edit(|slots| slots.set(id, threshold));
        Ok(())
    }

    fn add_next(&mut self, threshold: u32) -> Result<u32> {
        self.make_room(self.slots().len() + 1, threshold)?;
        let id = self.free_ids.take_next(&self.prober).expect("the array has a free slot");
        self.prober.edit(|slots| slots.set(id, threshold));
        Ok(id)
    }

    /// Removes a node. Only its keys move.
    pub fn remove(&mut self, id: u32) -> Result<()> {
        self.require_active(id)?;
        self.free_ids.give(id..id + 1)?;
        self.prober.edit(|slots| slots.set(id, 0));
        Ok(())
    }

    /// Changes an active node's weight; 0 removes it. Keys move only to or from that node.
    pub fn set_weight(&mut self, id: u32, weight: f64) -> Result<()> {
        let threshold = checked_threshold(weight).map_err(|cause| cause.about(format_args!("ID {id}")))?;
        if threshold == 0 {
            return self.remove(id);
        }
        self.require_active(id)?;
        self.make_room(0, threshold)?;
        self.prober.edit(|slots| slots.set(id, threshold));
        Ok(())
    }

    pub(super) fn require_active(&self, id: u32) -> Result<()> {
        if self.contains(id) { Ok(()) } else { Err(error!(UnknownNode, "ID {id} is not an active node")) }
    }
}

pub(super) fn require_in_range(id: u32) -> Result<()> {
    if id >= MAX_CAPACITY {
        return Err(error!(InvalidValue, "ID {id} is out of range: IDs are below 2^30"));
    }
    Ok(())
}

fn new_threshold(weight: f64) -> Result<u32> {
    if weight == 0.0 {
        return Err(error!(InvalidValue, "weight 0 means inactive: a new node needs 1e-9 to 1"));
    }
    checked_threshold(weight)
        .map_err(|_| error!(InvalidValue, "weight {weight:?} is out of range: a new node needs 1e-9 to 1"))
}
