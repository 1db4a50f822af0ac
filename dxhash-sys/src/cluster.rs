//! A cluster: its life, its nodes and its stored form.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Node, NodeSpec, TryClone};

use crate::arguments::{bytes, convert_each, fill, hand_over, input, output, required};
use crate::buffer::DxHashBuffer;
use crate::options::{DxHashClusterOptions, cluster_options};
use crate::status::{DxHashStatus, NONE, Outcome, answer, status};
use crate::text::DxHashText;

/// A node to add. `dxhash_node_spec` makes one.
#[repr(C)]
pub struct DxHashNodeSpec {
    /// 1 to DXHASH_MAX_TEXT bytes, compared exactly.
    pub name: DxHashText,
    /// 0 (drained, so it gets no keys), or from 1e-9 to 1e15.
    pub weight: f64,
    /// The failure domain over which replicas can be spread, or none.
    pub zone: DxHashText,
    /// Where to reach the node, or none. It is carried, never hashed.
    pub address: DxHashText,
}

impl DxHashNodeSpec {
    /// # Safety
    /// The pointer rules, for each text.
    unsafe fn copy(&self) -> Outcome<NodeSpec<'static>> {
        // SAFETY: the caller keeps the same contract.
        unsafe {
            let mut spec = NodeSpec::new(self.name.copy("name")?).weight(self.weight);
            spec.zone = self.zone.copy_if_given("zone")?.map(Into::into);
            spec.address = self.address.copy_if_given("address")?.map(Into::into);
            Ok(spec)
        }
    }
}

/// # Safety
/// The pointer rules, for the array and each text.
pub(crate) unsafe fn copy_specs(nodes: *const DxHashNodeSpec, count: usize) -> Outcome<Vec<NodeSpec<'static>>> {
    // SAFETY: the caller vouches for the array.
    let nodes = unsafe { input(nodes, count, "nodes") }?;
    // SAFETY: the caller vouches for each text.
    convert_each(nodes, "nodes", |node| unsafe { node.copy() })
}

/// A node of a cluster. Its texts belong to the cluster.
#[repr(C)]
pub struct DxHashNode {
    pub name: DxHashText,
    pub weight: f64,
    pub zone: DxHashText,
    pub address: DxHashText,
    pub down: bool,
}

impl From<&Node> for DxHashNode {
    fn from(node: &Node) -> Self {
        let [name, zone, address] = [Some(node.name()), node.zone(), node.address()].map(DxHashText::of_node);
        Self { name, weight: node.weight(), zone, address, down: node.is_down() }
    }
}

/// Makes a cluster. The order of `nodes` does not matter, and `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_new(
    nodes: *const DxHashNodeSpec,
    count: usize,
    options: *const DxHashClusterOptions,
    out: Option<&mut MaybeUninit<Box<DxHashCluster>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let nodes = unsafe { copy_specs(nodes, count) }?;
        // SAFETY: the pointer rules.
        let options = unsafe { cluster_options(options) }?;
        hand_over(out, || Ok(DxHashCluster::with_options(nodes, options)?))
    })
}

/// Loads JSON state, in UTF-8 or UTF-16, with or without a byte-order mark.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_from_json(
    json: *const c_void,
    length: usize,
    out: Option<&mut MaybeUninit<Box<DxHashCluster>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(DxHashCluster::from_json(unsafe { bytes(json, length, "json") }?)?)))
}

/// Writes the whole state as JSON, which every language and every later release can load.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_to_json(
    cluster: Option<&DxHashCluster>,
    out: Option<&mut MaybeUninit<DxHashBuffer>>,
) -> DxHashStatus {
    status(|| {
        required!(out).write(DxHashBuffer::new(required!(cluster).to_json()?.as_bytes())?);
        Ok(())
    })
}

/// Makes an independent copy.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_copy(
    cluster: Option<&DxHashCluster>,
    out: Option<&mut MaybeUninit<Box<DxHashCluster>>>,
) -> DxHashStatus {
    status(|| hand_over(out, || Ok(required!(cluster).try_clone()?)))
}

/// Ends a cluster, and with it every text that it gave out.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_free(cluster: Option<Box<DxHashCluster>>) {
    drop(cluster);
}

/// Adds a node. Keys move only to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_add(cluster: Option<&mut DxHashCluster>, node: DxHashNodeSpec) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(cluster).add(unsafe { node.copy() }?)?))
}

/// Removes a node. Only its keys move.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_remove(cluster: Option<&mut DxHashCluster>, name: DxHashText) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(cluster).remove(&unsafe { name.copy("name") }?)?))
}

/// Changes a node's weight; 0 drains it. Keys move only to or from that node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_set_weight(
    cluster: Option<&mut DxHashCluster>,
    name: DxHashText,
    weight: f64,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(cluster).set_weight(&unsafe { name.copy("name") }?, weight)?))
}

/// Changes a node's address, or clears it for no text. No key moves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_set_address(
    cluster: Option<&mut DxHashCluster>,
    name: DxHashText,
    address: DxHashText,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let name = unsafe { name.copy("name") }?;
        // SAFETY: the pointer rules.
        let address = unsafe { address.copy_if_given("address") }?;
        Ok(required!(cluster).set_address(&name, address.as_deref())?)
    })
}

/// Takes a node out of every ranking until it is marked up. It keeps its slots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_mark_down(
    cluster: Option<&mut DxHashCluster>,
    name: DxHashText,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(cluster).mark_down(&unsafe { name.copy("name") }?)?))
}

/// Brings a node back, with the keys that it had.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_mark_up(cluster: Option<&mut DxHashCluster>, name: DxHashText) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| Ok(required!(cluster).mark_up(&unsafe { name.copy("name") }?)?))
}

/// Describes the node of this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_node(
    cluster: Option<&DxHashCluster>,
    name: DxHashText,
    out: Option<&mut MaybeUninit<DxHashNode>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        required!(out).write(required!(cluster).node(unsafe { name.borrow("name") }?)?.into());
        Ok(())
    })
}

/// The index of the node of this name, or DXHASH_NONE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_index_of(cluster: Option<&DxHashCluster>, name: DxHashText) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(cluster).index_of(unsafe { name.borrow("name") }?)?))
}

/// Describes the node that has this index.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_node_at(
    cluster: Option<&DxHashCluster>,
    index: u32,
    out: Option<&mut MaybeUninit<DxHashNode>>,
) -> DxHashStatus {
    status(|| {
        required!(out).write(required!(cluster).node_at(index)?.into());
        Ok(())
    })
}

/// Every node's index is below this. In a new cluster, a node's index is its position in `nodes`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_index_limit(cluster: Option<&DxHashCluster>) -> usize {
    answer(0, || Ok(required!(cluster).index_limit()))
}

/// Writes the nodes, sorted by name, up to `room` of them. `dxhash_cluster_len` is enough room for all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_nodes(
    cluster: Option<&DxHashCluster>,
    room: usize,
    out: *mut DxHashNode,
    count_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    status(|| {
        let nodes = required!(cluster).nodes()?.into_iter().map(DxHashNode::from);
        // SAFETY: the pointer rules.
        required!(count_out).write(fill(unsafe { output(out, room) }?, nodes));
        Ok(())
    })
}

/// The number of nodes, down and drained ones too.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_len(cluster: Option<&DxHashCluster>) -> usize {
    answer(0, || Ok(required!(cluster).len()))
}

/// Whether a node has this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_contains(cluster: Option<&DxHashCluster>, name: DxHashText) -> bool {
    // SAFETY: the pointer rules.
    answer(false, || Ok(required!(cluster).contains(unsafe { name.borrow("name") }?)))
}

/// A DxHashPlacement.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_placement(cluster: Option<&DxHashCluster>) -> u32 {
    answer(0, || Ok(required!(cluster).placement() as u32))
}

/// The seed.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_seed(cluster: Option<&DxHashCluster>) -> u64 {
    answer(0, || Ok(required!(cluster).seed()))
}

/// Whether keys are read for hash tags.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_hash_tags(cluster: Option<&DxHashCluster>) -> bool {
    answer(false, || Ok(required!(cluster).hash_tags()))
}

/// About the memory that the handle holds.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_memory_bytes(cluster: Option<&DxHashCluster>) -> usize {
    answer(0, || Ok(required!(cluster).memory_bytes()))
}

/// A hash of all that decides routing and nothing else: equal fingerprints route alike.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_fingerprint(cluster: Option<&DxHashCluster>) -> u64 {
    answer(0, || Ok(required!(cluster).fingerprint()))
}

/// Whether the whole states are equal.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_cluster_equals(cluster: Option<&DxHashCluster>, other: Option<&DxHashCluster>) -> bool {
    answer(false, || Ok(required!(cluster) == required!(other)))
}
