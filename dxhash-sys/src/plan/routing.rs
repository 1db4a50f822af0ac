//! A plan's answers, which point into it and allocate nothing.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;

use dxhash_core::{Plan as DxHashPlan, PlanNodes, PlanRow};

use super::arguments::DxHashItem;
use crate::arguments::{bytes, required};
use crate::status::{DxHashStatus, NONE, answer, invalid, status};
use crate::text::DxHashText;

/// Some nodes of a plan, by the plan's own indexes. The array belongs to the plan.
#[repr(C)]
pub struct DxHashPlanNodes {
    pub indexes: *const u32,
    pub count: usize,
}

impl DxHashPlanNodes {
    /// cbindgen:ignore
    const FAILED: Self = Self { indexes: ptr::null(), count: 0 };
}

impl From<PlanNodes<'_>> for DxHashPlanNodes {
    #[inline(always)]
    fn from(nodes: PlanNodes<'_>) -> Self {
        Self { indexes: nodes.indexes().as_ptr(), count: nodes.len() }
    }
}

/// All that a plan says of one item.
#[repr(C)]
pub struct DxHashRoles {
    pub item: DxHashItem,
    /// Where it is among the plan's items. For a shard, that is its number.
    pub position: u32,
    /// Read and written, with the leader first.
    pub serving: DxHashPlanNodes,
    /// Written, while it is being filled.
    pub joining: DxHashPlanNodes,
    /// Written, since a router with the plan before may still read them.
    pub leaving: DxHashPlanNodes,
    /// To be emptied.
    pub stale: DxHashPlanNodes,
    /// None if it has no pin.
    pub pin: DxHashPlanNodes,
    /// -1 in a plan without sizes.
    pub size: f64,
}

impl From<PlanRow<'_>> for DxHashRoles {
    fn from(row: PlanRow<'_>) -> Self {
        let item = DxHashItem::of_plan(row.item());
        let position = row.position() as u32;
        let [serving, joining, leaving, stale, pin] =
            [row.serving(), row.joining(), row.leaving(), row.stale(), row.pin()].map(Into::into);
        Self { item, position, serving, joining, leaving, stale, pin, size: row.size().unwrap_or(-1.0) }
    }
}

/// The nodes to read a key from, with the leader first; none on failure. In a plan of items, a key
/// that is no item and has no item's hash tag is DXHASH_UNKNOWN_ITEM.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_nodes(
    plan: Option<&DxHashPlan>,
    key: *const c_void,
    length: usize,
) -> DxHashPlanNodes {
    // SAFETY: the pointer rules.
    answer(DxHashPlanNodes::FAILED, || Ok(required!(plan).nodes(unsafe { bytes(key, length, "key") }?)?.into()))
}

/// Like `dxhash_plan_nodes`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_nodes_u64(plan: Option<&DxHashPlan>, key: u64) -> DxHashPlanNodes {
    answer(DxHashPlanNodes::FAILED, || Ok(required!(plan).nodes(key)?.into()))
}

/// The nodes to write a key to: those of `dxhash_plan_nodes`, and then the joining and leaving ones.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_writers(
    plan: Option<&DxHashPlan>,
    key: *const c_void,
    length: usize,
) -> DxHashPlanNodes {
    // SAFETY: the pointer rules.
    answer(DxHashPlanNodes::FAILED, || Ok(required!(plan).writers(unsafe { bytes(key, length, "key") }?)?.into()))
}

/// Like `dxhash_plan_writers`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_writers_u64(plan: Option<&DxHashPlan>, key: u64) -> DxHashPlanNodes {
    answer(DxHashPlanNodes::FAILED, || Ok(required!(plan).writers(key)?.into()))
}

/// The name of the key's leader, or no text.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_lookup(
    plan: Option<&DxHashPlan>,
    key: *const c_void,
    length: usize,
) -> DxHashText {
    // SAFETY: the pointer rules.
    DxHashText::of_node(answer(None, || Ok(Some(required!(plan).lookup(unsafe { bytes(key, length, "key") }?)?))))
}

/// Like `dxhash_plan_lookup`, for an integer key.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_lookup_u64(plan: Option<&DxHashPlan>, key: u64) -> DxHashText {
    DxHashText::of_node(answer(None, || Ok(Some(required!(plan).lookup(key)?))))
}

/// The key's shard, or the position of its item; or DXHASH_NONE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_item_of(plan: Option<&DxHashPlan>, key: *const c_void, length: usize) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(plan).route(unsafe { bytes(key, length, "key") }?)?.position() as u32))
}

/// Like `dxhash_plan_item_of`, for an integer key.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_item_of_u64(plan: Option<&DxHashPlan>, key: u64) -> u32 {
    answer(NONE, || Ok(required!(plan).route(key)?.position() as u32))
}

/// The integer key that this plan routes as it does a key of bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_digest(plan: Option<&DxHashPlan>, key: *const c_void, length: usize) -> u64 {
    // SAFETY: the pointer rules.
    answer(0, || Ok(required!(plan).digester().digest(unsafe { bytes(key, length, "key") }?)))
}

/// Describes an item. In a plan of shards that is a shard's number, and not a key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_roles(
    plan: Option<&DxHashPlan>,
    item: DxHashItem,
    out: Option<&mut MaybeUninit<DxHashRoles>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        required!(out).write(required!(plan).roles(unsafe { item.borrow() }?)?.into());
        Ok(())
    })
}

/// Describes the item at a position below `dxhash_plan_len`. Integers ascend, and bytes follow them.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_roles_at(
    plan: Option<&DxHashPlan>,
    position: u32,
    out: Option<&mut MaybeUninit<DxHashRoles>>,
) -> DxHashStatus {
    status(|| {
        let row = required!(plan).row_at(position as usize);
        required!(out).write(row.ok_or_else(|| invalid(format_args!("no item has the position {position}")))?.into());
        Ok(())
    })
}

/// The name that has this index in the plan, or no text.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_name_at(plan: Option<&DxHashPlan>, index: u32) -> DxHashText {
    DxHashText::of_node(answer(None, || Ok(Some(required!(plan).name_at(index)?))))
}

/// The plan's index of a name, or DXHASH_NONE. It is not the cluster's index.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_index_of(plan: Option<&DxHashPlan>, name: DxHashText) -> u32 {
    // SAFETY: the pointer rules.
    answer(NONE, || Ok(required!(plan).index_of(unsafe { name.borrow("name") }?)?))
}

/// Every index of the plan is below this.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_index_limit(plan: Option<&DxHashPlan>) -> usize {
    answer(0, || Ok(required!(plan).index_limit()))
}
