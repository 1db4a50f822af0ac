//! What a `DxHash` answers about keys.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{DxHash, Key};

use crate::answers::{self, DxHashAccept};
use crate::arguments::{DxHashKey, byte_keys, bytes, input, output, required};
use crate::status::{DxHashStatus, Failure, NONE, Outcome, answer, status};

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
        let dx = required!(dx);
        // SAFETY: the pointer rules.
        let keys = unsafe { byte_keys(keys, count) }?;
        // SAFETY: the pointer rules.
        let out = unsafe { output(out, count) }?;
        answers::of_keys(dx, keys, out, |id| id)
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
        let dx = required!(dx);
        // SAFETY: the pointer rules.
        let keys = unsafe { input(keys, count, "keys") }?;
        // SAFETY: the pointer rules.
        let out = unsafe { output(out, count) }?;
        answers::of_integers(dx, keys, out)?;
        Ok(())
    })
}

/// The integer key that routes as this key does, for a caller that would not keep its bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_digest(dx: Option<&DxHash>, key: *const c_void, length: usize) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(dx).digester().digest(unsafe { bytes(key, length, "key") }?)))
}

fn lookup_if(dx: Option<&DxHash>, key: Key<'_>, accept: DxHashAccept, context: *mut c_void) -> Outcome<u32> {
    let accept = required!(accept);
    required!(dx).lookup_if(key, |id| accept(context, id))?.ok_or(Failure::NoneAccepted)
}

/// The first node of the key's ranking that `accept` takes, or DXHASH_NONE with DXHASH_NO_NODES.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lookup_if(
    dx: Option<&DxHash>,
    key: *const c_void,
    length: usize,
    accept: DxHashAccept,
    context: *mut c_void,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || lookup_if(dx, unsafe { bytes(key, length, "key") }?.into(), accept, context))
}

/// Like `dxhash_lookup_if`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_lookup_if_u64(
    dx: Option<&DxHash>,
    key: u64,
    accept: DxHashAccept,
    context: *mut c_void,
) -> u32 {
    answer(NONE, || lookup_if(dx, key.into(), accept, context))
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
    let dx = required!(dx);
    let count_out = required!(count_out);
    // SAFETY: the caller vouches for room for as many as there are.
    let out = unsafe { output(out, count.min(dx.len())) }?;
    count_out.write(answers::of_ranking(out, |ids| dx.replicas_into(key, ids), |id| id)?);
    Ok(())
}

/// Writes the first `count` nodes of the key's ranking, or all active nodes if there are fewer.
/// For up to 64 it allocates nothing.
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
