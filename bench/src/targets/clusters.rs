//! `Cluster` beside pingora-ketama, on text keys.

use std::hint::black_box;

use dxhash_core::{Cluster, ClusterOptions, Placement};

use super::row;
use crate::contenders::{address, continuum};
use crate::inputs::text_keys;
use crate::timing::{each, rates};

pub fn run() {
    let keys = text_keys();
    for mixed in [false, true] {
        for nodes in if mixed { &[10, 100, 1000][..] } else { &[3, 10, 30, 100, 300, 1000] }.iter().copied() {
            let weights = || (0..nodes).map(|node| (node, if mixed { node % 5 + 1 } else { 1 }));
            let [names, slots] = [Placement::Names, Placement::Slots].map(|placement| {
                let nodes = weights().map(|(node, weight)| (address(node).to_string(), f64::from(weight)));
                Cluster::with_options(nodes, ClusterOptions::default().placement(placement)).unwrap()
            });
            let ring = continuum(weights());
            let mut passes = [
                each(&keys, |key| black_box(ring.node(key.as_bytes())).unwrap().port().into()),
                each(&keys, |key| black_box(names.lookup(key).unwrap()).len() as u64),
                each(&keys, |key| black_box(slots.lookup(key).unwrap()).len() as u64),
            ];
            let rates = rates(keys.len(), &mut passes);
            let (peer, weights) =
                (("pingora-ketama", rates[0]), if mixed { "weights 1 to 5" } else { "equal weights" });
            let target = [10, 100].contains(&nodes).then_some(if mixed { 1.0 } else { 1.5 });
            row("clusters", &format!("{nodes} nodes, {weights}|names"), rates[1], peer, target);
            row(
                "clusters",
                &format!("{nodes} nodes, {weights}|slots"),
                rates[2],
                peer,
                (nodes == 1000 && !mixed).then_some(5.0),
            );
        }
    }
}
