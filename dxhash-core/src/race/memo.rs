//! The start of each partition's ranking, noted when it is first asked for, so that replicas are one load too.
//!
//! Those who only look up must not pay for it. So:
//!
//! 1. Its room is reserved, and stays untouched until the first reading. An allocator could have to write zeros.
//! 2. A change mends nothing. Each entry has the *stamp* of the field that wrote it, and a changed field takes a new one.
//! 3. Copies share the entries until one of them changes, so a copy allocates nothing either. The one that changes takes
//!    room of its own, or else each would overwrite what the other has noted.
//!
//! An entry is one word, the stamp and then as many places as fit, so threads need no lock to write it. It has
//! places in the field, and not indexes, so it outlives a renumbering.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use super::choice::Race;
use super::field::Entrants;
use super::leaders::Shown;
use crate::Result;
use crate::memory::{self, Counted};
use crate::ranking::{Filling, Flow, Reader, attempt, outcome, until};

const STAMP_BITS: u32 = 20;
/// Noting more would make a first reading longer, and few readers go so far.
const MOST_NOTED: usize = 4;

/// The bits of a place, where so many share an entry.
const fn place_bits(places: usize) -> u32 {
    (u64::BITS - STAMP_BITS) / places as u32
}

#[derive(Clone)]
pub(crate) struct Memo {
    shared: Counted<Entries>,
    /// Never 0, which marks an entry that was not written.
    stamp: u64,
}

struct Entries {
    partitions: usize,
    /// The room for them, until it is taken into use.
    reserved: Mutex<Vec<AtomicU64>>,
    by_partition: OnceLock<Vec<AtomicU64>>,
}

impl Entries {
    /// `None` while another thread does this, so that no reader waits.
    #[cold]
    fn take_into_use(&self) -> Option<&Vec<AtomicU64>> {
        let mut reserved = self.reserved.try_lock().ok()?;
        Some(self.by_partition.get_or_init(|| {
            reserved.resize_with(self.partitions, AtomicU64::default);
            std::mem::take(&mut reserved)
        }))
    }
}

impl Memo {
    pub const MAX_NODES: usize = 1 << place_bits(MOST_NOTED - 1);

    pub fn new(partitions: usize) -> Result<Self> {
        let reserved = Mutex::new(memory::with_capacity(partitions)?);
        let by_partition = OnceLock::new();
        let shared = memory::counted(Entries { partitions, reserved, by_partition })?;
        Ok(Self { shared, stamp: 1 })
    }

    /// Forgets all entries, before the field changes. No stamp is used twice, so when they run out it starts afresh.
    pub fn forget(&mut self) -> Result<()> {
        if self.shared.is_unique() && self.stamp + 1 < 1 << STAMP_BITS {
            self.stamp += 1;
            return Ok(());
        }
        let fresh = Self::new(self.shared.partitions)?;
        if self.shared.by_partition.get().is_some() {
            // Readers will come, and it is better that the writer waits for the zeros than one of them.
            fresh.shared.take_into_use();
        }
        *self = fresh;
        Ok(())
    }

    pub fn heap_bytes(&self) -> usize {
        self.shared.by_partition.get().map_or(0, |entries| size_of_val(&**entries))
    }

    /// Shows a reader the partition's ranking.
    #[inline(never)]
    pub fn rank(&self, race: &Race, entrants: &dyn Entrants, partition: u64, reader: &mut impl Reader) -> Flow {
        let nodes = &race.field().nodes;
        let (noted, place_bits) = match nodes.len() {
            len if len <= 1 << place_bits(MOST_NOTED) => (len.min(MOST_NOTED), place_bits(MOST_NOTED)),
            _ => (MOST_NOTED - 1, place_bits(MOST_NOTED - 1)),
        };
        if noted == 0 || (reader.depth() > noted && noted < nodes.len()) {
            return race.rank(entrants, partition, reader);
        }
        let Some(entries) = self.shared.by_partition.get().or_else(|| self.shared.take_into_use()) else {
            return race.rank(entrants, partition, reader);
        };
        let mut entry = entries[partition as usize].load(Relaxed);
        if entry % (1 << STAMP_BITS) != self.stamp {
            entry = attempt(packed_places(race, entrants, partition, noted, place_bits))? << STAMP_BITS | self.stamp;
            entries[partition as usize].store(entry, Relaxed);
        }
        let mut places = entry >> STAMP_BITS;
        let mut last = None;
        for _ in 0..noted {
            reader.read(*last.insert(nodes[(places % (1 << place_bits)) as usize]))?;
            places >>= place_bits;
        }
        until(noted == nodes.len())?;
        race.rank_others(entrants, race.field().hash(partition), Shown { len: noted, last }, reader)
    }
}

/// The places of a partition's first nodes, with the winner's in the lowest bits.
#[inline(never)]
fn packed_places(race: &Race, entrants: &dyn Entrants, partition: u64, count: usize, place_bits: u32) -> Result<u64> {
    let out = &mut [0; MOST_NOTED][..count];
    outcome(race.rank(entrants, partition, &mut Filling { out, len: 0 }))?;
    Ok(out.iter().rev().fold(0, |places, &node| places << place_bits | entrants.place(node) as u64))
}

#[test]
fn no_stamp_is_used_twice() {
    let mut memo = Memo::new(1).unwrap();
    memo.shared.take_into_use().unwrap()[0].store(1, Relaxed);
    for stamp in 2..1 << STAMP_BITS {
        memo.forget().unwrap();
        assert_eq!(memo.stamp, stamp);
    }
    memo.forget().unwrap();
    assert_eq!((memo.stamp, memo.shared.by_partition.get().unwrap()[0].load(Relaxed)), (1, 0));
}

#[test]
fn a_copy_that_changes_has_entries_of_its_own() {
    let first = Memo::new(1).unwrap();
    let mut copy = first.clone();
    assert!(Counted::ptr_eq(&copy.shared, &first.shared));
    copy.forget().unwrap();
    assert!(!Counted::ptr_eq(&copy.shared, &first.shared));
}
