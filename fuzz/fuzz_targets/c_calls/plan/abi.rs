//! The plans of dxhash.h.

use std::ffi::c_void;

pub use crate::abi::*;

pub const UNKNOWN_ITEM: u32 = 12;

/// The bytes and their length; the integer, and whether it is negative.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Item(pub *const u8, pub usize, pub u64, pub u32);

#[repr(C)]
pub struct Entry<T>(pub Item, pub T);

/// The size; the shards, replicas, spread and clear bits; the items, sizes and pins; the tolerance.
#[repr(C)]
pub struct PlanOptions(pub usize, pub [u32; 4], pub List<Item>, pub List<Entry<f64>>, pub List<Entry<Names>>, pub f64);

#[repr(C)]
#[derive(Clone, Copy)]
pub struct List<T>(pub *const T, pub usize);

impl<T: Copy> List<T> {
    /// # Safety
    /// The array is alive.
    pub unsafe fn read(self) -> Vec<T> {
        // SAFETY: the caller vouches for it.
        (0..self.1).map(|at| unsafe { *self.0.add(at) }).collect()
    }
}

/// The item and its position; the four roles and the pin; the size.
#[repr(C)]
pub struct Roles(pub Item, pub u32, pub [List<u32>; 5], pub f64);

/// The plan, the drops and the copies.
#[repr(C)]
pub struct Step(pub Handle, pub List<[u32; 3]>, pub List<[u32; 3]>);

#[repr(C)]
pub struct Move(pub List<Text>, pub List<Text>, pub Text);

unsafe extern "C" {
    pub fn dxhash_plan_new(cluster: Handle, options: &PlanOptions, out: &mut Handle) -> u32;
    pub fn dxhash_plan_adopt(
        cluster: Handle,
        rows: *const Entry<Names>,
        count: usize,
        options: &PlanOptions,
        out: &mut Handle,
    ) -> u32;
    pub fn dxhash_plan_rebalance(plan: Handle, cluster: Handle, options: &PlanOptions, out: &mut Handle) -> u32;
    pub fn dxhash_plan_split(plan: Handle, factor: u32, out: &mut Handle) -> u32;
    pub fn dxhash_plan_step(plan: Handle, target: Handle, cluster: Handle, per_node: u32, out: &mut Step) -> u32;
    pub fn dxhash_step_free(step: &mut Step);
    pub fn dxhash_plan_moves(
        plan: Handle,
        target: Handle,
        on_move: extern "C" fn(*mut c_void, Item, Move),
        context: *mut c_void,
    ) -> u32;
    pub fn dxhash_plan_to_json(plan: Handle, out: &mut List<u8>) -> u32;
    pub fn dxhash_plan_from_json(json: *const u8, length: usize, out: &mut Handle) -> u32;
    pub fn dxhash_buffer_free(buffer: &mut List<u8>);
    pub fn dxhash_plan_equals(plan: Handle, other: Handle) -> bool;
    pub fn dxhash_plan_copy(plan: Handle, out: &mut Handle) -> u32;
    pub fn dxhash_plan_fingerprint(plan: Handle) -> u64;
    pub fn dxhash_plan_len(plan: Handle) -> usize;
    pub fn dxhash_plan_shards(plan: Handle) -> u32;
    pub fn dxhash_plan_replicas(plan: Handle) -> u32;
    pub fn dxhash_plan_spread_zones(plan: Handle) -> bool;
    pub fn dxhash_plan_tolerance(plan: Handle) -> f64;
    pub fn dxhash_plan_seed(plan: Handle) -> u64;
    pub fn dxhash_plan_hash_tags(plan: Handle) -> bool;
    pub fn dxhash_plan_memory_bytes(plan: Handle) -> usize;
    pub fn dxhash_plan_digest(plan: Handle, key: *const u8, length: usize) -> u64;
    pub fn dxhash_plan_item_of(plan: Handle, key: *const u8, length: usize) -> u32;
    pub fn dxhash_plan_nodes(plan: Handle, key: *const u8, length: usize) -> List<u32>;
    pub fn dxhash_plan_writers(plan: Handle, key: *const u8, length: usize) -> List<u32>;
    pub fn dxhash_plan_lookup(plan: Handle, key: *const u8, length: usize) -> Text;
    pub fn dxhash_plan_nodes_u64(plan: Handle, key: u64) -> List<u32>;
    pub fn dxhash_plan_item_of_u64(plan: Handle, key: u64) -> u32;
    pub fn dxhash_plan_writers_u64(plan: Handle, key: u64) -> List<u32>;
    pub fn dxhash_plan_lookup_u64(plan: Handle, key: u64) -> Text;
    pub fn dxhash_plan_roles(plan: Handle, item: Item, out: &mut Roles) -> u32;
    pub fn dxhash_plan_index_of(plan: Handle, name: Text) -> u32;
    pub fn dxhash_plan_index_limit(plan: Handle) -> usize;
    pub fn dxhash_plan_roles_at(plan: Handle, position: u32, out: &mut Roles) -> u32;
    pub fn dxhash_plan_name_at(plan: Handle, index: u32) -> Text;
    pub fn dxhash_plan_free(plan: Handle);
    pub fn dxhash_shared_plan_new(first: Handle, out: &mut Handle) -> u32;
    pub fn dxhash_shared_plan_publish(shared: Handle, next: Handle) -> u32;
    pub fn dxhash_shared_plan_read(shared: Handle) -> Handle;
    pub fn dxhash_shared_plan_release(version: Handle);
    pub fn dxhash_shared_plan_free(shared: Handle);
}
