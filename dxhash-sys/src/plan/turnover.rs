//! One item comes or goes.

use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Plan as DxHashPlan};

use super::arguments::DxHashItem;
use crate::arguments::{convert_each, hand_over, input, required};
use crate::status::{DxHashStatus, status};
use crate::text::DxHashText;

/// Makes the plan with one more item, also during a change. No other item moves. The item gets the
/// emptiest nodes that are up, or else it is DXHASH_NO_NODES. `size` points to its size in a plan with
/// sizes, and is NULL in one without. Unless `pin` is NULL, it has the item's row, with the leader first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_with_item(
    plan: Option<&DxHashPlan>,
    item: DxHashItem,
    cluster: Option<&DxHashCluster>,
    size: Option<&f64>,
    pin: *const DxHashText,
    pin_count: usize,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let item = unsafe { item.borrow() }?;
        // SAFETY: the pointer rules.
        let names = unsafe { convert_each(input(pin, pin_count, "pin")?, "pin", |name| name.borrow("data")) }?;
        let pin = if pin.is_null() { None } else { Some(&names[..]) };
        hand_over(out, || Ok(required!(plan).with_item(item, required!(cluster), size.copied(), pin)?))
    })
}

/// Makes the plan without one of its items. Emptying the item's nodes is the caller's job.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_plan_without_item(
    plan: Option<&DxHashPlan>,
    item: DxHashItem,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| hand_over(out, || Ok(required!(plan).without_item(unsafe { item.borrow() }?)?)))
}

/// Makes the plan with just the items of `other`; one that `plan` lacks comes with its row. That catches
/// up a target, or a step's plan, with the items that have come and gone since it was made.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_with_items_of(
    plan: Option<&DxHashPlan>,
    other: Option<&DxHashPlan>,
    out: Option<&mut MaybeUninit<Box<DxHashPlan>>>,
) -> DxHashStatus {
    status(|| hand_over(out, || Ok(required!(plan).with_items_of(required!(other))?)))
}
