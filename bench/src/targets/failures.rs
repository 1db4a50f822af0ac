//! Lookups as nodes fail, at the sizes that fleets have: beside the whole fleet, and the peers that let any node leave.

use dxhash_core::{ClusterOptions, DxHash, Placement};

use super::row;
use crate::contenders::{Boxed, Field, address, cluster_pass, dxhash, jump_back_anchor, ketama, plain_maglev};
use crate::inputs::{failures, integer_keys, text_keys};
use crate::plain::Anchor;
use crate::timing::rates;

/// Most are far from a power of two, and some are just past one, where our array is emptiest.
const SIZES: [u32; 19] = [5, 7, 10, 14, 20, 28, 40, 50, 70, 100, 140, 200, 300, 400, 520, 700, 1000, 2000, 20_000];
/// Each with how many times as long as in the whole fleet a lookup may take, from 40 nodes.
const STATES: [(&str, Option<f64>); 4] =
    [("none out", None), ("one out", Some(1.2)), ("a tenth out", Some(1.7)), ("half out", None)];

fn anchor(capacity: u32, nodes: u32, failed: &[u32]) -> Anchor {
    let mut anchor = Anchor::new(capacity);
    (nodes..capacity).rev().chain(failed.iter().copied()).for_each(|node| anchor.remove(node));
    anchor
}

/// Ours comes first.
fn contenders(nodes: u32, failed: &[u32]) -> [(&'static str, Boxed); 6] {
    let mut dx = DxHash::new(nodes).unwrap();
    failed.iter().for_each(|&id| dx.remove(id).unwrap());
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

pub fn run() {
    let (integers, texts) = (&integer_keys()[..1 << 18], text_keys());
    for nodes in SIZES {
        let all_but_one = 1.0 - 1.0 / f64::from(nodes);
        let failed = [1.0, all_but_one, all_but_one.min(0.9), 0.5].map(|active| failures(nodes, active));
        let by_id = failed.each_ref().map(|failed| contenders(nodes, failed));
        let in_slots = failed.each_ref().map(|failed| {
            let mut cluster =
                Field { nodes, mixed: false }.cluster(ClusterOptions::default().placement(Placement::Slots));
            failed.iter().for_each(|&node| cluster.mark_down(&address(node).to_string()).unwrap());
            cluster
        });
        let mut passes = Vec::from_iter(by_id.iter().flatten().map(|(_, contender)| contender.pass(integers)));
        passes.extend(in_slots.iter().map(|cluster| cluster_pass(cluster, &texts)));
        let rates = rates(integers.len(), &mut passes);
        let (of_ids, of_slots) = rates.split_at(rates.len() - STATES.len());

        for (at, ((state, slower), rates)) in STATES.into_iter().zip(of_ids.chunks(by_id[0].len())).enumerate() {
            for ((peer, _), &rate) in by_id[at].iter().zip(rates).skip(1) {
                row("failures", &format!("{state}|{nodes}"), rates[0], (peer, rate), None);
            }
            let target = slower.filter(|_| nodes >= 40).map(f64::recip);
            for (kind, rate, whole) in [("`DxHash`", rates[0], of_ids[0]), ("`slots`", of_slots[at], of_slots[0])] {
                if at > 0 {
                    row("slowdown", &format!("{kind}, {state}|{nodes}"), rate, ("the whole fleet", whole), target);
                }
            }
        }
    }
}
