//! Lookups as nodes fail, at the sizes that fleets have, beside the peers that let any node leave.

use std::time::Duration;

use dxhash_core::{Cluster, ClusterOptions, DxHash};

use super::clusters::advised_partitions;
use super::row;
use crate::contenders::{Boxed, Field, address, dxhash, jump_back_anchor, ketama, plain_maglev};
use crate::inputs::{failures, integer_keys};
use crate::plain::Anchor;
use crate::timing::{bursts, each, rates_within};

/// Most are far from a power of two, and some are just past one, where our array is emptiest.
const SIZES: [u32; 11] = [5, 10, 20, 40, 70, 100, 200, 300, 700, 1000, 2000];

fn anchor(capacity: u32, nodes: u32, failed: &[u32]) -> Anchor {
    let mut anchor = Anchor::new(capacity);
    (nodes..capacity).rev().chain(failed.iter().copied()).for_each(|node| anchor.remove(node));
    anchor
}

/// Ours comes first.
fn contenders(dx: &DxHash, nodes: u32, failed: &[u32]) -> [(&'static str, Boxed); 6] {
    let left = nodes - failed.len() as u32;
    let [full, roomy] = [nodes, 2 * nodes].map(|capacity| {
        let anchor = anchor(capacity, nodes, failed);
        Box::new(move |key| anchor.search(key).0) as Boxed
    });
    [
        ("dxhash", dxhash(dx.clone())),
        ("Ring (pingora-ketama)", ketama((0..nodes).filter(|&node| dx.contains(node)))),
        ("Maglev (plain)", plain_maglev(left, 100 * nodes)),
        ("AnchorHash with no room (plain)", full),
        ("AnchorHash with room to double (plain)", roomy),
        ("JumpBackAnchorHash (plain)", jump_back_anchor(nodes, anchor(nodes, nodes, failed))),
    ]
}

fn reduced_cluster(nodes: u32, options: ClusterOptions, failed: &[u32]) -> Cluster {
    let mut cluster = Field { nodes, mixed: false }.cluster(options);
    for &node in failed {
        cluster.mark_down(&address(node).to_string()).unwrap();
    }
    cluster
}

/// The name and the rate of each contender. Our single lookup comes first.
fn time(nodes: u32, failed: &[u32], keys: &[u64]) -> Vec<(&'static str, f64)> {
    let mut dx = DxHash::new(nodes).unwrap();
    for &id in failed {
        dx.remove(id).unwrap();
    }
    let singles = contenders(&dx, nodes, failed);
    let partitions = reduced_cluster(nodes, ClusterOptions::default().partitions(advised_partitions(nodes)), failed);
    let mut names = Vec::from_iter(singles.iter().map(|(name, _)| *name));
    let mut passes = Vec::from_iter(singles.iter().map(|(_, contender)| contender.pass(keys)));
    names.push("dxhash, bursts of 32");
    passes.push(bursts(keys, 32, |keys, out| dx.lookup_many_u64(keys, out).unwrap()));
    names.push("dxhash, partitions");
    passes.push(each(keys, |&key| partitions.lookup_index(key).unwrap().into()));
    names.into_iter().zip(rates_within(Duration::from_millis(500), keys.len(), &mut passes)).collect()
}

pub fn run() {
    let keys = &integer_keys()[..1 << 18];
    for nodes in SIZES {
        let all_but_one = 1.0 - 1.0 / f64::from(nodes);
        let states =
            [("none out", 1.0), ("one out", all_but_one), ("a tenth out", all_but_one.min(0.9)), ("half out", 0.5)];
        for (state, active) in states {
            let timed = time(nodes, &failures(nodes, active), keys);
            for &other in &timed[1..] {
                row("failures", &format!("{state}|{nodes}"), timed[0].1, other, None);
            }
        }
    }
}
