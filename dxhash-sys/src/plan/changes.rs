//! From one plan to another: the moves, and the steps.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;

use dxhash_core::{Cluster as DxHashCluster, Item, Node, Plan as DxHashPlan};

use super::arguments::DxHashItem;
use crate::arguments::{boxed, convert_each, required};
use crate::assign::DxHashNames;
use crate::status::{DxHashStatus, NONE, Outcome, status};
use crate::text::DxHashText;

/// How the serving nodes of an item differ between two plans.
#[repr(C)]
pub struct DxHashPlanMove {
    pub added: DxHashNames,
    pub dropped: DxHashNames,
    /// The target's leader if it is another, or else no text.
    pub leader: DxHashText,
}

/// Hears of an item that differs. The two arrays last for the call. It must not free either plan.
pub type DxHashOnMove = Option<extern "C" fn(context: *mut c_void, item: DxHashItem, change: DxHashPlanMove)>;

/// Tells `on_move` of each item whose serving nodes or leader differ in `target`: of the target's
/// items in order, and then of those that it lacks.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_moves(
    plan: Option<&DxHashPlan>,
    target: Option<&DxHashPlan>,
    on_move: DxHashOnMove,
    context: *mut c_void,
) -> DxHashStatus {
    status(|| {
        let on_move = required!(on_move);
        let moves = required!(plan).moves(required!(target))?;
        // Nothing may fail once the callback has heard of a move.
        let mut texts = Vec::new();
        texts.try_reserve_exact(moves.iter().map(|one| one.added.len() + one.dropped.len()).max().unwrap_or(0))?;
        for one in moves {
            texts.clear();
            texts.extend(one.added.iter().chain(&one.dropped).map(|&name| DxHashText::of_node(Some(name))));
            let [added, dropped] = <[_; 2]>::from(texts.split_at(one.added.len()))
                .map(|names| DxHashNames { names: names.as_ptr(), count: names.len() });
            let leader = DxHashText::of_node(one.leader);
            on_move(context, DxHashItem::of_plan(one.item), DxHashPlanMove { added, dropped, leader });
        }
        Ok(())
    })
}

/// A drop or a copy. Its nodes are the cluster's indexes, as they were at the call.
#[repr(C)]
pub struct DxHashTask {
    /// The shard, or the position of the item in the step's plan.
    pub position: u32,
    /// The node to copy from; DXHASH_NONE in a drop.
    pub source: u32,
    /// The node to merge the item into, or to empty it on.
    pub node: u32,
}

/// The work that takes a store to its next plan. Do the drops, then the copies, and then store and
/// publish the plan. The caller ends the plan with `dxhash_plan_free`, and the rest with `dxhash_step_free`.
#[repr(C)]
pub struct DxHashStep {
    /// NULL if there is no step, since the plan equals the target.
    pub plan: Option<Box<DxHashPlan>>,
    pub drops: *mut DxHashTask,
    pub drop_count: usize,
    pub copies: *mut DxHashTask,
    pub copy_count: usize,
}

fn task(target: &DxHashPlan, item: Item<'_>, source: Option<&Node>, node: &Node) -> Outcome<DxHashTask> {
    let position = target.roles(item)?.position() as u32;
    Ok(DxHashTask { position, source: source.map_or(NONE, Node::index), node: node.index() })
}

/// Writes the next step toward `target`, in which no node has more than `per_node` copies. A node that
/// is down is waited for, and one that the cluster lacks is taken for dead. If no item can advance, it
/// is DXHASH_NO_NODES.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_step(
    plan: Option<&DxHashPlan>,
    target: Option<&DxHashPlan>,
    cluster: Option<&DxHashCluster>,
    per_node: u32,
    out: Option<&mut MaybeUninit<DxHashStep>>,
) -> DxHashStatus {
    status(|| {
        let target = required!(target);
        let out = required!(out);
        let (plan, drops, copies) = match required!(plan).step(target, required!(cluster), per_node)? {
            None => (None, Vec::new(), Vec::new()),
            Some(step) => (
                Some(boxed(step.plan)?),
                convert_each(&step.drops, "drops", |&(item, node)| task(target, item, None, node))?,
                convert_each(&step.copies, "copies", |&(item, source, node)| task(target, item, Some(source), node))?,
            ),
        };
        let drop_count = drops.len();
        let copy_count = copies.len();
        let [drops, copies] = [drops, copies].map(|tasks| Box::into_raw(tasks.into_boxed_slice()).cast());
        out.write(DxHashStep { plan, drops, drop_count, copies, copy_count });
        Ok(())
    })
}

/// Frees a step's two lists and empties them. It leaves the plan alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_step_free(step: *mut DxHashStep) {
    if step.is_null() {
        return;
    }
    // SAFETY: the lists are those of `dxhash_plan_step`, and are cleared so that they free once. No reference covers
    // the plan, which the caller may have freed.
    unsafe {
        for (tasks, count) in
            [(&mut (*step).drops, &mut (*step).drop_count), (&mut (*step).copies, &mut (*step).copy_count)]
        {
            let tasks = ptr::slice_from_raw_parts_mut(std::mem::take(tasks), std::mem::take(count));
            if !tasks.is_null() {
                drop(Box::from_raw(tasks));
            }
        }
    }
}
