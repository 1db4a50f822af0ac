//! The option structs, which start with their own size so that they can grow.

use dxhash_core::{Allocator, BalancerOptions, ClusterOptions, Layout, Options, Placement, Sequence};

use crate::arguments::bytes;
use crate::status::{Outcome, invalid};

/// The order in which a key probes the slots.
#[repr(C)]
pub enum DxHashSequence {
    /// Scaling moves no key.
    DXHASH_SEQUENCE_NESTED = 0,
    /// The paper's: the fastest single lookup, but scaling moves half of all keys. It needs seed 0.
    DXHASH_SEQUENCE_CRC32C = 1,
}

/// How an array without fractional weights is stored. It never changes an answer.
#[repr(C)]
pub enum DxHashLayout {
    DXHASH_LAYOUT_BITS = 0,
    DXHASH_LAYOUT_BYTES = 1,
}

/// Which ID a new node gets.
#[repr(C)]
pub enum DxHashAllocator {
    /// The lowest free ID.
    DXHASH_ALLOCATOR_LOWEST = 0,
    /// The ID that has been free for longest: the paper's IQueue.
    DXHASH_ALLOCATOR_QUEUE = 1,
    /// The first free ID in a fixed key's sequence: the paper's AddNode_2.
    DXHASH_ALLOCATOR_PROBE = 2,
}

/// How a cluster's names get their keys.
#[repr(C)]
pub enum DxHashPlacement {
    /// Rendezvous hashing: answers depend on the names and weights alone.
    DXHASH_PLACEMENT_NAMES = 0,
    /// DxHash: lookups take constant time, and routers must share the JSON state.
    DXHASH_PLACEMENT_SLOTS = 1,
}

// C's numbers are the core's, which snapshots store.
const _: () = assert!(
    DxHashSequence::DXHASH_SEQUENCE_NESTED as u32 == Sequence::Nested as u32
        && DxHashSequence::DXHASH_SEQUENCE_CRC32C as u32 == Sequence::Crc32c as u32
        && DxHashLayout::DXHASH_LAYOUT_BITS as u32 == Layout::Bits as u32
        && DxHashLayout::DXHASH_LAYOUT_BYTES as u32 == Layout::Bytes as u32
        && DxHashAllocator::DXHASH_ALLOCATOR_LOWEST as u32 == Allocator::Lowest as u32
        && DxHashAllocator::DXHASH_ALLOCATOR_QUEUE as u32 == Allocator::Queue as u32
        && DxHashAllocator::DXHASH_ALLOCATOR_PROBE as u32 == Allocator::Probe as u32
        && DxHashPlacement::DXHASH_PLACEMENT_NAMES as u32 == Placement::Names as u32
        && DxHashPlacement::DXHASH_PLACEMENT_SLOTS as u32 == Placement::Slots as u32
);

/// How to build a DxHash. Start from DXHASH_OPTIONS_INIT; 0 is the default of each field.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct DxHashOptions {
    /// `sizeof(DxHashOptions)`.
    pub size: usize,
    /// Selects one of 2^64 mappings.
    pub seed: u64,
    /// A DxHashSequence.
    pub sequence: u32,
    /// A power of two up to 2^30, or 0 for the smallest that holds the nodes.
    pub capacity: u32,
    /// A DxHashLayout.
    pub layout: u32,
    /// A DxHashAllocator.
    pub allocator: u32,
}

/// How to build a cluster. Start from DXHASH_CLUSTER_OPTIONS_INIT; 0 is the default of each field.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct DxHashClusterOptions {
    /// `sizeof(DxHashClusterOptions)`.
    pub size: usize,
    /// Selects one of 2^64 mappings.
    pub seed: u64,
    /// A DxHashPlacement.
    pub placement: u32,
    /// Not 0 to hash only the part of a key in braces, as Redis Cluster does.
    pub hash_tags: u32,
    /// From 1 to 2^20 partitions, which make a lookup constant in time, or 0 for none.
    pub partitions: u64,
}

/// How to bound loads. Start from DXHASH_BALANCER_OPTIONS_INIT.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct DxHashBalancerOptions {
    /// `sizeof(DxHashBalancerOptions)`.
    pub size: usize,
    /// Finite and at least 1. It bounds a node's load as a multiple of its share.
    pub factor: f64,
    /// A load that any node may reach, so that keys stay with their nodes while traffic is light.
    pub min_load: u64,
    /// A load that no node may pass: at least 1 and at least `min_load`. UINT64_MAX for none.
    pub max_load: u64,
}

impl Default for DxHashBalancerOptions {
    fn default() -> Self {
        Self { size: size_of::<Self>(), factor: dxhash_core::DEFAULT_FACTOR, min_load: 0, max_load: u64::MAX }
    }
}

/// Reads a struct of this release, of one whose size is among the `earlier`, or of a later one
/// whose new fields are all 0.
///
/// # Safety
/// `T` is numbers and pointers alone and starts with a `usize`. Unless it is NULL, `options` leads to that
/// `usize`, and to as many bytes as it says.
pub(crate) unsafe fn read<T: Copy + Default>(options: *const T, earlier: &[usize]) -> Outcome<T> {
    let mut read = T::default();
    if options.is_null() {
        return Ok(read);
    }
    // SAFETY: the caller vouches for the first field.
    let size = unsafe { options.cast::<usize>().read_unaligned() };
    let known = size_of::<T>();
    if !(known..=4096).contains(&size) && !earlier.contains(&size) {
        return Err(invalid(format_args!("`options->size` is {size}: set it to the struct's size, {known}")));
    }
    // SAFETY: the caller vouches for `size` bytes. Those past `known` are no padding of ours.
    if size > known && unsafe { bytes(options.add(1).cast(), size - known, "options") }?.iter().any(|&byte| byte != 0) {
        return Err(invalid(format_args!("`options` sets a field past byte {known}, which needs a later release")));
    }
    // SAFETY: both have this many bytes, and any bytes make a `T`.
    unsafe { std::ptr::copy_nonoverlapping(options.cast::<u8>(), (&raw mut read).cast(), size.min(known)) };
    Ok(read)
}

/// # Safety
/// Unless it is NULL, `options` leads to as many bytes as its `size` says.
pub(crate) unsafe fn dxhash_options(options: *const DxHashOptions) -> Outcome<Options> {
    // SAFETY: the struct is integers that start with the size, and the caller vouches for it.
    let given = unsafe { read(options, &[]) }?;
    let options = Options::default()
        .seed(given.seed)
        .sequence(Sequence::try_from(given.sequence)?)
        .layout(Layout::try_from(given.layout)?)
        .allocator(Allocator::try_from(given.allocator)?);
    Ok(if given.capacity == 0 { options } else { options.capacity(given.capacity) })
}

/// # Safety
/// As for [`dxhash_options`].
pub(crate) unsafe fn cluster_options(options: *const DxHashClusterOptions) -> Outcome<ClusterOptions> {
    // SAFETY: the struct is integers that start with the size, and the caller vouches for it.
    let given = unsafe { read(options, &[std::mem::offset_of!(DxHashClusterOptions, partitions)]) }?;
    let placement = Placement::try_from(given.placement)?;
    let options = ClusterOptions::default().placement(placement).seed(given.seed).hash_tags(given.hash_tags != 0);
    match u32::try_from(given.partitions) {
        Ok(0) => Ok(options),
        Ok(partitions) => Ok(options.partitions(partitions)),
        Err(_) => Err(invalid(format_args!("{} partitions do not fit 32 bits", given.partitions))),
    }
}

/// # Safety
/// As for [`dxhash_options`].
pub(crate) unsafe fn balancer_options(options: *const DxHashBalancerOptions) -> Outcome<BalancerOptions> {
    // SAFETY: the struct is numbers that start with the size, and the caller vouches for it.
    let given = unsafe { read(options, &[]) }?;
    Ok(BalancerOptions::default().factor(given.factor).min_load(given.min_load).max_load(given.max_load))
}
