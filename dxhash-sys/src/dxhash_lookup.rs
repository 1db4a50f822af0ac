//! What a `DxHash` answers about keys.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::internal::{NONE, for_each_block};
use dxhash_core::{DxHash, Key};

use crate::arguments::{DxHashKey, byte_keys, bytes, fill, input, output, required};
use crate::status::{DxHashStatus, Outcome, answer, status};

/// The node of a key of any bytes, or DXHASH_NONE. Text is its UTF-8 bytes. No lookup allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup(dx: Option<&DxHash>, key: *const c_void, length: usize) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(dx).lookup(unsafe { bytes(key, length, "key") }?)?))
}

/// The node of an integer key, or DXHASH_NONE.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_lookup_u64(dx: Option<&DxHash>, key: u64) -> u32 {
    answer(NONE, || Ok(required!(dx).lookup(key)?))
}

/// Writes the node of each of `count` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup_many(
    dx: Option<&DxHash>,
    keys: *const DxHashKey,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let (dx, keys, out) = unsafe { (required!(dx), byte_keys(keys, count)?, output(out, count)?) };
        let mut written = 0;
        Ok(for_each_block(dx.digester(), keys, |digests, ids| {
            dx.lookup_many_u64(digests, ids)?;
            written += fill(&mut out[written..], ids.iter().copied());
            Ok(())
        })?)
    })
}

/// Writes the node of each of `count` integer keys. This is the fastest lookup.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup_many_u64(
    dx: Option<&DxHash>,
    keys: *const u64,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let (dx, keys, out) = unsafe { (required!(dx), input(keys, count, "keys")?, output(out, count)?) };
        // SAFETY: any bits make a `u32`, and the core writes each answer before it reads it.
        Ok(dx.lookup_many_u64(keys, unsafe { out.assume_init_mut() })?)
    })
}

/// # Safety
/// The pointer rules.
unsafe fn replicas(
    dx: Option<&DxHash>,
    key: Key<'_>,
    count: usize,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> Outcome {
    let (dx, count_out) = (required!(dx), required!(count_out));
    // SAFETY: the caller vouches for room for as many as there are.
    count_out.write(fill(unsafe { output(out, count.min(dx.len())) }?, dx.replicas(key, count)?));
    Ok(())
}

/// Writes the first `count` nodes of the key's ranking, or all active nodes if there are fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_replicas(
    dx: Option<&DxHash>,
    key: *const c_void,
    length: usize,
    count: usize,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { replicas(dx, bytes(key, length, "key")?.into(), count, out, count_out) })
}

/// Like `dxhash_replicas`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_replicas_u64(
    dx: Option<&DxHash>,
    key: u64,
    count: usize,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { replicas(dx, key.into(), count, out, count_out) })
}

/// How many probes of the key's sequence it takes to find its node or reach the race; 0 on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_search_length(dx: Option<&DxHash>, key: *const c_void, length: usize) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(dx).search_length(unsafe { bytes(key, length, "key") }?)?))
}

/// Like `dxhash_search_length`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_search_length_u64(dx: Option<&DxHash>, key: u64) -> u64 {
    answer(0, || Ok(required!(dx).search_length(key)?))
}

/// The paper's mean search length: the slots probed over their total weight. 0 with no nodes.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_expected_search_length(dx: Option<&DxHash>) -> f64 {
    answer(0.0, || Ok(required!(dx).expected_search_length()))
}
