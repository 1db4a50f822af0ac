//! A cluster's answers as the indexes of its nodes.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Key};

use crate::answers::{self, DxHashAccept};
use crate::arguments::{DxHashKey, byte_keys, bytes, input, output, required};
use crate::cluster_lookup::replicas;
use crate::status::{DxHashStatus, Failure, NONE, Outcome, answer, status};

/// The index of the node of a key of any bytes, or DXHASH_NONE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_index(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(cluster).lookup_index(unsafe { bytes(key, length, "key") }?)?))
}

/// Like `dxhash_cluster_lookup_index`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_lookup_index_u64(cluster: Option<&DxHashCluster>, key: u64) -> u32 {
    answer(NONE, || Ok(required!(cluster).lookup_index(key)?))
}

/// Writes the index of the node of each of `count` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_indexes(
    cluster: Option<&DxHashCluster>,
    keys: *const DxHashKey,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        answers::of_keys(required!(cluster), byte_keys(keys, count)?, output(out, count)?, |index| index)
    })
}

/// Like `dxhash_cluster_lookup_indexes`, for integer keys. This is a cluster's fastest lookup.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_indexes_u64(
    cluster: Option<&DxHashCluster>,
    keys: *const u64,
    count: usize,
    out: *mut u32,
) -> DxHashStatus {
    status(|| {
        let cluster = required!(cluster);
        // SAFETY: the pointer rules.
        let keys = unsafe { input(keys, count, "keys") }?;
        // SAFETY: the pointer rules.
        let out = unsafe { output(out, count) }?;
        answers::of_integers(cluster, keys, out)?;
        Ok(())
    })
}

/// Like `dxhash_cluster_replicas`, with indexes for names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_replica_indexes(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
    count: usize,
    spread_zones: bool,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        replicas(cluster, bytes(key, length, "key")?.into(), (count, spread_zones), (out, count_out), |_, index| index)
    })
}

/// Like `dxhash_cluster_replica_indexes`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_replica_indexes_u64(
    cluster: Option<&DxHashCluster>,
    key: u64,
    count: usize,
    spread_zones: bool,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { replicas(cluster, key.into(), (count, spread_zones), (out, count_out), |_, index| index) })
}

fn lookup_if(
    cluster: Option<&DxHashCluster>,
    key: Key<'_>,
    accept: DxHashAccept,
    context: *mut c_void,
) -> Outcome<u32> {
    let accept = required!(accept);
    Ok(required!(cluster).lookup_if(key, |node| accept(context, node.index()))?.ok_or(Failure::NoneAccepted)?.index())
}

/// The index of the first node of the key's ranking that `accept` takes, or DXHASH_NONE with
/// DXHASH_NO_NODES.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_if(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
    accept: DxHashAccept,
    context: *mut c_void,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || lookup_if(cluster, unsafe { bytes(key, length, "key") }?.into(), accept, context))
}

/// Like `dxhash_cluster_lookup_if`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_lookup_if_u64(
    cluster: Option<&DxHashCluster>,
    key: u64,
    accept: DxHashAccept,
    context: *mut c_void,
) -> u32 {
    answer(NONE, || lookup_if(cluster, key.into(), accept, context))
}
