//! The shared handles, for updates under traffic.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::Arc;

use dxhash_core::{Cluster as DxHashCluster, DxHash, Plan as DxHashPlan, Shared, TryClone};

use crate::arguments::{hand_over, required};
use crate::status::{DxHashStatus, answer, status, unless_cancelled};

/// cbindgen:ignore
type DxHashShared = Shared<DxHash>;
/// cbindgen:ignore
pub(crate) type DxHashSharedCluster = Shared<DxHashCluster>;
/// cbindgen:ignore
type DxHashSharedPlan = Shared<DxHashPlan>;

fn new<T: TryClone>(first: Option<&T>, out: Option<&mut MaybeUninit<Box<Shared<T>>>>) -> DxHashStatus {
    status(|| hand_over(out, || Ok(Shared::new(required!(first).try_clone()?))))
}

fn read<T: TryClone>(shared: Option<&Shared<T>>) -> *const T {
    answer(std::ptr::null(), || Ok(Arc::into_raw(required!(shared).read())))
}

fn generation<T: TryClone>(shared: Option<&Shared<T>>) -> u64 {
    answer(0, || Ok(required!(shared).generation()))
}

/// # Safety
/// `version` is NULL, or from `read` and not yet released.
unsafe fn release<T>(version: *const T) {
    if !version.is_null() {
        // SAFETY: this takes back the count that `read` gave out.
        drop(unsafe { Arc::from_raw(version) });
    }
}

fn publish<T: TryClone>(shared: Option<&Shared<T>>, next: Option<&T>) -> DxHashStatus {
    status(|| Ok(required!(shared).publish(required!(next).try_clone()?)?))
}

fn update<T: TryClone>(
    shared: Option<&Shared<T>>,
    change: Option<extern "C" fn(*mut c_void, *mut T) -> bool>,
    context: *mut c_void,
) -> DxHashStatus {
    status(|| {
        let change = required!(change);
        required!(shared).update(|next| unless_cancelled(|| change(context, next)))
    })
}

/// Makes a shared handle whose first version is a copy of `first`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_new(
    first: Option<&DxHash>,
    out: Option<&mut MaybeUninit<Box<DxHashShared>>>,
) -> DxHashStatus {
    new(first, out)
}

/// Ends a shared handle. Versions that were read from it last until they are released.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_free(shared: Option<Box<DxHashShared>>) {
    drop(shared);
}

/// The current version, which stays as it is until it is released. It never blocks. Use it with
/// any function that takes a const handle; do not change or free it.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_read(shared: Option<&DxHashShared>) -> *const DxHash {
    read(shared)
}

/// 1 for the first version, and 1 more for each later one; 0 on failure. It is one atomic load, so a
/// worker can ask before each request whether to read again. A version that is read afterwards is at
/// least this new. Neither a version's address nor its fingerprint tells that reliably.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_generation(shared: Option<&DxHashShared>) -> u64 {
    generation(shared)
}

/// Gives back a version, once for each read, from any thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_shared_release(version: *const DxHash) {
    // SAFETY: the caller gives back what it read.
    unsafe { release(version) }
}

/// Makes a copy of `next` the current version.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_publish(shared: Option<&DxHashShared>, next: Option<&DxHash>) -> DxHashStatus {
    publish(shared, next)
}

/// Calls `change` once with a copy of the current version, and publishes that copy if it returns
/// true. Writers take turns, so none loses another's change. `change` must not free or keep
/// `next`, and its writes to any shared handle fail.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_update(
    shared: Option<&DxHashShared>,
    change: Option<extern "C" fn(context: *mut c_void, next: *mut DxHash) -> bool>,
    context: *mut c_void,
) -> DxHashStatus {
    update(shared, change, context)
}

/// Like `dxhash_shared_new`, for a cluster.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_new(
    first: Option<&DxHashCluster>,
    out: Option<&mut MaybeUninit<Box<DxHashSharedCluster>>>,
) -> DxHashStatus {
    new(first, out)
}

/// Like `dxhash_shared_free`. Balancers on it go on with its last version.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_free(shared: Option<Box<DxHashSharedCluster>>) {
    drop(shared);
}

/// Like `dxhash_shared_read`. The version's texts stay valid until it is released.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_read(shared: Option<&DxHashSharedCluster>) -> *const DxHashCluster {
    read(shared)
}

/// Like `dxhash_shared_generation`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_generation(shared: Option<&DxHashSharedCluster>) -> u64 {
    generation(shared)
}

/// Like `dxhash_shared_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_shared_cluster_release(version: *const DxHashCluster) {
    // SAFETY: the caller gives back what it read.
    unsafe { release(version) }
}

/// Like `dxhash_shared_publish`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_publish(
    shared: Option<&DxHashSharedCluster>,
    next: Option<&DxHashCluster>,
) -> DxHashStatus {
    publish(shared, next)
}

/// Like `dxhash_shared_update`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_cluster_update(
    shared: Option<&DxHashSharedCluster>,
    change: Option<extern "C" fn(context: *mut c_void, next: *mut DxHashCluster) -> bool>,
    context: *mut c_void,
) -> DxHashStatus {
    update(shared, change, context)
}

/// Like `dxhash_shared_new`, for a plan.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_plan_new(
    first: Option<&DxHashPlan>,
    out: Option<&mut MaybeUninit<Box<DxHashSharedPlan>>>,
) -> DxHashStatus {
    new(first, out)
}

/// Like `dxhash_shared_free`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_plan_free(shared: Option<Box<DxHashSharedPlan>>) {
    drop(shared);
}

/// Like `dxhash_shared_read`. The version's names and indexes stay valid until it is released.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_plan_read(shared: Option<&DxHashSharedPlan>) -> *const DxHashPlan {
    read(shared)
}

/// Like `dxhash_shared_generation`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_plan_generation(shared: Option<&DxHashSharedPlan>) -> u64 {
    generation(shared)
}

/// Like `dxhash_shared_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_shared_plan_release(version: *const DxHashPlan) {
    // SAFETY: the caller gives back what it read.
    unsafe { release(version) }
}

/// Like `dxhash_shared_publish`. In the copy, a name of the version before keeps its index, and a
/// new name gets one that was vacant there. So take indexes from a version, and not from `next`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_shared_plan_publish(
    shared: Option<&DxHashSharedPlan>,
    next: Option<&DxHashPlan>,
) -> DxHashStatus {
    publish(shared, next)
}
