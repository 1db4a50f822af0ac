//! How membership changes, as the docs word it. The property tests and the fuzzer both use this.

use std::collections::{BTreeMap, VecDeque};

use dxhash_core::Allocator;

use crate::reference::{self, Array, threshold};

/// A change to an array. A `usize` picks one of the active IDs.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Add(f64),
    AddId(u32, f64),
    Remove(usize),
    SetWeight(usize, f64),
    Scale,
    Shrink,
    Compact,
}

/// The allocators as the mapping words them.
pub struct ArrayModel {
    pub array: Array,
    allocator: Allocator,
    queue: VecDeque<u32>,
}

impl ArrayModel {
    pub fn new(array: Array, allocator: Allocator) -> Self {
        let mut model = Self { array, allocator, queue: VecDeque::new() };
        model.queue = model.free().collect();
        model
    }

    fn free(&self) -> impl Iterator<Item = u32> {
        (0..self.array.capacity).filter(|id| !self.array.thresholds.contains_key(id))
    }

    fn hold(&mut self, ids: u32) {
        while self.array.capacity < ids {
            self.queue.extend(self.array.capacity..2 * self.array.capacity);
            self.array.capacity *= 2;
        }
    }

    fn put(&mut self, id: u32, threshold: u32) {
        self.hold(id + 1);
        self.queue.retain(|&queued| queued != id);
        self.array.thresholds.insert(id, threshold);
    }

    fn add(&mut self, threshold: u32) {
        self.hold(self.array.thresholds.len() as u32 + 1);
        let mut probed = self.array.probes(1228).1.map(|(slot, _)| slot);
        let id = match self.allocator {
            Allocator::Queue => self.queue.front().copied(),
            Allocator::Probe => probed.find(|id| !self.array.thresholds.contains_key(id)).or(self.free().next()),
            _ => self.free().next(),
        };
        self.put(id.unwrap(), threshold);
    }

    fn shrink_to(&mut self, capacity: u32) {
        if capacity as usize >= self.array.thresholds.len().max(1) && capacity < self.array.capacity {
            let upper: BTreeMap<u32, u32> = self.array.thresholds.split_off(&capacity);
            self.array.capacity = capacity;
            self.queue = self.free().collect();
            for threshold in upper.into_values() {
                self.add(threshold);
            }
        }
    }

    pub fn apply(&mut self, step: Step) {
        let ids = &self.array.thresholds;
        let pick = |n: usize| ids.keys().nth(n % ids.len().max(1)).copied();
        match step {
            Step::Add(weight) => self.add(threshold(weight)),
            Step::AddId(id, _) if ids.contains_key(&id) => {}
            Step::AddId(id, weight) => self.put(id, threshold(weight)),
            Step::Remove(n) => pick(n).into_iter().for_each(|id| {
                self.array.thresholds.remove(&id);
                self.queue.push_back(id);
            }),
            Step::SetWeight(n, weight) => pick(n).into_iter().for_each(|id| self.put(id, threshold(weight))),
            Step::Scale => self.hold(self.array.capacity + 1),
            Step::Shrink => self.shrink_to(self.array.capacity / 2),
            Step::Compact => self.shrink_to((ids.len() as u32).next_power_of_two()),
        }
    }
}

/// A named node's weight, and whether it is down.
pub type Members = BTreeMap<String, (f64, bool)>;

/// The ranking of a cluster placed by `names`.
pub fn names_ranking(members: &Members, seed: u64, digest: u64) -> Vec<&str> {
    let active = members.iter().filter(|(_, (weight, down))| *weight > 0.0 && !down);
    let runners =
        active.map(|(name, &(weight, _))| (name.as_str(), xxhash_rust::xxh3::xxh3_64(name.as_bytes()), weight));
    reference::race(reference::hash(digest, seed), runners)
}

/// Who owns which slots, in the order taken.
#[derive(Default)]
pub struct SlotModel(BTreeMap<String, Vec<u32>>);

impl SlotModel {
    /// Leavers go first, and then the others change in the order of their names.
    pub fn follow(&mut self, members: &Members) {
        self.0.retain(|name, _| members.contains_key(name));
        for (name, (weight, _)) in members {
            let wanted = weight.ceil() as usize;
            if self.0.get(name).is_some_and(|slots| slots.len() == wanted) {
                continue;
            }
            let taken = Vec::from_iter(self.0.values().flatten().copied());
            let slots = self.0.entry(name.clone()).or_default();
            slots.extend((0..).filter(|slot| !taken.contains(slot)).take(wanted.saturating_sub(slots.len())));
            slots.truncate(wanted);
        }
    }

    pub fn ranking(&self, members: &Members, seed: u64, digest: u64) -> Vec<&str> {
        let (mut thresholds, mut owners) = (BTreeMap::new(), BTreeMap::new());
        for (name, slots) in self.0.iter().filter(|(name, _)| !members[*name].1) {
            for (&slot, earlier) in slots.iter().zip(0..) {
                thresholds.insert(slot, threshold((members[name].0 - f64::from(earlier)).clamp(1e-9, 1.0)));
                owners.insert(slot, name.as_str());
            }
        }
        let mut names = Vec::new();
        // Larger than the library's span, which must not matter.
        let (capacity, count) =
            (2 * owners.keys().last().map_or(1, |&slot| slot + 1).next_power_of_two(), owners.len());
        for slot in (Array { thresholds, capacity, seed, crc32c: false }).ranking(digest, count) {
            if !names.contains(&owners[&slot]) {
                names.push(owners[&slot]);
            }
        }
        names
    }
}
