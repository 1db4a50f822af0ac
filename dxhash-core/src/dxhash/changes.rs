//! Many changes at once: a controller lists them, and its routers apply them.

use std::borrow::Borrow;

use super::DxHash;
use super::membership::require_in_range;
use crate::error::error;
use crate::weight::{checked_threshold, shortest_weight};
use crate::{Error, Result, Sequence, TryClone, memory, sort};

/// A pair of a list, once it is checked.
#[derive(Clone, Copy)]
struct Change {
    id: u32,
    /// 0 if the ID is to be inactive.
    threshold: u32,
}

impl DxHash {
    /// The changes that make this array route as `after` does: each ID whose weight differs, ascending, with its weight
    /// there. That is 0 for an ID that is no longer active.
    ///
    /// The two must have the same seed and sequence, and with [`Sequence::Crc32c`] the same capacity.
    ///
    /// ```
    /// use dxhash_core::DxHash;
    ///
    /// let mut router = DxHash::new(1000)?;
    /// let mut controller = router.clone();
    /// controller.remove(7)?;
    /// controller.set_weight(3, 0.5)?;
    ///
    /// let changes = router.diff(&controller)?;
    /// assert_eq!(changes, [(3, 0.5), (7, 0.0)]);
    /// router.apply(&changes)?;
    /// assert_eq!(router.fingerprint(), controller.fingerprint());
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn diff(&self, after: &Self) -> Result<Vec<(u32, f64)>> {
        self.require_same_mapping(after)?;
        let mut changes = Vec::new();
        self.slots().for_each_difference(after.slots(), |id| {
            memory::push(&mut changes, (id, shortest_weight(after.slots().threshold(id))))
        })?;
        Ok(changes)
    }

    fn require_same_mapping(&self, other: &Self) -> Result<()> {
        let difference = if self.sequence() != other.sequence() {
            "sequences"
        } else if self.seed != other.seed {
            "seeds"
        } else if self.sequence() == Sequence::Crc32c && self.capacity() != other.capacity() {
            "capacities, on which the crc32c sequence depends"
        } else {
            return Ok(());
        };
        Err(error!(
            InvalidValue,
            "the two arrays have different {difference}: no list can carry that, so send a snapshot"
        ))
    }

    /// Gives each ID of a list its weight, whether or not it was active. Weight 0 makes it inactive.
    ///
    /// It acts as [`add_id`](Self::add_id), [`remove`](Self::remove) and [`set_weight`](Self::set_weight) would, in
    /// order, and passes over a pair that is true already. It makes all of the changes or none. An ID may be in the list
    /// only once.
    pub fn apply(&mut self, changes: impl IntoIterator<Item: Borrow<(u32, f64)>>) -> Result<()> {
        let changes = changes.into_iter();
        let mut checked = memory::with_capacity(changes.size_hint().0.min(1 << 16))?;
        for pair in changes {
            let &(id, weight) = pair.borrow();
            let change = Change::checked(id, weight).map_err(|cause| at_position(checked.len(), cause))?;
            memory::push(&mut checked, change)?;
        }
        require_distinct_ids(&checked)?;
        self.apply_checked(&checked)
    }

    fn apply_checked(&mut self, changes: &[Change]) -> Result<()> {
        if changes.iter().all(|&change| self.has_room_for(change)) {
            return self.apply_in_place(changes);
        }
        // Growing can fail halfway through the list, so it is done on a copy. It would copy the array anyway.
        let mut next = self.try_clone()?;
        for change in changes {
            if change.threshold != 0 {
                next.make_room(change.id + 1, change.threshold)?;
            }
            next.apply_in_place(&[*change])?;
        }
        *self = next;
        Ok(())
    }

    fn has_room_for(&self, Change { id, threshold }: Change) -> bool {
        threshold == 0 || (id < self.capacity() && self.slots().width_for(threshold) == self.slots().width())
    }

    /// The array has room for every change. Whatever can fail comes first.
    fn apply_in_place(&mut self, changes: &[Change]) -> Result<()> {
        let removals = changes.iter().filter(|change| change.threshold == 0).count();
        self.free_ids.prepare(changes.len() - removals, removals)?;
        let free_ids = &mut self.free_ids;
        self.prober.edit(|slots| {
            for &Change { id, threshold } in changes {
                match (slots.threshold(id), threshold) {
                    (before, after) if before == after => continue,
                    (0, _) => free_ids.take(id),
                    (_, 0) => free_ids.give(id..id + 1).expect("room was made"),
                    _ => {}
                }
                slots.set(id, threshold);
            }
        });
        Ok(())
    }
}

impl Change {
    fn checked(id: u32, weight: f64) -> Result<Self> {
        require_in_range(id)?;
        let threshold = checked_threshold(weight).map_err(|cause| cause.about(format_args!("ID {id}")))?;
        Ok(Self { id, threshold })
    }
}

fn at_position(position: usize, cause: Error) -> Error {
    cause.about(format_args!("position {position} of the changes"))
}

fn require_distinct_ids(changes: &[Change]) -> Result<()> {
    // A list from `diff` ascends.
    if changes.is_sorted_by(|earlier, later| earlier.id < later.id) {
        return Ok(());
    }
    let mut by_id = memory::collect(changes.iter().map(|change| u64::from(change.id)).zip(0u32..))?;
    sort::ascending(&mut by_id);
    for &[(id, first), (other_id, second)] in by_id.array_windows() {
        if id == other_id {
            let cause = error!(InvalidValue, "ID {id} is at position {first} too: a list has each ID once");
            return Err(at_position(second as usize, cause));
        }
    }
    Ok(())
}
