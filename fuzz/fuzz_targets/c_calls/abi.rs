//! The part of dxhash.h that is driven here.

use std::ffi::c_void;

pub type Handle = *mut c_void;
pub type Accept = extern "C" fn(context: *mut c_void, node: u32) -> bool;
pub type LookupColumn<Offset> = unsafe extern "C" fn(Handle, *const u8, usize, *const Offset, usize, *mut u32) -> u32;

pub const NONE: u32 = u32::MAX;
pub const OK: u32 = 0;
pub const NO_NODES: u32 = 1;
pub const INVALID_VALUE: u32 = 4;
pub const NOT_ACQUIRED: u32 = 7;
pub const OVERLOADED: u32 = 11;
pub const KEEP_WEIGHT: u8 = 1;
pub const KEEP_ZONE: u8 = 2;

/// The size and the seed; the sequence, capacity, layout and allocator.
#[repr(C)]
pub struct Options(pub usize, pub u64, pub [u32; 4]);

/// The size and the seed; the placement and hash tags; the partitions.
#[repr(C)]
pub struct ClusterOptions(pub usize, pub u64, pub [u32; 2], pub u64);

#[repr(C)]
pub struct BalancerOptions {
    pub size: usize,
    pub factor: f64,
    pub min_load: u64,
    pub max_load: u64,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Text(*const u8, usize);

impl Text {
    pub const NONE: Self = Self(std::ptr::null(), 0);

    pub fn of(text: &str) -> Self {
        Self(text.as_ptr(), text.len())
    }

    /// # Safety
    /// The bytes are alive.
    pub unsafe fn read(self) -> Option<String> {
        // SAFETY: the caller vouches for them.
        (!self.0.is_null())
            .then(|| String::from_utf8(unsafe { std::slice::from_raw_parts(self.0, self.1) }.into()).unwrap())
    }
}

/// The name, weight, zone and address.
#[repr(C)]
pub struct NodeSpec(pub Text, pub f64, pub Text, pub Text);

/// Those, and whether it is down.
#[repr(C)]
pub struct Node(pub NodeSpec, pub bool);

#[repr(C)]
pub struct Names(pub *const Text, pub usize);

#[repr(C)]
pub struct Name(pub usize, pub [u8; 1025]);

/// The name, address and index, and the library's own.
#[repr(C)]
pub struct Lease(pub Text, pub Text, pub u32, pub [Handle; 4]);

unsafe extern "C" {
    pub safe fn dxhash_last_status() -> u32;

    pub safe fn dxhash_new(nodes: u32, options: &Options, out: &mut Handle) -> u32;
    pub fn dxhash_free(dx: Handle);
    pub fn dxhash_add_weighted(dx: Handle, weight: f64, id: &mut u32) -> u32;
    pub fn dxhash_add_id(dx: Handle, id: u32, weight: f64) -> u32;
    pub fn dxhash_remove(dx: Handle, id: u32) -> u32;
    pub fn dxhash_set_weight(dx: Handle, id: u32, weight: f64) -> u32;
    pub fn dxhash_scale(dx: Handle) -> u32;
    pub fn dxhash_shrink(dx: Handle, callback: *const c_void, context: *mut c_void) -> u32;
    pub fn dxhash_compact(dx: Handle, callback: *const c_void, context: *mut c_void) -> u32;
    pub fn dxhash_capacity(dx: Handle) -> u32;
    pub fn dxhash_digest(dx: Handle, key: *const u8, length: usize) -> u64;
    pub fn dxhash_lookup_u64(dx: Handle, key: u64) -> u32;
    pub fn dxhash_lookup_if_u64(dx: Handle, key: u64, accept: Accept, context: *mut c_void) -> u32;
    pub fn dxhash_lookup_many_u64(dx: Handle, keys: *const u64, count: usize, out: *mut u32) -> u32;
    pub fn dxhash_lookup_column(_: Handle, _: *const u8, _: usize, _: *const i32, _: usize, _: *mut u32) -> u32;
    pub fn dxhash_lookup_column_large(_: Handle, _: *const u8, _: usize, _: *const i64, _: usize, _: *mut u32) -> u32;
    pub fn dxhash_replicas_u64(dx: Handle, key: u64, count: usize, out: *mut u32, written: &mut usize) -> u32;

    pub fn dxhash_cluster_new(nodes: *const NodeSpec, count: usize, options: &ClusterOptions, out: &mut Handle) -> u32;
    pub fn dxhash_cluster_copy_from(cluster: Handle, other: Handle) -> u32;
    pub fn dxhash_cluster_equals(cluster: Handle, other: Handle) -> bool;
    pub fn dxhash_cluster_free(cluster: Handle);
    pub fn dxhash_cluster_add(cluster: Handle, node: NodeSpec) -> u32;
    pub fn dxhash_cluster_remove(cluster: Handle, name: Text) -> u32;
    pub fn dxhash_cluster_set_weight(cluster: Handle, name: Text, weight: f64) -> u32;
    pub fn dxhash_cluster_mark_down(cluster: Handle, name: Text) -> u32;
    pub fn dxhash_cluster_mark_up(cluster: Handle, name: Text) -> u32;
    pub fn dxhash_cluster_sync_keep(
        cluster: Handle,
        nodes: *const NodeSpec,
        keep: *const u8,
        count: usize,
        callback: *const c_void,
        context: *mut c_void,
    ) -> u32;
    pub fn dxhash_cluster_len(cluster: Handle) -> usize;
    pub fn dxhash_cluster_index_of(cluster: Handle, name: Text) -> u32;
    pub fn dxhash_cluster_index_limit(cluster: Handle) -> usize;
    pub fn dxhash_cluster_node_at(cluster: Handle, index: u32, out: &mut Node) -> u32;
    pub fn dxhash_cluster_digest(cluster: Handle, key: *const u8, length: usize) -> u64;
    pub fn dxhash_cluster_lookup_u64(cluster: Handle, key: u64) -> Text;
    pub fn dxhash_cluster_lookup_index_u64(cluster: Handle, key: u64) -> u32;
    pub fn dxhash_cluster_lookup_if_u64(cluster: Handle, key: u64, accept: Accept, context: *mut c_void) -> u32;
    pub fn dxhash_cluster_lookup_indexes_u64(cluster: Handle, keys: *const u64, count: usize, out: *mut u32) -> u32;
    pub fn dxhash_cluster_lookup_column(_: Handle, _: *const u8, _: usize, _: *const i32, _: usize, _: *mut u32)
    -> u32;
    pub fn dxhash_cluster_lookup_column_large(
        _: Handle,
        _: *const u8,
        _: usize,
        _: *const i64,
        _: usize,
        _: *mut u32,
    ) -> u32;
    pub fn dxhash_cluster_replicas_u64(
        cluster: Handle,
        key: u64,
        count: usize,
        spread: bool,
        out: *mut Text,
        written: &mut usize,
    ) -> u32;
    pub fn dxhash_cluster_replica_indexes_u64(
        cluster: Handle,
        key: u64,
        count: usize,
        spread: bool,
        out: *mut u32,
        written: &mut usize,
    ) -> u32;
    pub fn dxhash_cluster_partition_u64(cluster: Handle, key: u64) -> u32;
    pub fn dxhash_cluster_partition_owners(cluster: Handle, room: usize, out: *mut u32, written: &mut usize) -> u32;
    pub fn dxhash_cluster_partition_replicas(
        cluster: Handle,
        partition: u32,
        count: usize,
        spread: bool,
        out: *mut u32,
        written: &mut usize,
    ) -> u32;

    pub fn dxhash_cluster_assign_u64(
        cluster: Handle,
        items: *const u64,
        count: usize,
        replicas: usize,
        spread: bool,
        previous: *const Names,
        out: *mut u32,
        replicas_out: &mut usize,
    ) -> u32;

    pub fn dxhash_shared_cluster_new(first: Handle, out: &mut Handle) -> u32;
    pub fn dxhash_shared_cluster_publish(shared: Handle, next: Handle) -> u32;
    pub fn dxhash_shared_cluster_free(shared: Handle);
    pub fn dxhash_balancer_with_options(shared: Handle, options: &BalancerOptions, out: &mut Handle) -> u32;
    pub fn dxhash_balancer_acquire_excluding_u64(
        balancer: Handle,
        key: u64,
        exclude: *const Text,
        count: usize,
        out: &mut Name,
    ) -> u32;
    pub fn dxhash_balancer_lease_u64(
        balancer: Handle,
        key: u64,
        exclude: *const Text,
        count: usize,
        out: &mut Lease,
    ) -> u32;
    pub fn dxhash_balancer_lease(_: Handle, _: *const u8, _: usize, _: *const Text, _: usize, _: &mut Lease) -> u32;
    pub fn dxhash_lease_release(lease: &mut Lease);
    pub fn dxhash_cluster_lookup_bounded_u64(
        cluster: Handle,
        key: u64,
        loads: *const f64,
        load_count: usize,
        options: &BalancerOptions,
        exclude: *const Text,
        count: usize,
    ) -> u32;
    pub fn dxhash_cluster_lookup_bounded(
        cluster: Handle,
        key: *const u8,
        length: usize,
        loads: *const f64,
        load_count: usize,
        options: &BalancerOptions,
        exclude: *const Text,
        count: usize,
    ) -> u32;
    pub fn dxhash_balancer_release(balancer: Handle, name: Text) -> u32;
    pub fn dxhash_balancer_load(balancer: Handle, name: Text) -> u64;
    pub fn dxhash_balancer_free(balancer: Handle);
    pub safe fn dxhash_load_limit(
        options: &BalancerOptions,
        total_load: u64,
        weight: f64,
        total_weight: f64,
        out: &mut u64,
    ) -> u32;
    pub safe fn dxhash_loads_new(options: &BalancerOptions, out: &mut Handle) -> u32;
    pub fn dxhash_loads_acquire_u64(
        loads: Handle,
        cluster: Handle,
        key: u64,
        exclude: *const Text,
        count: usize,
    ) -> u32;
    pub fn dxhash_loads_release(loads: Handle, name: Text) -> u32;
    pub fn dxhash_loads_load(loads: Handle, name: Text) -> u64;
    pub fn dxhash_loads_free(loads: Handle);
}
