//! The option structs, which start with their own size so that they can grow.

use dxhash_core::{Allocator, ClusterOptions, Layout, Options, Placement, Sequence};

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
}

/// Reads a struct of this release, or of a later one whose new fields are all 0.
///
/// # Safety
/// `T` is integers alone and starts with a `usize`. Unless it is NULL, `options` leads to that
/// `usize`, and to as many bytes as it says.
unsafe fn read<T: Copy + Default>(options: *const T) -> Outcome<T> {
    if options.is_null() {
        return Ok(T::default());
    }
    // SAFETY: the caller vouches for the first field.
    let (size, known) = (unsafe { options.cast::<usize>().read_unaligned() }, size_of::<T>());
    if !(known..=4096).contains(&size) {
        return Err(invalid(format_args!("`options->size` is {size}: set it to the struct's size, {known}")));
    }
    // SAFETY: the caller vouches for `size` bytes.
    if unsafe { bytes(options.cast(), size, "options") }?[known..].iter().any(|&byte| byte != 0) {
        return Err(invalid(format_args!("`options` sets a field past byte {known}, which needs a later release")));
    }
    // SAFETY: `size` covers a `T`, and any bytes make one.
    Ok(unsafe { options.read_unaligned() })
}

/// # Safety
/// Unless it is NULL, `options` leads to as many bytes as its `size` says.
pub(crate) unsafe fn dxhash_options(options: *const DxHashOptions) -> Outcome<Options> {
    // SAFETY: the struct is integers that start with the size, and the caller vouches for it.
    let given = unsafe { read(options) }?;
    let options = Options::default()
        .seed(given.seed)
        .sequence(Sequence::from_code(given.sequence)?)
        .layout(Layout::from_code(given.layout)?)
        .allocator(Allocator::from_code(given.allocator)?);
    Ok(if given.capacity == 0 { options } else { options.capacity(given.capacity) })
}

/// # Safety
/// As for [`dxhash_options`].
pub(crate) unsafe fn cluster_options(options: *const DxHashClusterOptions) -> Outcome<ClusterOptions> {
    // SAFETY: the struct is integers that start with the size, and the caller vouches for it.
    let given = unsafe { read(options) }?;
    let placement = Placement::from_code(given.placement)?;
    Ok(ClusterOptions::default().placement(placement).seed(given.seed).hash_tags(given.hash_tags != 0))
}
