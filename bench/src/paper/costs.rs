//! Memory, insertion time and search length.

use std::collections::BTreeSet;

use dxhash_core::{Allocator, DxHash, Layout, Options};
use pingora_ketama::DEFAULT_POINT_MULTIPLE;

use super::{point, variants};
use crate::contenders::{MAX_ENTRIES, anchor, array};
use crate::heap::measured;
use crate::inputs::{failures, integer_keys};
use crate::plain::{Anchor, Ring};
use crate::timing::seconds;

pub fn of_built_peer(name: &str, nodes: u32, bytes: f64, build_seconds: f64) {
    let whole_ring = name.starts_with("Ring") && nodes * DEFAULT_POINT_MULTIPLE <= MAX_ENTRIES;
    let whole_table = name.starts_with("Maglev") && nodes * 100 <= MAX_ENTRIES;
    if nodes >= 10_000 && (whole_ring || whole_table) {
        point("memory", name, nodes, bytes);
    }
    // Neither can insert a node but by building anew.
    if whole_table || name.contains("ketama") {
        point("insertion", name, nodes, build_seconds * 1e9);
    }
}

pub fn memory() {
    for nodes in [10_000, 100_000, 1_000_000, 10_000_000, 100_000_000] {
        let bytes = Options::default().layout(Layout::Bytes);
        point("memory", "dxhash bits", nodes, measured(|| DxHash::new(nodes).unwrap()).1);
        point("memory", "dxhash bytes", nodes, measured(|| DxHash::with_options(nodes, bytes).unwrap()).1);
        let queued = || array(nodes, 0.5, bytes.allocator(Allocator::Queue));
        point("memory", "dxhash bytes, queue, half removed", nodes, measured(queued).1);
        point("memory", "AnchorHash (plain)", nodes, measured(|| Anchor::new(nodes)).1);
        point("memory", "Jump (jump-consistent-hash)", nodes, measured(|| crate::contenders::jump(nodes)).1);
        for (name, entries, entry_bytes) in
            [("Ring (computed)", DEFAULT_POINT_MULTIPLE, 8), ("Maglev (computed)", 100, 4)]
        {
            if u64::from(nodes) * u64::from(entries) > MAX_ENTRIES.into() {
                point("memory", name, nodes, f64::from(nodes) * f64::from(entries * entry_bytes));
            }
        }
    }
}

/// The best of 200 rounds, each of which times `add` after `remove` has made way for it.
fn nanoseconds_to_add<T>(subject: &mut T, count: usize, add: fn(&mut T) -> u32, remove: fn(&mut T, u32)) -> f64 {
    let mut added = Vec::with_capacity(count);
    let round = |_| {
        let time = seconds(|| added.extend((0..count).map(|_| add(subject)))).1;
        added.drain(..).for_each(|id| remove(subject, id));
        time * 1e9 / count as f64
    };
    (0..200).map(round).fold(f64::INFINITY, f64::min)
}

fn add_to_array(nodes: u32, active: f64, allocator: Allocator) -> f64 {
    let mut dx = array(nodes, active, Options::default().allocator(allocator).capacity(nodes.next_power_of_two()));
    nanoseconds_to_add(&mut dx, 100, |dx| dx.add().unwrap(), |dx, id| dx.remove(id).unwrap())
}

pub fn insertion() {
    let allocators = [Allocator::Lowest, Allocator::Queue, Allocator::Probe];
    for nodes in [1000, 10_000, 100_000, 1_000_000] {
        for allocator in allocators {
            point("insertion", &format!("dxhash {allocator}"), nodes, add_to_array(nodes, 0.5, allocator));
        }
        point(
            "insertion",
            "AnchorHash (plain)",
            nodes,
            nanoseconds_to_add(&mut anchor(nodes, 0.5), 100, Anchor::add, Anchor::remove),
        );
        // The paper's ring is a tree with 100 points a node.
        let mut tree = BTreeSet::from_iter(Ring::new(0..nodes, 100).into_points());
        let time = seconds(|| tree.extend((nodes..nodes + 100).flat_map(|node| Ring::points(node, 100)))).1;
        point("insertion", "Ring (plain tree)", nodes, time * 1e9 / 100.0);
    }
    for active in [0.1, 0.5, 0.9, 0.99] {
        for allocator in allocators {
            point(
                "insertion_by_ratio",
                &format!("dxhash {allocator}"),
                active,
                add_to_array(1 << 20, active, allocator),
            );
        }
    }
}

pub fn search_length() {
    let keys = integer_keys();
    let mean =
        |length: &dyn Fn(u64) -> u64| keys.iter().map(|&key| length(key)).sum::<u64>() as f64 / keys.len() as f64;
    for tenths in (1..=10).rev() {
        let active = f64::from(tenths) / 10.0;
        point("search_length", "formula", active, 1024.0 / (1024 - failures(1024, active).len()) as f64);
        for (name, options) in &variants()[..2] {
            let dx = array(1024, active, *options);
            point("search_length", name, active, mean(&|key| dx.search_length(key).unwrap()));
        }
        let anchor = anchor(1024, active);
        point("search_length", "AnchorHash (plain)", active, mean(&|key| anchor.search(key).1.into()));
    }
}
