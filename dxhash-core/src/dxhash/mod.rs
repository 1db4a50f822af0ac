//! `DxHash`: how one is built, and what it answers.

mod allocator;
mod changes;
mod membership;
mod resize;
mod snapshot;

use std::fmt;

use allocator::FreeIds;

use crate::cpu::Kernel;
use crate::error::error;
use crate::key::{Digester, Method, require_room};
use crate::probe::Prober;
use crate::probe::array::{GROUP, MAX_CAPACITY, SlotArray, Width};
use crate::ranking::{Ranking, Ranks};
use crate::weight::{FULL, checked_threshold, shortest_weight};
use crate::{Allocator, Key, Layout, Options, Result, Sequence, TryClone, memory};

/// Routes keys to nodes that are integer IDs, each with a weight of at most 1.
///
/// A key's node depends only on the active IDs, their weights, the seed and the sequence; with
/// [`Sequence::Crc32c`], on the capacity too.
pub struct DxHash {
    prober: Prober,
    free_ids: FreeIds,
    digester: Digester,
    seed: u64,
    layout: Layout,
}

impl DxHash {
    /// Starts with the IDs `0..nodes`.
    pub fn new(nodes: u32) -> Result<Self> {
        Self::with_options(nodes, Options::default())
    }

    /// Starts with the IDs `0..nodes`.
    pub fn with_options(nodes: u32, options: Options) -> Result<Self> {
        let mut slots = empty_slots(nodes as usize, options, false)?;
        for group in 0..nodes.div_ceil(GROUP) {
            let missing = ((group + 1) * GROUP).saturating_sub(nodes);
            slots.fill_group(group as usize, u64::MAX >> missing);
        }
        Self::init(slots, options)
    }

    /// The paper's Init: a weight's position is its ID, and weight 0 is inactive.
    pub fn from_weights(weights: &[f64], options: Options) -> Result<Self> {
        let mut fractional = false;
        for (id, &weight) in weights.iter().enumerate() {
            let threshold = checked_threshold(weight).map_err(|cause| cause.about(format_args!("ID {id}")))?;
            fractional |= !threshold.is_multiple_of(FULL);
        }
        let mut slots = empty_slots(weights.len(), options, fractional)?;
        for (id, &weight) in (0..).zip(weights) {
            slots.set(id, crate::weight::threshold(weight));
        }
        Self::init(slots, options)
    }

    fn init(slots: SlotArray, options: Options) -> Result<Self> {
        let free_ids = FreeIds::new(options.allocator, &slots)?;
        Ok(Self::assemble(slots, free_ids, options))
    }

    fn assemble(slots: SlotArray, free_ids: FreeIds, options: Options) -> Self {
        let Options { seed, sequence, layout, .. } = options;
        let digester = match sequence {
            Sequence::Nested => Digester(Method::Xxh3),
            Sequence::Crc32c => Digester(Method::Crc32),
        };
        Self { prober: Prober::new(slots, sequence, seed), free_ids, digester, seed, layout }
    }

    #[inline(always)]
    fn slots(&self) -> &SlotArray {
        self.prober.slots()
    }

    /// The key's node. Fails only when no node is active, and allocates nothing.
    #[inline]
    pub fn lookup<'k>(&self, key: impl Into<Key<'k>>) -> Result<u32> {
        self.prober.try_lookup(self.digester.digest(key))
    }

    /// The node of each key.
    pub fn lookup_many<'k>(&self, keys: impl IntoIterator<Item: Into<Key<'k>>>) -> Result<Vec<u32>> {
        let keys = keys.into_iter();
        let mut ids = memory::with_capacity(keys.size_hint().0)?;
        self.digester.in_blocks(keys, |digests| {
            let start = ids.len();
            ids.try_reserve(digests.len())?;
            ids.resize(start + digests.len(), 0);
            self.prober.lookup_many(digests, &mut ids[start..])
        })?;
        Ok(ids)
    }

    /// Writes the node of each integer key to `out`, which is as long. This is the fastest lookup.
    #[inline(always)]
    pub fn lookup_many_u64(&self, keys: &[u64], out: &mut [u32]) -> Result<()> {
        require_room(keys, out)?;
        self.prober.lookup_many(keys, out)
    }

    /// The first `count` nodes of the key's ranking, or all active nodes if there are fewer.
    pub fn replicas<'k>(&self, key: impl Into<Key<'k>>, count: usize) -> Result<Vec<u32>> {
        let mut ids = memory::zeroed(count.min(self.len()))?;
        self.replicas_into(key, &mut ids)?;
        Ok(ids)
    }

    /// Fills `out` with the first nodes of the key's ranking, and returns how many there were.
    /// For up to 64 it allocates nothing.
    #[inline]
    pub fn replicas_into<'k>(&self, key: impl Into<Key<'k>>, out: &mut [u32]) -> Result<usize> {
        let count = out.len().min(self.len());
        self.prober.fill(self.digester.digest(key), &mut out[..count])
    }

    /// All active nodes, in the key's order.
    pub fn ranking<'k>(&self, key: impl Into<Key<'k>>) -> Ranking<'_, Self> {
        Ranking::new(self, self.digester.digest(key), self.len())
    }

    /// The first node of the key's ranking that `accept` takes. It hears of each node once, in order.
    pub fn lookup_if<'k>(&self, key: impl Into<Key<'k>>, accept: impl FnMut(u32) -> bool) -> Result<Option<u32>> {
        self.prober.find(self.digester.digest(key), accept)
    }

    /// How many probes of the key's sequence it takes to find its node or reach the race.
    pub fn search_length<'k>(&self, key: impl Into<Key<'k>>) -> Result<u64> {
        self.prober.search().length(self.digester.digest(key))
    }

    /// The paper's mean search length: the slots probed over their total weight. It is at most
    /// the search bound, and 0 with no nodes.
    pub fn expected_search_length(&self) -> f64 {
        self.prober.search().expected_length()
    }

    /// The weight of an active node, as the shortest decimal that routes the same.
    pub fn weight(&self, id: u32) -> Result<f64> {
        self.require_active(id)?;
        Ok(shortest_weight(self.slots().threshold(id)))
    }

    /// The number of active nodes.
    pub fn len(&self) -> usize {
        self.slots().len() as usize
    }

    /// Whether no node is active.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the ID is active.
    pub fn contains(&self, id: u32) -> bool {
        self.slots().threshold(id) != 0
    }

    /// The active IDs, ascending.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.slots().active()
    }

    /// The first active ID from `start` on.
    pub fn next_id(&self, start: u32) -> Option<u32> {
        self.slots().next_active(start)
    }

    /// The number of slots, a power of two.
    pub fn capacity(&self) -> u32 {
        self.slots().capacity()
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The sequence.
    pub fn sequence(&self) -> Sequence {
        self.prober.sequence()
    }

    /// The layout.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The allocator.
    pub fn allocator(&self) -> Allocator {
        self.free_ids.allocator()
    }

    /// The memory that this instance holds.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.slots().heap_bytes() + self.free_ids.heap_bytes()
    }

    /// How this array reduces keys to integers.
    pub fn digester(&self) -> Digester {
        self.digester
    }

    #[doc(hidden)]
    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.prober.set_kernel(kernel);
    }
}

/// Checks the options, and makes an array for the IDs below `ids`.
fn empty_slots(ids: usize, options: Options, fractional: bool) -> Result<SlotArray> {
    if options.sequence == Sequence::Crc32c && options.seed != 0 {
        return Err(error!(InvalidValue, "seed {} cannot be used: the crc32c sequence needs seed 0", options.seed));
    }
    if ids > MAX_CAPACITY as usize {
        return Err(error!(InvalidValue, "{ids} nodes are too many: the limit is 2^30"));
    }
    let capacity = options.capacity.unwrap_or((ids as u32).next_power_of_two());
    if !capacity.is_power_of_two() || capacity > MAX_CAPACITY {
        return Err(error!(InvalidValue, "capacity {capacity} is not a power of two from 1 to 2^30"));
    }
    if (capacity as usize) < ids {
        return Err(error!(InvalidValue, "capacity {capacity} is too small for {ids} nodes"));
    }
    let width = match options.layout {
        _ if fractional => Width::Threshold,
        Layout::Bits => Width::Bit,
        Layout::Bytes => Width::Byte,
    };
    SlotArray::new(capacity, width)
}

impl Iterator for Ranking<'_, DxHash> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        self.advance(&self.source.prober)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left()
    }
}

impl TryClone for DxHash {
    fn try_clone(&self) -> Result<Self> {
        let prober = self.prober.with_slots(self.slots().try_clone()?);
        Ok(Self { prober, free_ids: self.free_ids.try_clone()?, ..*self })
    }
}

/// Panics if memory runs out, where [`TryClone`] gives an error.
impl Clone for DxHash {
    fn clone(&self) -> Self {
        self.try_clone().expect("cannot clone a DxHash")
    }
}

/// Compares the whole state: options, capacity, weights and the order of the queue.
impl PartialEq for DxHash {
    fn eq(&self, other: &Self) -> bool {
        let options = |dx: &Self| (dx.seed, dx.sequence(), dx.layout, dx.allocator());
        options(self) == options(other)
            && self.slots() == other.slots()
            && match (&self.free_ids, &other.free_ids) {
                (FreeIds::Queue(ours), FreeIds::Queue(theirs)) => ours == theirs,
                _ => true,
            }
    }
}

impl Eq for DxHash {}

impl fmt::Debug for DxHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DxHash")
            .field("nodes", &self.len())
            .field("capacity", &self.capacity())
            .field("seed", &self.seed)
            .field("sequence", &self.sequence())
            .field("layout", &self.layout)
            .field("allocator", &self.allocator())
            .finish()
    }
}
