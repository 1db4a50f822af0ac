//! The nodes that a plan would choose, as bare lists.

use std::mem::MaybeUninit;

use dxhash_core::{Cluster as DxHashCluster, Key};

use crate::arguments::{DxHashKey, byte_keys, convert_each, fill, input, output, required};
use crate::status::{DxHashStatus, Outcome, status};
use crate::text::DxHashText;

/// Some names, such as those of an item's nodes.
#[repr(C)]
pub struct DxHashNames {
    pub names: *const DxHashText,
    pub count: usize,
}

/// Checks every name before any is used.
///
/// # Safety
/// The pointer rules, for the array, each list and each text.
unsafe fn lists<'a>(previous: *const DxHashNames, count: usize) -> Outcome<Vec<&'a [DxHashText]>> {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        convert_each(input(previous, count, "previous")?, "previous", |list| {
            let names: &[DxHashText] = input(list.names, list.count, "names")?;
            for name in names {
                name.borrow("names")?;
            }
            Ok(names)
        })
    }
}

/// # Safety
/// The pointer rules.
unsafe fn assign(
    cluster: Option<&DxHashCluster>,
    (items, count): (&mut dyn Iterator<Item = Key<'_>>, usize),
    (replicas, spread_zones): (usize, bool),
    previous: *const DxHashNames,
    (out, replicas_out): (*mut u32, Option<&mut MaybeUninit<usize>>),
) -> Outcome {
    let cluster = required!(cluster);
    let replicas_out = required!(replicas_out);
    let each = replicas.min(cluster.active_len());
    // SAFETY: the caller vouches for the arrays, and `lists` has checked the names.
    unsafe {
        let plan = if previous.is_null() {
            cluster.assign(items, replicas, spread_zones)?
        } else {
            let names = |list: &'static [DxHashText]| list.iter().map(|name| name.borrow("names").unwrap_or_default());
            cluster.assign_from(lists(previous, count)?.into_iter().map(names), items, replicas, spread_zones)?
        };
        fill(output(out, count * each)?, plan.into_iter().flatten().map(|node| node.index()));
    }
    replicas_out.write(each);
    Ok(())
}

/// Places `count` items all at once, as evenly by weight as whole numbers allow. Each gets `replicas`
/// distinct nodes, or all active nodes if there are fewer: that number is written to `replicas_out`.
/// `out` gets so many indexes for each item in turn, with its leader first. Keep a plan as names.
///
/// `previous` is NULL, or has a list for each item, by position: a DxHashPlan goes by key.
/// The plan then has the fewest new copies and leaders
/// that evenness allows. There can be 65,536 items, and items times active nodes can be 2^24.
#[cfg(not(target_family = "wasm"))]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_assign(
    cluster: Option<&DxHashCluster>,
    items: *const DxHashKey,
    count: usize,
    replicas: usize,
    spread_zones: bool,
    previous: *const DxHashNames,
    out: *mut u32,
    replicas_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        let mut items = byte_keys(items, count)?.map(Key::from);
        assign(cluster, (&mut items, count), (replicas, spread_zones), previous, (out, replicas_out))
    })
}

/// Like `dxhash_cluster_assign`, for integer items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_cluster_assign_u64(
    cluster: Option<&DxHashCluster>,
    items: *const u64,
    count: usize,
    replicas: usize,
    spread_zones: bool,
    previous: *const DxHashNames,
    out: *mut u32,
    replicas_out: Option<&mut MaybeUninit<usize>>,
) -> DxHashStatus {
    // SAFETY: the pointer rules.
    status(|| unsafe {
        let mut items = input(items, count, "items")?.iter().map(|&item| Key::from(item));
        assign(cluster, (&mut items, count), (replicas, spread_zones), previous, (out, replicas_out))
    })
}
