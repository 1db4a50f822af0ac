//! A `DxHash` as bytes: the snapshot, and the part of it that the fingerprint hashes.
//! docs/formats.md has the layout.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3Default;

use super::allocator::{FreeIds, Queue};
use super::{DxHash, empty_slots};
use crate::error::error;
use crate::primitives::crc32;
use crate::probe::array::{GROUP, SlotArray, slots_of};
use crate::weight::{FULL, MIN_THRESHOLD};
use crate::{Allocator, Layout, Options, Result, Sequence, memory, sort};

const MAGIC: &[u8; 4] = b"DXHS";
const VERSION: u32 = 1;

impl DxHash {
    /// The whole state as a snapshot, which every language and every later release can load.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let free_ids = self.free_ids.try_clone()?;
        let mut len = size_of::<u32>();
        self.write_snapshot(&free_ids, &mut |bytes| len += bytes.len());
        let mut snapshot = memory::with_capacity(len)?;
        self.write_snapshot(&free_ids, &mut |bytes| snapshot.extend_from_slice(bytes));
        snapshot.extend(crc32(&snapshot).to_le_bytes());
        Ok(snapshot)
    }

    /// Loads a snapshot made by [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(snapshot: &[u8]) -> Result<Self> {
        read_snapshot(snapshot).map_err(|cause| cause.in_state("cannot load the snapshot"))
    }

    /// A hash of all that decides routing and nothing else: equal fingerprints route alike.
    pub fn fingerprint(&self) -> u64 {
        let capacity = if self.sequence() == Sequence::Crc32c { self.capacity() } else { 0 };
        let mut hasher = Xxh3Default::new();
        hasher.update(&[b'D', self.sequence() as u8]);
        hasher.update(&self.seed.to_le_bytes());
        hasher.update(&capacity.to_le_bytes());
        write_nodes(self.slots(), &mut |bytes| hasher.update(bytes));
        hasher.digest()
    }

    fn write_snapshot(&self, free_ids: &FreeIds, write: &mut impl FnMut(&[u8])) {
        write(MAGIC);
        write(&VERSION.to_le_bytes());
        write(&[self.sequence() as u8, self.layout as u8, self.allocator() as u8]);
        write(&self.seed.to_le_bytes());
        write(&self.capacity().to_le_bytes());
        write_nodes(self.slots(), write);
        if let FreeIds::Queue(queue) = free_ids {
            for run in queue.runs() {
                write(&run.start.to_le_bytes());
                write(&(run.end - run.start).to_le_bytes());
            }
        }
    }
}

fn write_nodes(slots: &SlotArray, write: &mut impl FnMut(&[u8])) {
    write(&[u8::from(slots.has_fractions())]);
    write(&slots.len().to_le_bytes());
    let mut groups = slots.groups();
    while let Some((first, _)) = groups.clone().next() {
        let len = groups.clone().zip(first..).take_while(|&((group, _), next)| group == next).count();
        write(&(first as u32).to_le_bytes());
        write(&(len as u32).to_le_bytes());
        for (_, active) in groups.by_ref().take(len) {
            write(&active.to_le_bytes());
        }
    }
    if slots.has_fractions() {
        // A group at a time: a router takes the fingerprint of a million weights after every list of changes.
        let mut thresholds = [[0; 4]; GROUP as usize];
        for (group, active) in slots.groups() {
            for (bytes, slot) in thresholds.iter_mut().zip(slots_of(group, active)) {
                *bytes = slots.threshold(slot).to_le_bytes();
            }
            write(thresholds[..active.count_ones() as usize].as_flattened());
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let (bytes, rest) =
            self.0.split_first_chunk().ok_or_else(|| error!(InvalidState, "it ends within its {what}"))?;
        self.0 = rest;
        Ok(*bytes)
    }

    fn u32(&mut self, what: &str) -> Result<u32> {
        self.bytes(what).map(u32::from_le_bytes)
    }

    /// A start and a length, which must make a range of at least one within `limits`.
    fn range(&mut self, what: &str, limits: Range<u32>) -> Result<Range<u32>> {
        let start = self.u32(what)?;
        let len = self.u32(what)?;
        if len == 0 || !limits.contains(&start) || len > limits.end - start {
            return Err(error!(InvalidState, "a run of {len} from {start} in its {what} is not within {limits:?}"));
        }
        Ok(start..start + len)
    }
}

/// Checks the frame of a snapshot, and returns what lies between its version and its checksum.
fn open(snapshot: &[u8]) -> Result<Reader<'_>> {
    let mut reader = Reader(snapshot);
    if reader.bytes("magic")? != *MAGIC {
        return Err(error!(InvalidState, "it does not start with the magic DXHS"));
    }
    let version = reader.u32("version")?;
    if version != VERSION {
        return Err(error!(InvalidState, "it has format version {version}, and this release reads version {VERSION}"));
    }
    let (body, checksum) = reader.0.split_last_chunk().ok_or_else(|| error!(InvalidState, "it has no checksum"))?;
    if crc32(&snapshot[..snapshot.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(error!(InvalidState, "its checksum is wrong, so it is damaged or cut short"));
    }
    Ok(Reader(body))
}

fn read_snapshot(snapshot: &[u8]) -> Result<DxHash> {
    let mut reader = open(snapshot)?;
    let [sequence, layout, allocator] = reader.bytes("options")?;
    let options = Options {
        sequence: Sequence::try_from(u32::from(sequence))?,
        layout: Layout::try_from(u32::from(layout))?,
        allocator: Allocator::try_from(u32::from(allocator))?,
        seed: reader.bytes("seed").map(u64::from_le_bytes)?,
        capacity: Some(reader.u32("capacity")?),
    };
    let slots = read_nodes(&mut reader, options)?;
    let free_ids = match options.allocator {
        Allocator::Queue => FreeIds::Queue(read_queue(&mut reader, &slots)?),
        allocator => FreeIds::new(allocator, &slots)?,
    };
    if !reader.0.is_empty() {
        return Err(error!(InvalidState, "it has {} bytes too many", reader.0.len()));
    }
    Ok(DxHash::assemble(slots, free_ids, options))
}

fn read_nodes(reader: &mut Reader<'_>, options: Options) -> Result<SlotArray> {
    let fractional = match reader.bytes("weight flag")? {
        [flag @ (0 | 1)] => flag == 1,
        [flag] => return Err(error!(InvalidState, "its weight flag is {flag}, not 0 or 1")),
    };
    let nodes = reader.u32("node count")?;
    let mut slots = empty_slots(nodes as usize, options, fractional)?;
    let mut unread = 0;
    let capacity = slots.capacity();
    while slots.len() < nodes {
        let groups = reader.range("groups", unread..capacity.div_ceil(GROUP))?;
        // Adjacent groups are always one run, so a state has only one snapshot.
        unread = groups.end + 1;
        for group in groups.map(|group| group as usize) {
            let active = reader.bytes("groups").map(u64::from_le_bytes)?;
            if active == 0 || active.bit_width() > capacity {
                return Err(error!(InvalidState, "group {group} is empty or reaches beyond capacity {capacity}"));
            }
            // Weights take 32 times the memory of these bits, so see first that they are there.
            if fractional && slots.len() as usize > reader.0.len() / 4 {
                return Err(error!(InvalidState, "it ends within its weights"));
            }
            slots.fill_group(group, active);
        }
    }
    if slots.len() != nodes {
        return Err(error!(InvalidState, "it counts {nodes} nodes but lists {}", slots.len()));
    }
    if fractional {
        read_thresholds(reader, &mut slots)?;
    }
    Ok(slots)
}

fn read_thresholds(reader: &mut Reader<'_>, slots: &mut SlotArray) -> Result<()> {
    for (group, active) in memory::collect(slots.groups())? {
        for slot in slots_of(group, active) {
            let threshold = reader.u32("weights")?;
            if !(MIN_THRESHOLD..=FULL).contains(&threshold) {
                return Err(error!(
                    InvalidState,
                    "ID {slot} has threshold {threshold}, not one from {MIN_THRESHOLD} to 2^31"
                ));
            }
            slots.set(slot, threshold);
        }
    }
    if slots.has_fractions() { Ok(()) } else { Err(error!(InvalidState, "it lists weights, but all are 1")) }
}

fn read_queue(reader: &mut Reader<'_>, slots: &SlotArray) -> Result<Queue> {
    let mut runs: Vec<Range<u32>> = memory::with_capacity(reader.0.len() / 8)?;
    while !reader.0.is_empty() {
        let run = reader.range("queue", 0..slots.capacity())?;
        if runs.last().is_some_and(|last| last.end == run.start) {
            return Err(error!(InvalidState, "its queue splits a run at ID {}", run.start));
        }
        runs.push(run);
    }
    let queue = Queue::from_runs(runs.iter().cloned())?;
    sort::by_key(&mut runs, |run| run.start);
    if Queue::from_runs(runs)?.runs().iter().cloned().eq(slots.free_runs()) {
        Ok(queue)
    } else {
        Err(error!(InvalidState, "its queue does not list each free ID once"))
    }
}
