//! A cluster's partitions.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Node};

use crate::arguments::{bytes, fill, output, required};
use crate::status::{DxHashStatus, NONE, answer, status};

/// The number of partitions, or 0 for none. Without them, the other partition calls fail.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_partitions(cluster: Option<&DxHashCluster>) -> u32 {
    answer(0, || Ok(required!(cluster).partitions().unwrap_or(0)))
}

/// The partition of a key of any bytes, or DXHASH_NONE. It does not depend on the nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_partition(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(cluster).partition(unsafe { bytes(key, length, "key") }?)?))
}

/// Like `dxhash_cluster_partition`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_partition_u64(cluster: Option<&DxHashCluster>, key: u64) -> u32 {
    answer(NONE, || Ok(required!(cluster).partition(key)?))
}

/// Writes the index of each partition's node, up to `room` of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_partition_owners(
    cluster: Option<&DxHashCluster>,
    room: usize,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    status(|| {
        let owners = required!(cluster).partition_owners()?.into_iter().map(Node::index);
        // SAFETY: the pointer rules.
        required!(count_out).write(fill(unsafe { output(out, room) }?, owners));
        Ok(())
    })
}

/// Like `dxhash_cluster_replica_indexes`, for every key of a partition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_partition_replicas(
    cluster: Option<&DxHashCluster>,
    partition: u32,
    count: usize,
    spread_zones: bool,
    out: *mut u32,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    status(|| {
        let cluster = required!(cluster);
        let count_out = required!(count_out);
        // SAFETY: the caller vouches for room for as many as there are.
        let out = unsafe { output(out, count.min(cluster.active_len())) }?;
        let rank = |indexes: &mut [u32]| cluster.partition_replicas_into(partition, spread_zones, indexes);
        count_out.write(crate::answers::of_ranking(out, rank, |index| index)?);
        Ok(())
    })
}
