//! The worst plans that we could devise within the limits: their seconds and their memory.

use dxhash_core::{Cluster, NodeSpec};

use super::row;
use crate::heap;
use crate::inputs::mix;
use crate::timing::seconds;

/// Of a node's number, and the number of nodes.
type Weight = fn(u32, u32) -> f64;
type Zone = Option<fn(u32, u32) -> u32>;
/// An item's nodes in the previous plan, of the item and the number of nodes.
type Previous = Option<fn(u32, u32) -> Vec<u32>>;

const EQUAL: Weight = |_, _| 1.0;
const MIXED: Weight = |node, _| f64::from(node % 5 + 1);
const PAIRS: Zone = Some(|node, _| node / 2);
const ON_THREE: Previous = Some(|_, _| vec![0, 1, 2]);
const RANDOM: Previous = Some(|item, nodes| {
    Vec::from_iter((0..nodes).filter(|&node| mix(u64::from(item) << 32 | u64::from(node)).is_multiple_of(3)))
});

/// What is hard about it; items, nodes and replicas; and the rest. The first is the largest ordinary plan. Of all
/// that we tried, the second took the most time and the third the most memory.
const WORST: [(&str, [u32; 3], Weight, Zone, Previous); 3] = [
    ("most items", [65_536, 256, 3], EQUAL, None, None),
    ("zones of two", [65_536, 256, 64], MIXED, PAIRS, ON_THREE),
    ("one item", [1, 1 << 24, 1 << 23], EQUAL, None, RANDOM),
];

pub fn run() {
    for (what, [items, nodes, replicas], weight, zone, previous) in WORST {
        let spec = |node: u32| {
            let spec = NodeSpec::new(node.to_string()).weight(weight(node, nodes));
            zone.into_iter().fold(spec, |spec, zone| spec.zone(zone(node, nodes).to_string()))
        };
        let cluster = Cluster::new((0..nodes).map(spec)).unwrap();
        let names = |item| {
            previous.map_or(Vec::new(), |previous| previous(item, nodes)).into_iter().map(|node| node.to_string())
        };
        let assign =
            || cluster.assign_from((0..items).map(names), 0..items, replicas as usize, zone.is_some()).unwrap();
        let ((_, time), bytes) = heap::peak(|| seconds(assign));
        let case = format!("{what}: {items} items, {nodes} nodes, {replicas} replicas");
        row("worst plans", &format!("{case}|seconds"), time, ("the limit", 60.0), None);
        row("worst plans", &format!("{case}|MB"), bytes as f64 / 1e6, ("the limit", 1000.0), None);
    }
}
