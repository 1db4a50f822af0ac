//! A plan that follows the cluster, by one step a call. Each answer must agree with the plan's other answers.

use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use crate::abi::*;
use crate::cluster::Cluster;

/// The bytes and their length; the integer, and whether it is negative.
#[repr(C)]
#[derive(Clone, Copy)]
struct Item(*const u8, usize, u64, u32);

#[repr(C)]
struct Entry<T>(Item, T);

/// The size; the shards, replicas, spread and clear bits; the items, sizes and pins; the tolerance.
#[repr(C)]
struct PlanOptions(usize, [u32; 4], List<Item>, List<Entry<f64>>, List<Entry<Names>>, f64);

#[repr(C)]
#[derive(Clone, Copy)]
struct List<T>(*const T, usize);

impl<T: Copy> List<T> {
    /// # Safety
    /// The array is alive.
    unsafe fn read(self) -> Vec<T> {
        // SAFETY: the caller vouches for it.
        (0..self.1).map(|at| unsafe { *self.0.add(at) }).collect()
    }
}

/// The item and its position; the four roles and the pin; the size.
#[repr(C)]
struct Roles(Item, u32, [List<u32>; 5], f64);

/// The plan, the drops and the copies.
#[repr(C)]
struct Step(Handle, List<[u32; 3]>, List<[u32; 3]>);

#[repr(C)]
struct Move(List<Text>, List<Text>, Text);

unsafe extern "C" {
    fn dxhash_plan_new(cluster: Handle, options: &PlanOptions, out: &mut Handle) -> u32;
    fn dxhash_plan_adopt(
        cluster: Handle,
        rows: *const Entry<Names>,
        count: usize,
        options: &PlanOptions,
        out: &mut Handle,
    ) -> u32;
    fn dxhash_plan_rebalance(plan: Handle, cluster: Handle, options: &PlanOptions, out: &mut Handle) -> u32;
    fn dxhash_plan_split(plan: Handle, factor: u32, out: &mut Handle) -> u32;
    fn dxhash_plan_step(plan: Handle, target: Handle, cluster: Handle, per_node: u32, out: &mut Step) -> u32;
    fn dxhash_step_free(step: &mut Step);
    fn dxhash_plan_moves(
        plan: Handle,
        target: Handle,
        on_move: extern "C" fn(*mut c_void, Item, Move),
        context: *mut c_void,
    ) -> u32;
    fn dxhash_plan_to_json(plan: Handle, out: &mut List<u8>) -> u32;
    fn dxhash_plan_from_json(json: *const u8, length: usize, out: &mut Handle) -> u32;
    fn dxhash_buffer_free(buffer: &mut List<u8>);
    fn dxhash_plan_equals(plan: Handle, other: Handle) -> bool;
    fn dxhash_plan_item_of_u64(plan: Handle, key: u64) -> u32;
    fn dxhash_plan_writers_u64(plan: Handle, key: u64) -> List<u32>;
    fn dxhash_plan_lookup_u64(plan: Handle, key: u64) -> Text;
    fn dxhash_plan_roles_at(plan: Handle, position: u32, out: &mut Roles) -> u32;
    fn dxhash_plan_name_at(plan: Handle, index: u32) -> Text;
    fn dxhash_plan_free(plan: Handle);
    fn dxhash_shared_plan_new(first: Handle, out: &mut Handle) -> u32;
    fn dxhash_shared_plan_publish(shared: Handle, next: Handle) -> u32;
    fn dxhash_shared_plan_read(shared: Handle) -> Handle;
    fn dxhash_shared_plan_release(version: Handle);
    fn dxhash_shared_plan_free(shared: Handle);
}

const ITEMS: usize = 3;

struct Plan(Handle);

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: the handle is alive until here. Every other call in this file relies on that.
        unsafe { dxhash_plan_free(self.0) };
    }
}

/// A call may refuse its arguments, and then writes nothing.
fn made(call: impl FnOnce(&mut Handle) -> u32) -> Option<Plan> {
    let mut handle = null_mut();
    let status = call(&mut handle);
    assert!([OK, NO_NODES, INVALID_VALUE].contains(&status) && (status == OK) != handle.is_null());
    (status == OK).then(|| Plan(handle))
}

extern "C" fn read_move(_: *mut c_void, _: Item, Move(added, dropped, leader): Move) {
    // SAFETY: the arrays and their texts last for this call.
    let [added, dropped] =
        [added, dropped].map(|names| unsafe { Vec::from_iter(names.read().iter().map(|name| name.read())) });
    // SAFETY: so does the leader's name.
    let leader = unsafe { leader.read() };
    assert!(added.iter().all(|name| !dropped.contains(name)) && !dropped.contains(&leader));
}

#[derive(Default)]
pub struct Plans(Option<Plan>);

impl Plans {
    pub fn follow(&mut self, cluster: &Cluster, [call, pick, byte]: [u8; 3]) {
        let names = [pick, byte].map(|pick| cluster.name(pick % 12));
        let (texts, replicas) = (names.each_ref().map(|name| Text::of(name)), u32::from(byte % 3));
        let items: [Item; ITEMS] = std::array::from_fn(|item| Item(null(), 0, item as u64, 0));
        let sizes = items.map(|item| Entry(item, f64::from(byte >> item.2) - 1.0));
        let rows = items.map(|item| Entry(item, Names(texts.as_ptr(), replicas as usize)));
        let has = |bit: u8| pick >> bit & 1 != 0;
        let options = PlanOptions(
            size_of::<PlanOptions>(),
            [
                if has(0) { ITEMS as u32 } else { 0 },
                replicas,
                (has(1) && has(2)).into(),
                u32::from(byte / 236 * byte % 17),
            ],
            if has(0) { List(null(), 0) } else { List(items.as_ptr(), ITEMS) },
            if has(3) { List(sizes.as_ptr(), ITEMS) } else { List(null(), 0) },
            if has(4) && has(5) { List(rows.as_ptr(), 1) } else { List(null(), 0) },
            f64::from(byte % 4),
        );
        // SAFETY: the handles and the arrays are alive.
        let next = unsafe {
            match &self.0 {
                None if call >= 128 => {
                    made(|out| dxhash_plan_adopt(cluster.handle, rows.as_ptr(), ITEMS, &options, out))
                }
                None => made(|out| dxhash_plan_new(cluster.handle, &options, out)),
                Some(plan) if call >= 224 => made(|out| dxhash_plan_split(plan.0, u32::from(byte % 3), out)),
                Some(plan) => made(|out| dxhash_plan_rebalance(plan.0, cluster.handle, &options, out))
                    .and_then(|target| plan.step(&target, cluster, u32::from(call >> 5))),
            }
        };
        if let Some(next) = next {
            next.check(self.0.as_ref().unwrap_or(&next), u64::from(byte % 3));
            self.0 = Some(next);
        }
    }
}

impl Plan {
    fn roles(&self, position: u32) -> [Vec<String>; 5] {
        // SAFETY: zeros are a valid struct, and its arrays and names last as long as the plan.
        unsafe {
            let mut roles: Roles = zeroed();
            assert_eq!((dxhash_plan_roles_at(self.0, position, &mut roles), roles.1), (OK, position));
            roles.2.map(|list| {
                list.read().iter().map(|&index| dxhash_plan_name_at(self.0, index).read().unwrap()).collect()
            })
        }
    }

    fn step(&self, target: &Self, cluster: &Cluster, per_node: u32) -> Option<Self> {
        // SAFETY: zeros are a valid struct, and the handles are alive.
        unsafe {
            assert_eq!(dxhash_plan_moves(self.0, target.0, read_move, null_mut()), OK);
            let mut step: Step = zeroed();
            match dxhash_plan_step(self.0, target.0, cluster.handle, per_node, &mut step) {
                OK => assert_eq!(step.0.is_null(), dxhash_plan_equals(self.0, target.0)),
                status => assert_eq!(status, if per_node == 0 { INVALID_VALUE } else { NO_NODES }),
            }
            let (next, drops, copies) = ((!step.0.is_null()).then(|| Self(step.0)), step.1.read(), step.2.read());
            dxhash_step_free(&mut step);
            // A row can name a node that the cluster has lost.
            let has = |names: &[String], node: u32| {
                names.iter().any(|name| cluster.members.contains_key(name) && cluster.index(Some(name)) == node)
            };
            assert!(drops.iter().all(|&[item, source, node]| source == NONE && !has(&self.roles(item)[0], node)));
            for [item, source, node] in copies {
                assert!(has(&self.roles(item)[0], source) && has(&next.as_ref().unwrap().roles(item)[0], node));
            }
            next
        }
    }

    /// Stores it, publishes what is read back after `earlier`, and routes a key by that.
    fn check(&self, earlier: &Self, key: u64) {
        // SAFETY: the handles are alive, and so is the buffer until it is freed.
        unsafe {
            let (mut json, mut shared) = (List(null(), 0), null_mut());
            assert_eq!(
                (dxhash_plan_to_json(self.0, &mut json), dxhash_shared_plan_new(earlier.0, &mut shared)),
                (OK, OK)
            );
            let loaded = made(|out| dxhash_plan_from_json(json.0, json.1, out)).unwrap();
            dxhash_buffer_free(&mut json);
            assert_eq!(dxhash_shared_plan_publish(shared, loaded.0), OK);
            let version = dxhash_shared_plan_read(shared);
            dxhash_shared_plan_free(shared);

            let writers = dxhash_plan_writers_u64(version, key).read();
            let writers =
                Vec::from_iter(writers.iter().map(|&index| dxhash_plan_name_at(version, index).read().unwrap()));
            assert_eq!(writers, self.roles(dxhash_plan_item_of_u64(version, key))[..3].concat());
            assert!(
                dxhash_plan_equals(version, self.0)
                    && dxhash_plan_lookup_u64(version, key).read().as_ref() == writers.first()
            );
            dxhash_shared_plan_release(version);
        }
    }
}
