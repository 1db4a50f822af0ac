//! A text key's three nodes, from a cluster and from a plan, beside the ring and Maglev.

use std::hint::black_box;
use std::net::SocketAddr;

use dxhash_core::{Cluster, ClusterOptions, Placement, Plan, PlanOptions};
use maglev_hash::MaglevTable;
use pingora_ketama::Continuum;

use super::clusters::advised_partitions;
use super::row;
use crate::contenders::Field;
use crate::inputs::text_keys;
use crate::plain::Maglev;
use crate::timing::{Pass, each, into_buffer, rates, seconds, whole};

fn three_distinct(ring: &Continuum, key: &str) -> u64 {
    let (mut found, mut len) = ([None::<&SocketAddr>; 3], 0);
    for node in ring.node_iter(key.as_bytes()) {
        // Each node's address lies in one place, so the peer need not compare addresses.
        if !found[..len].iter().flatten().any(|&other| std::ptr::eq(other, node)) {
            found[len] = Some(node);
            len += 1;
            if len == 3 {
                break;
            }
        }
    }
    found.iter().flatten().map(|node| u64::from(node.port())).sum()
}

fn replicas<'a>(cluster: &'a Cluster, keys: &'a [String]) -> Pass<'a> {
    into_buffer(keys, |key, out| cluster.replicas_into(key, out).unwrap())
}

fn compare(keys: &[String], nodes: u32) {
    let (field, plain) = (Field { nodes, mixed: false }, ClusterOptions::default());
    let [names, slots, partitions] =
        [plain, plain.placement(Placement::Slots), plain.partitions(advised_partitions(nodes))]
            .map(|options| field.cluster(options));
    let first_pass = keys.len() as f64 / seconds(|| whole(replicas(&partitions, keys))).1 / 1e6;
    let shards = (16 * nodes).min((1 << 24) / nodes);
    let plan = Plan::new(&names, &PlanOptions::default().shards(shards).replicas(3)).unwrap();
    let (ring, digester) = (field.ring(), names.digester());
    let (by_crate, by_hand) = (MaglevTable::new(Vec::from_iter(0..nodes)), Maglev::new(nodes, 100 * nodes));
    let mut passes = [
        replicas(&names, keys),
        replicas(&slots, keys),
        replicas(&partitions, keys),
        each(keys, |key| plan.nodes(key).unwrap().indexes().iter().map(|&node| u64::from(node)).sum()),
        each(keys, |key| three_distinct(&ring, key)),
        each(keys, |key| black_box(by_crate.get_top_k(&digester.digest(key), 3)).len() as u64),
        each(keys, |key| by_hand.three(digester.digest(key)).into_iter().map(u64::from).sum()),
    ];
    let rates = rates(keys.len(), &mut passes);
    let ours = [
        ("names", rates[0], None),
        ("slots", rates[1], None),
        ("advised partitions", rates[2], Some(1.5)),
        ("advised partitions, the first pass", first_pass, None),
        ("a plan", rates[3], [12, 1000].contains(&nodes).then_some(3.0)),
    ];
    for (kind, rate, target) in ours {
        row("replicas", &format!("{field}|{kind}"), rate, ("pingora-ketama", rates[4]), target);
    }
    for table in [("maglev-hash", rates[5]), ("Maglev (plain)", rates[6])] {
        row("replicas", &format!("{field}|advised partitions"), rates[2], table, None);
    }
}

pub fn run() {
    let keys = text_keys();
    for nodes in [12, 100, 1000, 2000] {
        compare(&keys, nodes);
    }
}
