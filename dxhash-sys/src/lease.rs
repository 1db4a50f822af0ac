//! A balancer's leases, which live in the caller's memory.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

use dxhash_core::{Balancer as DxHashBalancer, Key, Lease};

use crate::arguments::{bytes, required};
use crate::loads::with_excluded;
use crate::status::{DxHashStatus, NONE, Outcome, status};
use crate::text::DxHashText;

/// One unit of a node's load, with the node as it was when it was picked. Its texts last until it is
/// released, which must be before its balancer is freed. It may be moved, also to another thread,
/// but release only one copy.
#[repr(C)]
pub struct DxHashLease {
    pub name: DxHashText,
    /// None if the node has no address.
    pub address: DxHashText,
    /// If the node has left since, another may have this index by now.
    pub index: u32,
    /// The library's own.
    pub opaque: [*mut c_void; 4],
}

const _: () = assert!(size_of::<Lease>() <= size_of::<[usize; 4]>() && align_of::<Lease>() <= align_of::<usize>());

/// # Safety
/// The pointer rules, for `exclude` and each of its texts.
#[inline(always)]
unsafe fn lease(
    balancer: Option<&DxHashBalancer>,
    key: Key<'_>,
    (exclude, count): (*const DxHashText, usize),
    out: Option<&mut MaybeUninit<DxHashLease>>,
) -> Outcome {
    let balancer = required!(balancer);
    let out = required!(out);
    // SAFETY: the caller keeps the same contract.
    let lease = unsafe { with_excluded(exclude, count, |names| Ok(balancer.lease_excluding(key, names)?)) }?;
    let node = lease.node();
    let [name, address] = [Some(node.name()), node.address()].map(DxHashText::of_node);
    let out = out.write(DxHashLease { name, address, index: node.index(), opaque: [null_mut(); 4] });
    // SAFETY: the assertion above shows that it fits.
    unsafe { out.opaque.as_mut_ptr().cast::<Lease>().write(lease) };
    Ok(())
}

/// Like `dxhash_balancer_acquire_excluding`, until the lease is released. It is the faster way: it
/// copies no name, and with up to 16 names in `exclude` it allocates only after the cluster has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_lease(
    balancer: Option<&DxHashBalancer>,
    key: *const c_void,
    length: usize,
    exclude: *const DxHashText,
    count: usize,
    out: Option<&mut MaybeUninit<DxHashLease>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { lease(balancer, bytes(key, length, "key")?.into(), (exclude, count), out) })
}

/// Like `dxhash_balancer_lease`, for an integer key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_balancer_lease_u64(
    balancer: Option<&DxHashBalancer>,
    key: u64,
    exclude: *const DxHashText,
    count: usize,
    out: Option<&mut MaybeUninit<DxHashLease>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe { lease(balancer, key.into(), (exclude, count), out) })
}

/// Takes one from the load of the lease's own node, whatever has become of that node. The lease then
/// has no texts and the index DXHASH_NONE. Releasing it again does nothing, as for a lease of all zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_lease_release(lease: Option<&mut DxHashLease>) {
    let Some(lease) = lease.filter(|lease| lease.opaque.iter().any(|word| !word.is_null())) else { return };
    // SAFETY: only `lease` above sets these words, and they are cleared below.
    drop(unsafe { lease.opaque.as_ptr().cast::<Lease>().read() });
    let none = DxHashText::of_node(None);
    *lease = DxHashLease { name: none, address: none, index: NONE, opaque: [null_mut(); 4] };
}
