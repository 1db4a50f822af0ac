//! Batches of keys that lie end to end, as in Arrow's string and binary arrays.

use std::ffi::c_void;

use dxhash_core::{Cluster as DxHashCluster, DxHash};

use crate::answers::{self, LooksUp};
use crate::arguments::{bytes, input, output, required};
use crate::status::{DxHashStatus, Outcome, invalid, status};

/// # Safety
/// The pointer rules.
unsafe fn route<Offset: Copy + Into<i64>>(
    router: &impl LooksUp,
    (data, length): (*const c_void, usize),
    (offsets, count): (*const Offset, usize),
    out: *mut u32,
) -> Outcome {
    // An empty Arrow array need have no offsets at all.
    let bounds = count.saturating_add(usize::from(count > 0));
    // SAFETY: the caller vouches for the bytes.
    let data = unsafe { bytes(data, length, "data") }?;
    // SAFETY: the caller vouches for the offsets.
    let offsets = unsafe { input(offsets, bounds, "offsets") }?;
    // SAFETY: the caller vouches for room for the answers.
    let out = unsafe { output(out, count) }?;
    let mut earlier = 0;
    for (position, offset) in offsets.iter().map(|&offset| offset.into()).enumerate() {
        if offset < earlier || offset as u64 > length as u64 {
            let rule = format_args!("offsets must not fall, and lie from 0 to the length, {length}");
            return Err(invalid(format_args!("`offsets[{position}]` is {offset}: {rule}")));
        }
        earlier = offset;
    }
    let keys = offsets.array_windows().map(|&[start, end]| &data[start.into() as usize..end.into() as usize]);
    answers::of_keys(router, keys, out, |node| node)
}

/// Writes the node of each of `count` keys that lie end to end in `data`, as in Arrow: key i runs
/// from `offsets[i]` to just before `offsets[i + 1]`. It knows nothing of nulls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup_column(
    dx: Option<&DxHash>,
    data: *const c_void,
    length: usize,
    offsets: *const i32,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { route(required!(dx), (data, length), (offsets, count), out) })
}

/// Like `dxhash_lookup_column`, for the offsets of Arrow's large types.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup_column_large(
    dx: Option<&DxHash>,
    data: *const c_void,
    length: usize,
    offsets: *const i64,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { route(required!(dx), (data, length), (offsets, count), out) })
}

/// Like `dxhash_lookup_column`, for a cluster. It writes indexes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_column(
    cluster: Option<&DxHashCluster>,
    data: *const c_void,
    length: usize,
    offsets: *const i32,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { route(required!(cluster), (data, length), (offsets, count), out) })
}

/// Like `dxhash_cluster_lookup_column`, for the offsets of Arrow's large types.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_column_large(
    cluster: Option<&DxHashCluster>,
    data: *const c_void,
    length: usize,
    offsets: *const i64,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { route(required!(cluster), (data, length), (offsets, count), out) })
}
