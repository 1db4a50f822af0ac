//! The start of each partition's ranking, noted when it is first asked for, so that replicas are one load too.
//!
//! Those who only look up must not pay for it. So:
//!
//! 1. It is allocated as zeros, which take no memory until they are written.
//! 2. A change mends nothing. Each entry has the *stamp* of the field that wrote it, and a changed field takes a new one.
//! 3. Copies share the entries, since the stamps keep their answers apart. So a copy allocates nothing either.
//!
//! An entry is one word, the stamp and then as many places as fit, so threads need no lock to write it. It has
//! places in the field, and not indexes, so it outlives a renumbering.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::choice::Race;
use super::field::Entrants;
use super::leaders::Shown;
use crate::ranking::{Filling, Flow, Reader, attempt, outcome, until};
use crate::{Result, memory};

const STAMP_BITS: u32 = 20;
/// Noting more would make a first reading longer, and few readers go so far.
const MOST_NOTED: usize = 4;

/// The bits of a place, where so many share an entry.
const fn place_bits(places: usize) -> u32 {
    (u64::BITS - STAMP_BITS) / places as u32
}

#[derive(Clone)]
pub(crate) struct Memo {
    shared: Arc<Entries>,
    /// Never 0, which marks an entry that was not written.
    stamp: u64,
}

struct Entries {
    by_partition: Vec<AtomicU64>,
    last_stamp: AtomicU64,
    is_written: AtomicBool,
}

impl Memo {
    pub const MAX_NODES: usize = 1 << place_bits(MOST_NOTED - 1);

    pub fn new(partitions: usize) -> Result<Self> {
        let by_partition = memory::zeroed(partitions)?;
        Ok(Self {
            shared: Arc::new(Entries { by_partition, last_stamp: 1.into(), is_written: false.into() }),
            stamp: 1,
        })
    }

    /// Forgets all entries, before the field changes. No stamp is used twice, so when they run out it starts afresh.
    pub fn forget(&mut self) -> Result<()> {
        match self.shared.last_stamp.fetch_add(1, Relaxed) + 1 {
            stamp if stamp < 1 << STAMP_BITS => self.stamp = stamp,
            _ => *self = Self::new(self.shared.by_partition.len())?,
        }
        Ok(())
    }

    pub fn heap_bytes(&self) -> usize {
        usize::from(self.shared.is_written.load(Relaxed)) * size_of_val(&*self.shared.by_partition)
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
        let mut entry = self.shared.by_partition[partition as usize].load(Relaxed);
        if entry % (1 << STAMP_BITS) != self.stamp {
            entry = attempt(self.note(race, entrants, partition, noted, place_bits))?;
        }
        let (mut places, mut last) = (entry >> STAMP_BITS, None);
        for _ in 0..noted {
            reader.read(*last.insert(nodes[(places % (1 << place_bits)) as usize]))?;
            places >>= place_bits;
        }
        until(noted == nodes.len())?;
        race.rank_others(entrants, race.field().hash(partition), Shown { len: noted, last }, reader)
    }

    #[inline(never)]
    fn note(&self, race: &Race, entrants: &dyn Entrants, partition: u64, noted: usize, place_bits: u32) -> Result<u64> {
        let out = &mut [0; MOST_NOTED][..noted];
        outcome(race.rank(entrants, partition, &mut Filling { out, len: 0 }))?;
        let places = out.iter().rev().fold(0, |places, &node| places << place_bits | entrants.place(node) as u64);
        let entry = places << STAMP_BITS | self.stamp;
        self.shared.by_partition[partition as usize].store(entry, Relaxed);
        if !self.shared.is_written.load(Relaxed) {
            self.shared.is_written.store(true, Relaxed);
        }
        Ok(entry)
    }
}

#[test]
fn no_stamp_is_used_twice() {
    let first = Memo::new(1).unwrap();
    let mut later = first.clone();
    for _ in 0..1 << STAMP_BITS {
        later.forget().unwrap();
        assert!((1..1 << STAMP_BITS).contains(&later.stamp));
        assert!(later.stamp != first.stamp || !Arc::ptr_eq(&later.shared, &first.shared));
    }
    assert!(!Arc::ptr_eq(&later.shared, &first.shared));
}
