//! A `DxHash`: its life, its nodes and its stored form.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{DxHash, TryClone};

use crate::arguments::{bytes, fill, hand_over, input, output, required};
use crate::buffer::DxHashBuffer;
use crate::options::{DxHashOptions, dxhash_options};
use crate::status::{DxHashStatus, Outcome, answer, status};

/// Makes a DxHash with the IDs 0 to `nodes` - 1. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_new(
    nodes: u32,
    options: *const DxHashOptions,
    out: Option<&mut MaybeUninit<Box<DxHash>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHash::with_options(nodes, unsafe { dxhash_options(options) }?)?)))
}

/// Makes a DxHash from an array. A weight's position is its ID, and weight 0 is inactive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_from_weights(
    weights: *const f64,
    count: usize,
    options: *const DxHashOptions,
    out: Option<&mut MaybeUninit<Box<DxHash>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let weights = unsafe { input(weights, count, "weights") }?;
        // SAFETY: the pointer rules.
        let options = unsafe { dxhash_options(options) }?;
        hand_over(out, || Ok(DxHash::from_weights(weights, options)?))
    })
}

/// Loads a snapshot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_from_bytes(
    data: *const c_void,
    length: usize,
    out: Option<&mut MaybeUninit<Box<DxHash>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHash::from_bytes(unsafe { bytes(data, length, "data") }?)?)))
}

/// Writes the whole state as a snapshot, which every language and every later release can load.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_to_bytes(dx: Option<&DxHash>, out: Option<&mut MaybeUninit<DxHashBuffer>>) -> DxHashStatus {
    status(|| {
        required!(out).write(DxHashBuffer::new(&required!(dx).to_bytes()?)?);
        Ok(())
    })
}

/// Makes an independent copy.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_copy(dx: Option<&DxHash>, out: Option<&mut MaybeUninit<Box<DxHash>>>) -> DxHashStatus {
    status(|| hand_over(out, || Ok(required!(dx).try_clone()?)))
}

/// Ends a DxHash.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_free(dx: Option<Box<DxHash>>) {
    drop(dx);
}

/// Adds a node of weight 1 with an ID from the allocator. A full array scales first.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_add(dx: Option<&mut DxHash>, id_out: Option<&mut MaybeUninit<u32>>) -> DxHashStatus {
    dxhash_add_weighted(dx, 1.0, id_out)
}

/// Like `dxhash_add`, with a weight from 1e-9 to 1.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_add_weighted(
    dx: Option<&mut DxHash>,
    weight: f64,
    id_out: Option<&mut MaybeUninit<u32>>,
) -> DxHashStatus {
    status(|| {
        required!(id_out).write(required!(dx).add_weighted(weight)?);
        Ok(())
    })
}

/// Adds the node `id`, below 2^30, with a weight from 1e-9 to 1. It scales as far as it needs.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_add_id(dx: Option<&mut DxHash>, id: u32, weight: f64) -> DxHashStatus {
    status(|| Ok(required!(dx).add_id(id, weight)?))
}

/// Removes a node. Only its keys move.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_remove(dx: Option<&mut DxHash>, id: u32) -> DxHashStatus {
    status(|| Ok(required!(dx).remove(id)?))
}

/// Changes an active node's weight; 0 removes it.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_set_weight(dx: Option<&mut DxHash>, id: u32, weight: f64) -> DxHashStatus {
    status(|| Ok(required!(dx).set_weight(id, weight)?))
}

/// An active node's weight, as the shortest decimal that routes the same; 0 on failure.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_weight(dx: Option<&DxHash>, id: u32) -> f64 {
    answer(0.0, || Ok(required!(dx).weight(id)?))
}

/// Doubles the capacity. No key moves with the nested sequence; half do with crc32c.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_scale(dx: Option<&mut DxHash>) -> DxHashStatus {
    status(|| Ok(required!(dx).scale()?))
}

/// Hears of a node that got a new ID, once the change is complete.
pub type DxHashOnRenumber = Option<extern "C" fn(context: *mut c_void, old_id: u32, new_id: u32)>;

/// The handle is a raw pointer, so that the callback may use it too.
///
/// # Safety
/// The pointer rules.
unsafe fn renumber(
    dx: *mut DxHash,
    change: impl FnOnce(&mut DxHash) -> dxhash_core::Result<Vec<(u32, u32)>>,
    on_renumber: DxHashOnRenumber,
    context: *mut c_void,
) -> Outcome {
    // SAFETY: the caller vouches for the handle, and the borrow ends before any callback.
    let dx = unsafe { dx.as_mut() };
    let renumbered = change(required!(dx))?;
    if let Some(on_renumber) = on_renumber {
        for (old_id, new_id) in renumbered {
            on_renumber(context, old_id, new_id);
        }
    }
    Ok(())
}

/// Halves the capacity. Nodes of the upper half get new IDs from the allocator, and
/// `on_renumber` hears of each, ascending by old ID.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_shrink(
    dx: *mut DxHash,
    on_renumber: DxHashOnRenumber,
    context: *mut c_void,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { renumber(dx, DxHash::shrink, on_renumber, context) })
}

/// Like `dxhash_shrink`, but straight to the smallest capacity that holds the nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_compact(
    dx: *mut DxHash,
    on_renumber: DxHashOnRenumber,
    context: *mut c_void,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { renumber(dx, DxHash::compact, on_renumber, context) })
}

/// The number of active nodes.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_len(dx: Option<&DxHash>) -> usize {
    answer(0, || Ok(required!(dx).len()))
}

/// Whether the ID is active.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_contains(dx: Option<&DxHash>, id: u32) -> bool {
    answer(false, || Ok(required!(dx).contains(id)))
}

/// Writes the active IDs, ascending, up to `room` of them. `dxhash_len` is enough room for all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_ids(
    dx: Option<&DxHash>,
    room: usize,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        required!(count_out).write(fill(unsafe { output(out, room) }?, required!(dx).ids()));
        Ok(())
    })
}

/// The number of slots, a power of two.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_capacity(dx: Option<&DxHash>) -> u32 {
    answer(0, || Ok(required!(dx).capacity()))
}

/// The seed.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_seed(dx: Option<&DxHash>) -> u64 {
    answer(0, || Ok(required!(dx).seed()))
}

/// A DxHashSequence.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_sequence(dx: Option<&DxHash>) -> u32 {
    answer(0, || Ok(required!(dx).sequence() as u32))
}

/// A DxHashLayout.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_layout(dx: Option<&DxHash>) -> u32 {
    answer(0, || Ok(required!(dx).layout() as u32))
}

/// A DxHashAllocator.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_allocator(dx: Option<&DxHash>) -> u32 {
    answer(0, || Ok(required!(dx).allocator() as u32))
}

/// The memory that the handle holds.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_memory_bytes(dx: Option<&DxHash>) -> usize {
    answer(0, || Ok(required!(dx).memory_bytes()))
}

/// A hash of all that decides routing and nothing else: equal fingerprints route alike.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_fingerprint(dx: Option<&DxHash>) -> u64 {
    answer(0, || Ok(required!(dx).fingerprint()))
}

/// Whether the whole states are equal.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_equals(dx: Option<&DxHash>, other: Option<&DxHash>) -> bool {
    answer(false, || Ok(required!(dx) == required!(other)))
}
