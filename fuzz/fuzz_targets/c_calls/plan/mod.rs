//! A plan that follows the cluster, by one step a call.

mod abi;
mod answers;

use std::array::from_fn;
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use self::abi::*;
use crate::cluster::Cluster;

const ITEMS: usize = 3;
const KEYS: [&[u8]; 7] = [b"", b"a", b"{a}b", b"{}a", b"\"\\\0", b"\xff", b"2"];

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
        let (has, key) = (|bit: u8| pick >> bit & 1 != 0, Box::<[u8]>::from(KEYS[usize::from(byte) % KEYS.len()]));
        let mut items: [Item; ITEMS] = from_fn(|item| Item(null(), 0, item as u64, 0));
        if !has(0) && has(6) {
            items[..2].copy_from_slice(&[Item(key.as_ptr(), key.len(), 0, 0), Item(null(), 0, u64::MAX, 1)]);
        }
        let sizes: [_; ITEMS] = from_fn(|at| Entry(items[at], f64::from(byte >> at) - 1.0));
        let rows = items.map(|item| Entry(item, Names(texts.as_ptr(), replicas as usize)));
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
                None => made(|out| match call {
                    128.. => dxhash_plan_adopt(cluster.handle, rows.as_ptr(), ITEMS, &options, out),
                    _ => dxhash_plan_new(cluster.handle, &options, out),
                })
                .inspect(|plan| plan.check_rules(&options, cluster)),
                Some(plan) if call >= 224 => made(|out| dxhash_plan_split(plan.0, u32::from(byte % 3), out)),
                Some(plan) => made(|out| dxhash_plan_rebalance(plan.0, cluster.handle, &options, out))
                    .and_then(|target| plan.step(&target, cluster, u32::from(call >> 5))),
            }
        };
        if let Some(next) = next {
            next.check_stored(self.0.as_ref().unwrap_or(&next), |version| {
                version.check_routing(KEYS[usize::from(byte ^ call >> 6) % KEYS.len()], u64::from(byte % 4));
            });
            self.0 = Some(next);
        }
    }
}

impl Plan {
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
            let serving = |plan: &Self, position| plan.names(plan.row_of(target.row(position).0).2[0]);
            assert!(drops.iter().all(|&[item, source, node]| source == NONE && !has(&serving(self, item), node)));
            for [item, source, node] in copies {
                assert!(has(&serving(self, item), source) && has(&serving(next.as_ref().unwrap(), item), node));
            }
            next
        }
    }
}
