//! The calls other than a lookup, on text keys: each beside a lookup in the same cluster.

use std::hint::black_box;

use consistent_choose_k::ConsistentPermutation;
use dxhash_core::{Balancer, BalancerOptions, Cluster, ClusterOptions, DxHash, Placement, Shared};

use super::row;
use crate::contenders::{Field, cluster_pass};
use crate::inputs::{mix, text_keys};
use crate::timing::{each, into_buffer, parts, rates, traffic};

fn balancer(cluster: &Cluster) -> Balancer {
    Balancer::new(Shared::new(cluster.clone()), dxhash_core::DEFAULT_FACTOR).unwrap()
}

fn named(keys: &[String], field: Field, kind: &str, options: ClusterOptions) {
    let cluster = field.cluster(options);
    let (leases, acquires, in_flight) = (balancer(&cluster), balancer(&cluster), 4 * field.nodes as usize);
    let loads = Vec::from_iter((0..field.nodes).map(|node| (4 + mix(node.into()) % 9) as f64));
    let mut passes = [
        cluster_pass(&cluster, keys),
        parts(keys, |keys| black_box(cluster.lookup_many(keys).unwrap()).len() as u64),
        into_buffer(keys, |key, out| cluster.replicas_into(key, out).unwrap()),
        into_buffer(keys, |key, out| cluster.replicas_spread_zones_into(key, out).unwrap()),
        each(keys, |key| cluster.ranking(key).take(3).map(|node| u64::from(node.index())).sum()),
        traffic(keys, in_flight, |key| leases.lease(key).unwrap(), drop),
        traffic(keys, in_flight, |key| acquires.acquire(key).unwrap(), |name| acquires.release(&name).unwrap()),
        each(keys, |key| cluster.lookup_bounded(key, &loads, BalancerOptions::default(), &[]).unwrap().index().into()),
    ];
    let rates = rates(keys.len(), &mut passes);
    let calls = [
        "batch",
        "3 replicas",
        "3 replicas over 3 zones",
        "first 3 of a ranking",
        "lease",
        "acquire and release",
        "`lookup_bounded`",
    ];
    for (call, &rate) in calls.into_iter().zip(&rates[1..]) {
        row("calls", &format!("{call}|{field}, {kind}"), rate, ("a lookup", rates[0]), None);
    }
}

fn ids(keys: &[String], nodes: u32) {
    let dx = DxHash::new(nodes).unwrap();
    let digester = dx.digester();
    let mut passes = [
        into_buffer(keys, |key, out| dx.replicas_into(key, out).unwrap()),
        // The crate takes a finished hash, so it gets dxhash's own.
        each(keys, |key| {
            ConsistentPermutation::new(black_box(nodes), mix(digester.digest(key))).take(3).map(u64::from).sum()
        }),
    ];
    let rates = rates(keys.len(), &mut passes);
    row("crates", &format!("3 replicas|{nodes} nodes"), rates[0], ("consistent-choose-k", rates[1]), None);
}

pub fn run() {
    let (keys, plain) = (text_keys(), ClusterOptions::default());
    let [small, large] = [100, 1000].map(|nodes| Field { nodes, mixed: false });
    named(&keys, small, "names", plain);
    named(&keys, large, "names", plain);
    named(&keys, large, "partitions", plain.partitions(super::clusters::advised_partitions(1000)));
    named(&keys, large, "slots", plain.placement(Placement::Slots));
    [10, 1000, 1_000_000].into_iter().for_each(|nodes| ids(&keys, nodes));
}
