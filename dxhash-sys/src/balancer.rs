//! Bounded loads.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Balancer as DxHashBalancer, Key};

use crate::arguments::{bytes, hand_over, required};
use crate::loads::with_excluded;
use crate::options::{DxHashBalancerOptions, balancer_options};
use crate::shared::DxHashSharedCluster;
use crate::status::{DxHashStatus, Outcome, answer, status};
use crate::text::{DxHashName, DxHashText};

/// The usual factor of a balancer.
pub const DXHASH_DEFAULT_FACTOR: f64 = 1.25;
const _: () = assert!(DXHASH_DEFAULT_FACTOR == dxhash_core::DEFAULT_FACTOR);

/// Makes a balancer that follows the versions of `cluster` and keeps the loads. `factor`, finite
/// and at least 1, bounds a node's load as a multiple of its share.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_new(
    cluster: Option<&DxHashSharedCluster>,
    factor: f64,
    out: Option<&mut MaybeUninit<Box<DxHashBalancer>>>,
) -> DxHashStatus {
    status(|| hand_over(out, || Ok(DxHashBalancer::new(required!(cluster).clone(), factor)?)))
}

/// Like `dxhash_balancer_new`, with a `min_load` or a `max_load`. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_with_options(
    cluster: Option<&DxHashSharedCluster>,
    options: *const DxHashBalancerOptions,
    out: Option<&mut MaybeUninit<Box<DxHashBalancer>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let options = unsafe { balancer_options(options) }?;
        hand_over(out, || Ok(DxHashBalancer::with_options(required!(cluster).clone(), options)?))
    })
}

/// Ends a balancer. Release its leases first.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_free(balancer: Option<Box<DxHashBalancer>>) {
    drop(balancer);
}

fn acquire(
    balancer: Option<&DxHashBalancer>,
    key: Key<'_>,
    exclude: &[&str],
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> Outcome {
    required!(out).write(DxHashName::new(&required!(balancer).acquire_excluding(key, exclude)?));
    Ok(())
}

/// Picks the first node of the key's ranking that is below its bound, and adds one to its load.
/// The name is a copy, since the node may leave before it is released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_acquire(
    balancer: Option<&DxHashBalancer>,
    key: *const c_void,
    length: usize,
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| acquire(balancer, unsafe { bytes(key, length, "key") }?.into(), &[], out))
}

/// Like `dxhash_balancer_acquire`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_acquire_u64(
    balancer: Option<&DxHashBalancer>,
    key: u64,
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> DxHashStatus {
    status(|| acquire(balancer, key.into(), &[], out))
}

/// Like `dxhash_balancer_acquire`, for a retry: it picks none of the `count` names in `exclude`,
/// and ignores those that no active node has. If no other node is active, it gives DXHASH_NO_NODES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_acquire_excluding(
    balancer: Option<&DxHashBalancer>,
    key: *const c_void,
    length: usize,
    exclude: *const DxHashText,
    count: usize,
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        with_excluded(exclude, count, |names| acquire(balancer, bytes(key, length, "key")?.into(), names, out))
    })
}

/// Like `dxhash_balancer_acquire_excluding`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_acquire_excluding_u64(
    balancer: Option<&DxHashBalancer>,
    key: u64,
    exclude: *const DxHashText,
    count: usize,
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { with_excluded(exclude, count, |names| acquire(balancer, key.into(), names, out)) })
}

/// Takes one from a node's load, also after the node has left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_release(balancer: Option<&DxHashBalancer>, name: DxHashText) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(balancer).release(unsafe { name.borrow("name") }?)?))
}

/// How many acquires of this node are not yet released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_load(balancer: Option<&DxHashBalancer>, name: DxHashText) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(balancer).load(unsafe { name.borrow("name") }?)))
}

/// The factor.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_factor(balancer: Option<&DxHashBalancer>) -> f64 {
    answer(0.0, || Ok(required!(balancer).factor()))
}

/// The `min_load`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_min_load(balancer: Option<&DxHashBalancer>) -> u64 {
    answer(0, || Ok(required!(balancer).options().min_load))
}

/// The `max_load`, or UINT64_MAX for none.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_max_load(balancer: Option<&DxHashBalancer>) -> u64 {
    answer(0, || Ok(required!(balancer).options().max_load.unwrap_or(u64::MAX)))
}
