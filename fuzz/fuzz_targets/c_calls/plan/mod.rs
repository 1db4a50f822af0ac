//! A plan that follows the cluster, by one step a call.

mod answers;

use std::array::from_fn;
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use crate::abi::*;
use crate::cluster::Cluster;

const ITEMS: usize = 3;
const KEYS: [&[u8]; 7] = [b"", b"a", b"{a}b", b"{}a", b"\"\\\0", b"\xff", b"2"];

struct Plan(*mut DxHashPlan);

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: the handle is alive until here. Every other call in this file relies on that.
        unsafe { dxhash_plan_free(self.0) };
    }
}

/// A call may refuse its arguments, and then writes nothing.
fn made(call: impl FnOnce(&mut *mut DxHashPlan) -> u32) -> Option<Plan> {
    let mut handle = null_mut();
    let status = call(&mut handle);
    assert!(
        [DXHASH_OK, DXHASH_NO_NODES, DXHASH_INVALID_VALUE].contains(&status)
            && (status == DXHASH_OK) != handle.is_null()
    );
    (status == DXHASH_OK).then(|| Plan(handle))
}

extern "C" fn read_move(_: *mut c_void, _: DxHashItem, change: DxHashPlanMove) {
    // SAFETY: the arrays and their texts last for this call.
    let [added, dropped] = [change.added, change.dropped]
        .map(|list| unsafe { Vec::from_iter(read_array(list.names, list.count).iter().map(|name| name.read())) });
    // SAFETY: so does the leader's name.
    let leader = unsafe { change.leader.read() };
    assert!(added.iter().all(|name| !dropped.contains(name)) && !dropped.contains(&leader));
}

fn integer_item(integer: u64) -> DxHashItem {
    DxHashItem { data: null(), length: 0, integer, negative: 0 }
}

/// The pointer and the count of an array, or of none.
fn array_if<T>(is_given: bool, array: &[T]) -> (*const T, usize) {
    if is_given { (array.as_ptr(), array.len()) } else { (null(), 0) }
}

#[derive(Default)]
pub struct Plans(Option<Plan>);

impl Plans {
    pub fn follow(&mut self, cluster: &Cluster, [call, pick, byte]: [u8; 3]) {
        let names = [pick, byte].map(|pick| cluster.name(pick % 12));
        let (texts, replicas) = (names.each_ref().map(|name| DxHashText::of(name)), u32::from(byte % 3));
        let (has, key) = (|bit: u8| pick >> bit & 1 != 0, Box::<[u8]>::from(KEYS[usize::from(byte) % KEYS.len()]));
        let mut items: [DxHashItem; ITEMS] = from_fn(|item| integer_item(item as u64));
        if !has(0) && has(6) {
            items[0] = DxHashItem { data: key.as_ptr(), length: key.len(), integer: 0, negative: 0 };
            items[1] = DxHashItem { negative: 1, ..integer_item(u64::MAX) };
        }
        let sizes: [_; ITEMS] = from_fn(|at| DxHashSize { item: items[at], size: f64::from(byte >> at) - 1.0 });
        let nodes = DxHashNames { names: texts.as_ptr(), count: replicas as usize };
        let rows = items.map(|item| DxHashRow { item, nodes });
        let (items, item_count) = array_if(!has(0), &items);
        let (sizes, size_count) = array_if(has(3), &sizes);
        let (pins, pin_count) = array_if(has(4) && has(5), &rows[..1]);
        let options = DxHashPlanOptions {
            size: size_of::<DxHashPlanOptions>(),
            shards: if has(0) { ITEMS as u32 } else { 0 },
            replicas,
            spread_zones: (has(1) && has(2)).into(),
            clear: u32::from(byte / 236 * byte % 17),
            items,
            item_count,
            sizes,
            size_count,
            pins,
            pin_count,
            tolerance: f64::from(byte % 4),
        };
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
            let newcomer = integer_item(u64::from(pick % 8));
            let size = has(3).then_some(f64::from(byte) / 64.0 - 0.5);
            next.check_turnover(newcomer, cluster, size, array_if(has(4), &texts[..replicas as usize]));
            next.check_stored(self.0.as_ref().unwrap_or(&next), |version| {
                version.check_routing(KEYS[usize::from(byte ^ call >> 6) % KEYS.len()], u64::from(byte % 4));
            });
            self.0 = Some(next);
        }
    }
}

impl Plan {
    /// An item that comes and goes again leaves the plan as it was.
    fn check_turnover(&self, item: DxHashItem, cluster: &Cluster, size: Option<f64>, pin: (*const DxHashText, usize)) {
        let size = size.as_ref().map_or(null(), std::ptr::from_ref);
        // SAFETY: the handles, the size and the pin are alive.
        unsafe {
            let grown = made(|out| dxhash_plan_with_item(self.0, item, cluster.handle, size, pin.0, pin.1, out));
            let Some(grown) = grown else { return };
            let caught_up = made(|out| dxhash_plan_with_items_of(self.0, grown.0, out)).unwrap();
            let shrunk = made(|out| dxhash_plan_without_item(grown.0, item, out)).unwrap();
            assert!(dxhash_plan_equals(caught_up.0, grown.0) && dxhash_plan_equals(shrunk.0, self.0));
        }
    }

    fn step(&self, target: &Self, cluster: &Cluster, per_node: u32) -> Option<Self> {
        // SAFETY: zeros are a valid struct, and the handles are alive.
        unsafe {
            assert_eq!(dxhash_plan_moves(self.0, target.0, Some(read_move), null_mut()), DXHASH_OK);
            let mut step: DxHashStep = zeroed();
            match dxhash_plan_step(self.0, target.0, cluster.handle, per_node, &mut step) {
                DXHASH_OK => assert_eq!(step.plan.is_null(), dxhash_plan_equals(self.0, target.0)),
                status => assert_eq!(status, if per_node == 0 { DXHASH_INVALID_VALUE } else { DXHASH_NO_NODES }),
            }
            let next = (!step.plan.is_null()).then(|| Self(step.plan));
            let drops = read_array(step.drops, step.drop_count);
            let copies = read_array(step.copies, step.copy_count);
            dxhash_step_free(&mut step);
            // A row can name a node that the cluster has lost.
            let has = |names: &[String], node: u32| {
                names.iter().any(|name| cluster.members.contains_key(name) && cluster.index(Some(name)) == node)
            };
            let serving = |plan: &Self, position| plan.names(plan.row_of(target.row(position).item).serving);
            assert!(
                drops.iter().all(|task| task.source == DXHASH_NONE && !has(&serving(self, task.position), task.node))
            );
            for DxHashTask { position, source, node } in copies {
                assert!(has(&serving(self, position), source) && has(&serving(next.as_ref().unwrap(), position), node));
            }
            next
        }
    }
}
