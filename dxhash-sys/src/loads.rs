//! Bounded loads for a host that has its own cluster and lock, or its own counts.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Key, Loads as DxHashLoads};

use crate::arguments::{bytes, hand_over, input, required};
use crate::options::{DxHashBalancerOptions, balancer_options};
use crate::status::{DxHashStatus, NONE, Outcome, answer, status};
use crate::text::DxHashText;

/// Writes the load below which a balancer gives a node a key, for a host that counts loads by itself:
/// `min(max_load, max(min_load, ceil(factor * (total_load + 1) * weight / total_weight)))`.
/// The totals are over all active nodes. If that leaves no node, try again with the totals over those
/// that are neither excluded nor full. `options` may be NULL.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_load_limit(
    options: *const DxHashBalancerOptions,
    total_load: u64,
    weight: f64,
    total_weight: f64,
    out: Option<&mut MaybeUninit<u64>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        required!(out).write(unsafe { balancer_options(options) }?.limit(total_load, weight, total_weight)?);
        Ok(())
    })
}

/// Makes loads that are all 0. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_loads_new(
    options: *const DxHashBalancerOptions,
    out: Option<&mut MaybeUninit<Box<DxHashLoads>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHashLoads::new(unsafe { balancer_options(options) }?)?)))
}

/// Ends the loads.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_loads_free(loads: Option<Box<DxHashLoads>>) {
    drop(loads);
}

/// # Safety
/// The pointer rules, for the array and each text.
#[inline(always)]
pub(crate) unsafe fn with_excluded<T>(
    exclude: *const DxHashText,
    count: usize,
    work: impl FnOnce(&[&str]) -> Outcome<T>,
) -> Outcome<T> {
    let mut few = None;
    let mut many = Vec::new();
    // SAFETY: the caller keeps the same contract.
    work(if count == 0 { &[] } else { unsafe { names_of(exclude, count, &mut few, &mut many) }? })
}

/// Puts the names in `few` if they fit, and else in `many`.
///
/// # Safety
/// As for [`with_excluded`].
unsafe fn names_of<'a, 'n>(
    exclude: *const DxHashText,
    count: usize,
    few: &'a mut Option<[&'n str; 16]>,
    many: &'a mut Vec<&'n str>,
) -> Outcome<&'a [&'n str]> {
    // SAFETY: the caller vouches for the array.
    let texts = unsafe { input(exclude, count, "exclude") }?;
    let few = few.insert([""; _]);
    if count > few.len() {
        many.try_reserve_exact(count)?;
        many.resize(count, "");
    }
    let names = few.get_mut(..count).unwrap_or(many);
    for (position, (name, text)) in names.iter_mut().zip(texts).enumerate() {
        // SAFETY: the caller vouches for each text.
        *name = unsafe { text.borrow("data") }.map_err(|failure| failure.at("exclude", position))?;
    }
    Ok(names)
}

/// # Safety
/// The pointer rules.
unsafe fn lookup_bounded(
    cluster: Option<&DxHashCluster>,
    key: Key<'_>,
    (loads, load_count): (*const f64, usize),
    options: *const DxHashBalancerOptions,
    (exclude, count): (*const DxHashText, usize),
) -> Outcome<u32> {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        let cluster = required!(cluster);
        let loads = input(loads, load_count, "loads")?;
        let options = balancer_options(options)?;
        with_excluded(exclude, count, |names| Ok(cluster.lookup_bounded(key, loads, options, names)?.index()))
    }
}

/// The index of the node that a balancer would pick if its nodes had these loads, such as the queue
/// depths that servers report, or DXHASH_NONE. It counts nothing. `loads` goes by index, and each
/// node's is finite and at least 0; a node past its end has the load 0. It picks none of the `count`
/// names in `exclude`. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_bounded(
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
    loads: *const f64,
    load_count: usize,
    options: *const DxHashBalancerOptions,
    exclude: *const DxHashText,
    count: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || unsafe {
        lookup_bounded(cluster, bytes(key, length, "key")?.into(), (loads, load_count), options, (exclude, count))
    })
}

/// Like `dxhash_cluster_lookup_bounded`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_lookup_bounded_u64(
    cluster: Option<&DxHashCluster>,
    key: u64,
    loads: *const f64,
    load_count: usize,
    options: *const DxHashBalancerOptions,
    exclude: *const DxHashText,
    count: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || unsafe { lookup_bounded(cluster, key.into(), (loads, load_count), options, (exclude, count)) })
}

fn acquire(
    loads: Option<&mut DxHashLoads>,
    cluster: Option<&DxHashCluster>,
    key: Key<'_>,
    exclude: &[&str],
) -> Outcome<u32> {
    Ok(required!(loads).acquire(required!(cluster), key, exclude)?.index())
}

/// Like `dxhash_balancer_acquire_excluding`, in the present state of `cluster`. It returns the
/// node's index, or DXHASH_NONE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_loads_acquire(
    loads: Option<&mut DxHashLoads>,
    cluster: Option<&DxHashCluster>,
    key: *const c_void,
    length: usize,
    exclude: *const DxHashText,
    count: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || unsafe {
        with_excluded(exclude, count, |names| acquire(loads, cluster, bytes(key, length, "key")?.into(), names))
    })
}

/// Like `dxhash_loads_acquire`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_loads_acquire_u64(
    loads: Option<&mut DxHashLoads>,
    cluster: Option<&DxHashCluster>,
    key: u64,
    exclude: *const DxHashText,
    count: usize,
) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || unsafe { with_excluded(exclude, count, |names| acquire(loads, cluster, key.into(), names)) })
}

/// Like `dxhash_balancer_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_loads_release(loads: Option<&mut DxHashLoads>, name: DxHashText) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(loads).release(unsafe { name.borrow("name") }?)?))
}

/// Like `dxhash_balancer_load`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_loads_load(loads: Option<&DxHashLoads>, name: DxHashText) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(loads).load(unsafe { name.borrow("name") }?)))
}
