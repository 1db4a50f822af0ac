//! The `slots` placement: a `nested` array whose slots have owners.

use std::ops::Range;

use super::Node;
use super::node::Standing;
use super::roster::Roster;
use crate::cpu::Kernel;
use crate::error::{Quoted, error};
use crate::probe::array::{SlotArray, Width};
use crate::probe::{Owners, Prober};
use crate::ranking::{Flow, NONE, Reader};
use crate::weight::{FULL, MIN_WEIGHT, threshold};
use crate::{Result, Sequence, memory};

pub(super) const MAX_SLOTS: u32 = 1 << 24;

pub(super) struct BySlots {
    /// The slots of active nodes.
    prober: Prober,
    /// The slots of all nodes.
    owned: SlotArray,
    owners: Vec<u32>,
    /// For each slot, the one that its owner took before it. A node's `place` is its newest.
    earlier: Vec<u32>,
}

/// How many slots a node of this weight owns.
fn slots_for(weight: f64) -> u64 {
    weight.ceil() as u64
}

/// The threshold of a node's newest slot.
fn newest_threshold(weight: f64) -> u32 {
    threshold((weight - (weight.ceil() - 1.0)).max(MIN_WEIGHT))
}

impl BySlots {
    pub fn new(seed: u64) -> Result<Self> {
        let prober = Prober::new(SlotArray::new(1, Width::Bit)?, Sequence::Nested, seed);
        let owned = SlotArray::new(1, Width::Bit)?;
        Ok(Self { prober, owned, owners: memory::zeroed(1)?, earlier: memory::zeroed(1)? })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            prober: self.prober.with_slots(self.prober.slots().try_clone()?),
            owned: self.owned.try_clone()?,
            owners: memory::copy(&self.owners)?,
            earlier: memory::copy(&self.earlier)?,
        })
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.prober.set_kernel(kernel);
    }

    pub fn heap_bytes(&self) -> usize {
        self.prober.slots().heap_bytes() + self.owned.heap_bytes() + 2 * size_of_val(self.owners.as_slice())
    }

    /// Checks the limit on slots, and makes sure that `apply` will not allocate.
    pub fn prepare(&mut self, node: &Node, next: Standing) -> Result<()> {
        let total = u64::from(self.owned.len()) - slots_for(node.weight()) + slots_for(next.weight);
        if total > MAX_SLOTS.into() {
            return Err(error!(
                InvalidValue,
                "weight {} of node {} brings the cluster to {total} slots, past the limit of 2^24: use smaller weights",
                next.weight,
                Quoted(node.name())
            ));
        }
        // The lowest free slots all lie below the total.
        self.make_room(total as u32, next)
    }

    fn make_room(&mut self, slots: u32, next: Standing) -> Result<()> {
        let threshold = if next.is_active() { newest_threshold(next.weight) } else { FULL };
        let active = self.prober.slots();
        let capacity = active.capacity().max(slots.next_power_of_two());
        let width = active.width_for(threshold);
        if capacity > self.owned.capacity() {
            for column in [&mut self.owners, &mut self.earlier] {
                let mut grown = memory::zeroed(capacity as usize)?;
                let used = self.owned.end() as usize;
                grown[..used].copy_from_slice(&column[..used]);
                *column = grown;
            }
            self.owned = self.owned.resized(capacity, Width::Bit)?;
        }
        if (capacity, width) != (active.capacity(), active.width()) {
            self.prober = self.prober.with_slots(active.resized(capacity, width)?);
        }
        Ok(())
    }

    /// Takes a node from its present standing to the next.
    pub fn apply(&mut self, node: &mut Node, next: Standing) {
        let had = slots_for(node.weight());
        let wanted = slots_for(next.weight);
        let Self { prober, owned, owners, earlier } = self;
        let level = if next.down { 0 } else { FULL };
        prober.edit(|active| {
            for _ in wanted..had {
                owned.set(node.place, 0);
                active.set(node.place, 0);
                node.place = earlier[node.place as usize];
            }
            let changed = if next.down == node.is_down() { 1 } else { usize::MAX };
            for slot in chain(earlier, node.place).take(changed) {
                active.set(slot, level);
            }
            for _ in had..wanted {
                let slot = owned.lowest_free().expect("room was made");
                owned.set(slot, FULL);
                active.set(slot, level);
                owners[slot as usize] = node.index;
                earlier[slot as usize] = node.place;
                node.place = slot;
            }
            if next.is_active() {
                active.set(node.place, newest_threshold(next.weight));
            }
        });
    }

    /// Gives a drained node the slots that stored state lists for it. On an error, the cluster
    /// is left unfit for use. The caller then sets the node's standing to `next`.
    pub fn restore(&mut self, roster: &mut Roster, index: u32, runs: &[Range<u32>], next: Standing) -> Result<()> {
        let listed = runs.iter().map(|run| run.len() as u64).sum::<u64>();
        let wanted = slots_for(next.weight);
        if listed != wanted {
            let weight = next.weight;
            return Err(error!(
                InvalidState,
                "weight {weight} needs {wanted} slots, but it lists {listed}: change weights and add nodes with sync"
            ));
        }
        let end = runs.iter().map(|run| run.end).max().unwrap_or(0);
        self.make_room(end, next)?;
        let Self { prober, owned, owners, earlier } = self;
        prober.edit(|active| {
            let mut newest = NONE;
            for slot in runs.iter().cloned().flatten() {
                if owned.threshold(slot) != 0 {
                    let owner = Quoted(roster[owners[slot as usize]].name());
                    return Err(error!(InvalidState, "slot {slot} is owned twice: node {owner} has it already"));
                }
                owned.set(slot, FULL);
                active.set(slot, if next.down { 0 } else { FULL });
                owners[slot as usize] = index;
                earlier[slot as usize] = newest;
                newest = slot;
            }
            if next.is_active() {
                active.set(newest, newest_threshold(next.weight));
            }
            roster[index].place = newest;
            Ok(())
        })
    }

    /// A node's slots, the newest first.
    pub fn slots_of(&self, node: &Node) -> impl Iterator<Item = u32> {
        chain(&self.earlier, node.place)
    }

    pub fn threshold(&self, slot: u32) -> u32 {
        self.prober.slots().threshold(slot)
    }

    /// The index of the key's node, or [`NONE`].
    #[inline(always)]
    pub fn lookup(&self, digest: u64) -> u32 {
        self.owners.get(self.prober.lookup(digest) as usize).copied().unwrap_or(NONE)
    }

    pub fn lookup_many(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        self.prober.lookup_many(digests, out)?;
        for slot in out {
            *slot = self.owners[*slot as usize];
        }
        Ok(())
    }

    /// Shows a reader the key's ranking of the `active` nodes.
    #[inline(always)]
    pub fn rank(&self, roster: &Roster, active: usize, digest: u64, reader: &mut impl Reader) -> Flow {
        self.prober.rank_owners(digest, &ActiveNodes { owners: &self.owners, roster, count: active }, reader)
    }

    /// Replaces each node's index `i` with `indexes[i]`.
    pub fn renumber(&mut self, indexes: &[u32]) {
        for slot in self.owned.active() {
            self.owners[slot as usize] = indexes[self.owners[slot as usize] as usize];
        }
    }
}

fn chain(earlier: &[u32], newest: u32) -> impl Iterator<Item = u32> {
    let present = |slot: u32| (slot != NONE).then_some(slot);
    std::iter::successors(present(newest), move |&slot| present(earlier[slot as usize]))
}

struct ActiveNodes<'a> {
    owners: &'a [u32],
    roster: &'a Roster,
    count: usize,
}

impl Owners for ActiveNodes<'_> {
    #[inline(always)]
    fn owner(&self, slot: u32) -> u32 {
        self.owners[slot as usize]
    }

    fn count(&self) -> usize {
        self.count
    }

    fn all(&self) -> impl Iterator<Item = u32> {
        self.roster.iter().filter(|node| node.is_active()).map(Node::index)
    }
}
