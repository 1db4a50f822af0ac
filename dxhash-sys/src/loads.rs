//! Bounded loads for a host that has its own cluster and lock, or its own counts.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Key, Loads as DxHashLoads};

use crate::arguments::{bytes, convert_each, hand_over, input, required};
use crate::options::{DxHashBalancerOptions, balancer_options};
use crate::status::{DxHashStatus, NONE, Outcome, answer, status};
use crate::text::DxHashText;

/// Writes the load below which a balancer gives a node a key, for a host that counts loads by itself:
/// `min(max_load, max(min_load, ceil(factor * (total_load + 1) * weight / total_weight)))`.
/// The totals are over all active nodes. If that leaves no node, try again with the totals over those
/// that are neither excluded nor full. `options` may be NULL.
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
pub(crate) unsafe fn excluded<'a>(exclude: *const DxHashText, count: usize) -> Outcome<Vec<&'a str>> {
    // SAFETY: the caller keeps the same contract.
    unsafe { convert_each(input(exclude, count, "exclude")?, "exclude", |name| name.borrow("data")) }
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
    answer(NONE, || unsafe { acquire(loads, cluster, bytes(key, length, "key")?.into(), &excluded(exclude, count)?) })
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
    answer(NONE, || acquire(loads, cluster, key.into(), &unsafe { excluded(exclude, count) }?))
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
