//! Changing a whole cluster in one step.

use std::ffi::c_void;

use dxhash_core::{Changes, Cluster as DxHashCluster, NodePatch, NodeSpec};

use crate::arguments::{input, required};
use crate::cluster::{DxHashNodeSpec, copy_specs};
use crate::status::{DxHashStatus, invalid, status};
use crate::text::{DxHashName, DxHashText};

/// What a sync did to a node.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum DxHashChange {
    DXHASH_ADDED = 0,
    DXHASH_REMOVED = 1,
    /// Its weight, zone or address changed.
    DXHASH_CHANGED = 2,
}

/// Hears of a node that a sync touched, once the sync is complete. `name` lasts for the call.
pub type DxHashOnChange = Option<extern "C" fn(context: *mut c_void, change: DxHashChange, name: DxHashText)>;

fn report(changes: Changes, on_change: DxHashOnChange, context: *mut c_void) {
    use DxHashChange::*;
    let Some(on_change) = on_change else { return };
    for (change, names) in
        [(DXHASH_ADDED, changes.added), (DXHASH_REMOVED, changes.removed), (DXHASH_CHANGED, changes.changed)]
    {
        for name in &names {
            on_change(context, change, DxHashName::new(name).as_text());
        }
    }
}

/// Makes the membership equal to `nodes` in one step. A node that is down stays down.
/// `on_change` hears of the added, the removed and then the changed nodes, each sorted by name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_sync(
    cluster: *mut DxHashCluster,
    nodes: *const DxHashNodeSpec,
    count: usize,
    on_change: DxHashOnChange,
    context: *mut c_void,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let nodes = unsafe { copy_specs(nodes, count) }?;
        // SAFETY: the pointer rules. The borrow ends before any callback, which may use the handle.
        let cluster = unsafe { cluster.as_mut() };
        report(required!(cluster).sync(nodes)?, on_change, context);
        Ok(())
    })
}

/// The fields that a node of `dxhash_cluster_sync_keep` omits, as bits.
#[repr(C)]
pub enum DxHashKeep {
    DXHASH_KEEP_WEIGHT = 1,
    DXHASH_KEEP_ZONE = 2,
    DXHASH_KEEP_ADDRESS = 4,
    DXHASH_KEEP_ALL = 7,
}

fn patch((spec, &keep): (NodeSpec<'static>, &u8)) -> NodePatch<'static> {
    let is_given = |field: DxHashKeep| keep & field as u8 == 0;
    let mut patch = NodePatch::new(spec.name);
    patch.weight = is_given(DxHashKeep::DXHASH_KEEP_WEIGHT).then_some(spec.weight);
    patch.zone = is_given(DxHashKeep::DXHASH_KEEP_ZONE).then_some(spec.zone);
    patch.address = is_given(DxHashKeep::DXHASH_KEEP_ADDRESS).then_some(spec.address);
    patch
}

/// Like `dxhash_cluster_sync`, with DxHashKeep bits for each node. A field that they mark is omitted:
/// a present node keeps its value, and a new node gets the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_sync_keep(
    cluster: *mut DxHashCluster,
    nodes: *const DxHashNodeSpec,
    keep: *const u8,
    count: usize,
    on_change: DxHashOnChange,
    context: *mut c_void,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let nodes = unsafe { copy_specs(nodes, count) }?;
        // SAFETY: the pointer rules.
        let keep = unsafe { input(keep, count, "keep") }?;
        // SAFETY: the pointer rules. The borrow ends before any callback, which may use the handle.
        let cluster = unsafe { cluster.as_mut() };
        if let Some(position) = keep.iter().position(|&bits| bits > DxHashKeep::DXHASH_KEEP_ALL as u8) {
            return Err(invalid(format_args!("`keep[{position}]` is {}: use the bits of DxHashKeep", keep[position])));
        }
        report(required!(cluster).sync_keep(nodes.into_iter().zip(keep).map(patch))?, on_change, context);
        Ok(())
    })
}

/// Makes `cluster` equal to `other`, options too. Nodes that stay keep their indexes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_copy_from(
    cluster: *mut DxHashCluster,
    other: *const DxHashCluster,
) -> DxHashStatus {
    status(|| {
        if !other.is_null() && std::ptr::eq(cluster, other) {
            return Ok(());
        }
        // SAFETY: the pointer rules, and the two differ.
        let (cluster, other) = unsafe { (cluster.as_mut(), other.as_ref()) };
        Ok(required!(cluster).copy_from(required!(other))?)
    })
}
