//! A plan: its life, its rules and its stored form.

mod arguments;
mod changes;
mod routing;
mod turnover;

use std::ffi::c_void;
use std::mem::MaybeUninit;

use arguments::{DxHashPlanOptions, DxHashRow, plan_options, rows_of};
use dxhash_core::{Cluster as DxHashCluster, Plan as DxHashPlan, TryClone};

use crate::arguments::{bytes, hand_over, required};
use crate::buffer::DxHashBuffer;
use crate::status::{DxHashStatus, answer, status};

/// Places shards or items on the nodes whose weights are above 0. A node that is down counts as up.
/// `options` must give either `shards` or `items`. The plan keeps the cluster's seed and hash tags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_new(
    cluster: Option<&DxHashCluster>,
    options: *const DxHashPlanOptions,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHashPlan::new(required!(cluster), &unsafe { plan_options(options) }?)?)))
}

/// Makes a plan of a running layout, exactly as it is. The rules hold from the next rebalance. Give
/// `shards` only if keys were routed by partition: the wrong choice misroutes nearly every key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_adopt(
    cluster: Option<&DxHashCluster>,
    rows: *const DxHashRow,
    count: usize,
    options: *const DxHashPlanOptions,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let rows = unsafe { rows_of(rows, count, "rows") }?;
        // SAFETY: the pointer rules.
        let options = unsafe { plan_options(options) }?;
        hand_over(out, || Ok(DxHashPlan::adopt(required!(cluster), rows, &options)?))
    })
}

/// Makes the plan for the cluster as it is now, with as few new copies as evenness allows.
/// `options` may be NULL, or change anything but `shards`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_rebalance(
    plan: Option<&DxHashPlan>,
    cluster: Option<&DxHashCluster>,
    options: *const DxHashPlanOptions,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let options = unsafe { plan_options(options) }?;
        hand_over(out, || Ok(required!(plan).rebalance(required!(cluster), &options)?))
    })
}

/// Makes a plan with `factor` times the shards, in which every key has the same nodes.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_split(
    plan: Option<&DxHashPlan>,
    factor: u32,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| hand_over(out, || Ok(required!(plan).split(factor)?)))
}

/// Loads a plan file. One of version 1 has no rules, and routes no key: adopt its rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_from_json(
    json: *const c_void,
    length: usize,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHashPlan::from_json(unsafe { bytes(json, length, "json") }?)?)))
}

/// Writes the plan file, which every language and every later release can load.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_to_json(
    plan: Option<&DxHashPlan>,
    out: Option<&mut MaybeUninit<DxHashBuffer>>,
) -> DxHashStatus {
    status(|| {
        required!(out).write(DxHashBuffer::new(required!(plan).to_json()?.as_bytes())?);
        Ok(())
    })
}

/// Makes an independent copy, with the same indexes.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_copy(
    plan: Option<&DxHashPlan>,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| hand_over(out, || Ok(required!(plan).try_clone()?)))
}

/// Ends a plan.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_free(plan: Option<Box<DxHashPlan>>) {
    drop(plan);
}

/// Whether two plans have the same file.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_equals(plan: Option<&DxHashPlan>, other: Option<&DxHashPlan>) -> bool {
    answer(false, || Ok(required!(plan) == required!(other)))
}

/// A hash of what `dxhash_plan_nodes` and `dxhash_plan_writers` answer, and of nothing else.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_fingerprint(plan: Option<&DxHashPlan>) -> u64 {
    answer(0, || Ok(required!(plan).fingerprint()?))
}

/// The number of items.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_len(plan: Option<&DxHashPlan>) -> usize {
    answer(0, || Ok(required!(plan).len()))
}

/// The number of shards, or 0 for a plan of items.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_shards(plan: Option<&DxHashPlan>) -> u32 {
    answer(0, || Ok(required!(plan).shards().unwrap_or_default()))
}

/// The number of copies of each item. This and the other rules are 0 for a file of version 1.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_replicas(plan: Option<&DxHashPlan>) -> u32 {
    answer(0, || Ok(required!(plan).replicas().unwrap_or_default()))
}

/// Whether an item's copies are spread over the zones.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_spread_zones(plan: Option<&DxHashPlan>) -> bool {
    answer(false, || Ok(required!(plan).spread_zones().unwrap_or_default()))
}

/// With sizes, by what fraction two loads may differ before a copy moves.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_tolerance(plan: Option<&DxHashPlan>) -> f64 {
    answer(0.0, || Ok(required!(plan).tolerance().unwrap_or_default()))
}

/// The seed.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_seed(plan: Option<&DxHashPlan>) -> u64 {
    answer(0, || Ok(required!(plan).seed().unwrap_or_default()))
}

/// Whether keys are read for hash tags.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_hash_tags(plan: Option<&DxHashPlan>) -> bool {
    answer(false, || Ok(required!(plan).hash_tags().unwrap_or_default()))
}

/// About the memory that this plan holds.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_memory_bytes(plan: Option<&DxHashPlan>) -> usize {
    answer(0, || Ok(required!(plan).memory_bytes()))
}
