//! The paper's NSArray: which slots are active, and with what weight.

mod cells;
mod compare;
mod summary;

use cells::Cells;
pub(crate) use cells::{GROUP, Width, slots_of};
use summary::Summary;

use crate::Result;
use crate::weight::FULL;

pub(crate) const MAX_CAPACITY: u32 = 1 << 30;

pub(crate) struct SlotArray {
    cells: Cells,
    /// The groups that have an active slot.
    occupied: Summary<false>,
    /// The groups that have no free slot.
    full: Summary<true>,
    capacity: u32,
    len: u32,
    /// One more than the highest active slot.
    end: u32,
    total_threshold: u64,
}

impl SlotArray {
    pub fn new(capacity: u32, width: Width) -> Result<Self> {
        debug_assert!(capacity.is_power_of_two() && capacity <= MAX_CAPACITY);
        let groups = capacity.div_ceil(GROUP) as usize;
        Ok(Self {
            cells: Cells::new(capacity, width)?,
            occupied: Summary::new(groups)?,
            full: Summary::new(groups)?,
            capacity,
            len: 0,
            end: 0,
            total_threshold: 0,
        })
    }

    /// A copy with another capacity or wider cells. Slots beyond the capacity are left out.
    pub fn resized(&self, capacity: u32, width: Width) -> Result<Self> {
        let mut copy = Self::new(capacity, width)?;
        if self.end > capacity {
            let within = u64::MAX >> GROUP.saturating_sub(capacity);
            let groups = self.groups().take_while(|&(group, _)| group as u32 * GROUP < capacity);
            for (group, active) in groups.filter(|(_, active)| active & within != 0) {
                copy.fill_group(group, active & within);
                if width == Width::Threshold {
                    for slot in slots_of(group, active & within) {
                        copy.set(slot, self.threshold(slot));
                    }
                }
            }
            return Ok(copy);
        }
        for (group, active) in self.groups() {
            copy.cells.copy_group(group, &self.cells);
            copy.summarise(group, active);
        }
        Ok(Self { len: self.len, end: self.end, total_threshold: self.total_threshold, ..copy })
    }

    /// It copies up to 64 groups at once, and skips those that are empty, so that their pages stay untouched.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::new(self.capacity, self.width())?;
        let mut start = 0;
        while let Some(first) = self.occupied.next(start) {
            let last = self.occupied.last_in_word(first);
            copy.cells.copy_groups(first, last, &self.cells);
            copy.occupied.copy_word(&self.occupied, first);
            copy.full.copy_word(&self.full, first);
            start = last + 1;
        }
        Ok(Self { len: self.len, end: self.end, total_threshold: self.total_threshold, ..copy })
    }

    #[inline(always)]
    pub fn capacity(&self) -> u32 {
        self.capacity
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.len
    }

    /// One more than the highest active slot.
    #[inline(always)]
    pub fn end(&self) -> u32 {
        self.end
    }

    #[inline(always)]
    pub fn width(&self) -> Width {
        self.cells.width
    }

    /// The cells as the fast routines read them.
    #[inline(always)]
    pub fn words(&self) -> &[u32] {
        &self.cells.words
    }

    pub fn total_threshold(&self) -> u64 {
        self.total_threshold
    }

    pub fn has_fractions(&self) -> bool {
        self.total_threshold != u64::from(self.len) * u64::from(FULL)
    }

    /// The width that cells need in order to hold `threshold` too.
    pub fn width_for(&self, threshold: u32) -> Width {
        if threshold.is_multiple_of(FULL) { self.width() } else { Width::Threshold }
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(self.words()) + self.occupied.heap_bytes() + self.full.heap_bytes()
    }

    /// 0 for a slot that is inactive or beyond the capacity.
    #[inline(always)]
    pub fn threshold(&self, slot: u32) -> u32 {
        if slot < self.capacity { self.cells.get(slot) } else { 0 }
    }

    /// Sets a slot within the capacity to a threshold that the cells are wide enough for.
    pub fn set(&mut self, slot: u32, threshold: u32) {
        let before = self.cells.get(slot);
        self.cells.set(slot, threshold);
        self.total_threshold = self.total_threshold - u64::from(before) + u64::from(threshold);
        self.len = self.len - u32::from(before != 0) + u32::from(threshold != 0);
        if (before == 0) == (threshold == 0) {
            return;
        }
        let group = (slot / GROUP) as usize;
        self.summarise(group, self.cells.group(group));
        if threshold != 0 {
            self.end = self.end.max(slot + 1);
        } else if slot + 1 == self.end {
            self.end = self.occupied.last().map_or(0, |group| group_end(group, self.cells.group(group)));
        }
    }

    /// Gives weight 1 to the slots that `active` marks in an empty group; it marks at least one.
    pub fn fill_group(&mut self, group: usize, active: u64) {
        self.cells.fill_group(group, active);
        self.summarise(group, active);
        self.len += active.count_ones();
        self.total_threshold += u64::from(active.count_ones()) * u64::from(FULL);
        self.end = self.end.max(group_end(group, active));
    }

    fn summarise(&mut self, group: usize, active: u64) {
        self.occupied.set(group, active != 0);
        self.full.set(group, active == u64::MAX);
    }

    pub fn lowest_free(&self) -> Option<u32> {
        let start = self.full.next(0)? as u32 * GROUP;
        let free = (start < self.capacity).then(|| start + self.cells.group((start / GROUP) as usize).trailing_ones());
        free.filter(|&slot| slot < self.capacity)
    }

    /// The groups that have active slots, ascending, each with a bit for those slots.
    pub fn groups(&self) -> impl Iterator<Item = (usize, u64)> + Clone {
        std::iter::successors(self.occupied.next(0), |group| self.occupied.next(group + 1))
            .map(|group| (group, self.cells.group(group)))
    }

    /// The active slots, ascending.
    pub fn active(&self) -> impl Iterator<Item = u32> {
        self.groups().flat_map(|(group, active)| slots_of(group, active))
    }

    /// The first active slot from `start` on.
    pub fn next_active(&self, start: u32) -> Option<u32> {
        let first = self.occupied.next((start / GROUP) as usize)?;
        let skipped = start.saturating_sub(first as u32 * GROUP);
        slots_of(first, self.cells.group(first) >> skipped << skipped).next().or_else(|| {
            let group = self.occupied.next(first + 1)?;
            slots_of(group, self.cells.group(group)).next()
        })
    }

    /// The runs of inactive slots, ascending.
    pub fn free_runs(&self) -> impl Iterator<Item = std::ops::Range<u32>> {
        let active_runs = self.groups().flat_map(|(group, active)| {
            slots_of(group, active & !(active << 1)).zip(slots_of(group, active & !(active >> 1)))
        });
        let mut next = 0;
        let gaps = active_runs
            .chain([(self.capacity, 0)])
            .map(move |(first, last)| std::mem::replace(&mut next, last + 1)..first);
        gaps.filter(|run| !run.is_empty())
    }
}

fn group_end(group: usize, active: u64) -> u32 {
    group as u32 * GROUP + active.bit_width()
}

/// The width of the cells is no part of the state.
impl PartialEq for SlotArray {
    fn eq(&self, other: &Self) -> bool {
        (self.capacity, self.total_threshold) == (other.capacity, other.total_threshold)
            && self.groups().eq(other.groups())
            && (!self.has_fractions() || self.active().all(|slot| self.threshold(slot) == other.threshold(slot)))
    }
}
