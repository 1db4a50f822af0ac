//! Bounded loads.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Balancer as DxHashBalancer, Key};

use crate::arguments::{bytes, hand_over, required};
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

/// Ends a balancer.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_free(balancer: Option<Box<DxHashBalancer>>) {
    drop(balancer);
}

fn acquire(balancer: Option<&DxHashBalancer>, key: Key<'_>, out: Option<&mut MaybeUninit<DxHashName>>) -> Outcome {
    required!(out).write(DxHashName::new(&required!(balancer).acquire(key)?));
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
    status(|| acquire(balancer, unsafe { bytes(key, length, "key") }?.into(), out))
}

/// Like `dxhash_balancer_acquire`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_balancer_acquire_u64(
    balancer: Option<&DxHashBalancer>,
    key: u64,
    out: Option<&mut MaybeUninit<DxHashName>>,
) -> DxHashStatus {
    status(|| acquire(balancer, key.into(), out))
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
