//! What a cluster answers about keys.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Key, Node};

use crate::answers;
use crate::arguments::{DxHashKey, byte_keys, bytes, fill, input, output, required};
use crate::status::{DxHashStatus, Outcome, answer, status};
use crate::text::DxHashText;

#[inline(always)]
fn name_of(node: &Node) -> DxHashText {
    DxHashText::of_node(Some(node.name()))
}

#[inline(always)]
fn name_at(cluster: &DxHashCluster, index: u32) -> DxHashText {
    DxHashText::of_node(cluster.node_at(index).ok().map(Node::name))
}

/// The name of the node of a key of any bytes; its `data` is NULL on failure. No lookup allocates.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
) -> DxHashText {
    answer(DxHashText::of_node(None), || {
        // SAFETY: the pointer rules.
        Ok(name_of(required!(cluster).lookup_node(unsafe { bytes(key, length, "key") }?)?))
    })
}

/// Like `dxhash_cluster_lookup`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_lookup_u64(cluster: Option<&DxHashCluster>, key: u64) -> DxHashText {
    answer(DxHashText::of_node(None), || Ok(name_of(required!(cluster).lookup_node(key)?)))
}

fn lookup_many<'k>(
    cluster: &DxHashCluster,
    keys: impl Iterator<Item: Into<Key<'k>>>,
    out: &mut [MaybeUninit<DxHashText>],
) -> Outcome {
    answers::of_keys(cluster, keys, out, |index| name_at(cluster, index))
}

/// Writes the name of the node of each of `count` keys.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_many(
    cluster: Option<&DxHashCluster>,
    keys: *const DxHashKey,
    count: usize,
    out: *mut DxHashText,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { lookup_many(required!(cluster), byte_keys(keys, count)?, output(out, count)?) })
}

/// Like `dxhash_cluster_lookup_many`, for integer keys.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_many_u64(
    cluster: Option<&DxHashCluster>,
    keys: *const u64,
    count: usize,
    out: *mut DxHashText,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        lookup_many(required!(cluster), input(keys, count, "keys")?.iter().copied(), output(out, count)?)
    })
}

/// # Safety
/// The pointer rules.
pub(crate) unsafe fn replicas<T>(
    cluster: Option<&DxHashCluster>,
    key: Key<'_>,
    (count, spread_zones): (usize, bool),
    (out, count_out): (*mut T, Option<&mut MaybeUninit<usize>>),
    show: impl Fn(&DxHashCluster, u32) -> T,
) -> Outcome {
    let cluster = required!(cluster);
    let count_out = required!(count_out);
    let rank = |indexes: &mut [u32]| {
        if spread_zones {
            cluster.replicas_spread_zones_into(key, indexes)
        } else {
            cluster.replicas_into(key, indexes)
        }
    };
    // SAFETY: the caller vouches for room for as many as there are.
    let out = unsafe { output(out, count.min(cluster.active_len())) }?;
    count_out.write(answers::of_ranking(out, rank, |index| show(cluster, index))?);
    Ok(())
}

/// Writes the first `count` names of the key's ranking, or all active nodes if there are fewer.
/// With `spread_zones` it goes through the ranking in passes, and each takes the best remaining
/// node of every zone. For up to 64 it allocates nothing.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_replicas(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
    count: usize,
    spread_zones: bool,
    out: *mut DxHashText,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        replicas(cluster, bytes(key, length, "key")?.into(), (count, spread_zones), (out, count_out), name_at)
    })
}

/// Like `dxhash_cluster_replicas`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_replicas_u64(
    cluster: Option<&DxHashCluster>,
    key: u64,
    count: usize,
    spread_zones: bool,
    out: *mut DxHashText,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { replicas(cluster, key.into(), (count, spread_zones), (out, count_out), name_at) })
}

/// Like `dxhash_digest`. Only `dxhash_cluster_copy_from` can change a cluster's digests.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_digest(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(cluster).digester().digest(unsafe { bytes(key, length, "key") }?)))
}

/// The fraction of keys that a node can expect.
#[repr(C)]
pub struct DxHashShare {
    pub name: DxHashText,
    pub fraction: f64,
}

/// Writes the shares of the active nodes, sorted by name, up to `room` of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_shares(
    cluster: Option<&DxHashCluster>,
    room: usize,
    out: *mut DxHashShare,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    status(|| {
        let share = |(name, fraction)| DxHashShare { name: DxHashText::of_node(Some(name)), fraction };
        let shares = required!(cluster).shares()?.into_iter().map(share);
        // SAFETY: the pointer rules.
        required!(count_out).write(fill(unsafe { output(out, room) }?, shares));
        Ok(())
    })
}

/// A key that two clusters route differently.
#[repr(C)]
pub struct DxHashMove {
    /// The key's position among the keys.
    pub position: usize,
    /// Its node in the first cluster.
    pub from: DxHashText,
    /// Its node in the second.
    pub to: DxHashText,
}

fn moves<'k>(
    (cluster, other): (Option<&DxHashCluster>, Option<&DxHashCluster>),
    keys: impl Iterator<Item: Into<Key<'k>>>,
    out: &mut [MaybeUninit<DxHashMove>],
    count_out: Option<&mut MaybeUninit<usize>>,
) -> Outcome {
    let moves = required!(cluster).moves(required!(other), keys)?.into_iter();
    let moves =
        moves.map(|moved| DxHashMove { position: moved.position, from: name_of(moved.from), to: name_of(moved.to) });
    required!(count_out).write(fill(out, moves));
    Ok(())
}

/// Writes the keys that `other` routes to another name than `cluster`. `out` has room for `count`.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_moves(
    cluster: Option<&DxHashCluster>,
    other: Option<&DxHashCluster>,
    keys: *const DxHashKey,
    count: usize,
    out: *mut DxHashMove,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { moves((cluster, other), byte_keys(keys, count)?, output(out, count)?, count_out) })
}

/// Like `dxhash_cluster_moves`, for integer keys.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_moves_u64(
    cluster: Option<&DxHashCluster>,
    other: Option<&DxHashCluster>,
    keys: *const u64,
    count: usize,
    out: *mut DxHashMove,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        moves((cluster, other), input(keys, count, "keys")?.iter().copied(), output(out, count)?, count_out)
    })
}
