//! The calls other than a lookup, on text keys: each beside a lookup in the same cluster, and its peers.

use std::hint::black_box;
use std::net::SocketAddr;

use consistent_choose_k::ConsistentPermutation;
use dxhash_core::{Balancer, BalancerOptions, Cluster, ClusterOptions, DxHash, Placement, Shared};
use pingora_ketama::Continuum;

use super::row;
use crate::contenders::{Field, cluster_pass, ring_pass};
use crate::inputs::{mix, text_keys};
use crate::timing::{Pass, each, parts, rates, traffic};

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

fn into_buffer<'a>(keys: &'a [String], fill: impl Fn(&str, &mut [u32]) -> usize + 'a) -> Pass<'a> {
    each(keys, move |key| {
        let mut out = [0; 3];
        fill(key, &mut out);
        out.iter().map(|&node| u64::from(black_box(node))).sum()
    })
}

fn balancer(cluster: &Cluster) -> Balancer {
    Balancer::new(Shared::new(cluster.clone()), dxhash_core::DEFAULT_FACTOR).unwrap()
}

fn named(keys: &[String], field: Field, placement: Placement) {
    let (cluster, ring) = (field.cluster(ClusterOptions::default().placement(placement)), field.ring());
    let (leases, acquires, in_flight) = (balancer(&cluster), balancer(&cluster), 4 * field.nodes as usize);
    let loads = Vec::from_iter((0..field.nodes).map(|node| (4 + mix(node.into()) % 9) as f64));
    let mut passes = [
        cluster_pass(&cluster, keys),
        parts(keys, |keys| black_box(cluster.lookup_many(keys).unwrap()).len() as u64),
        into_buffer(keys, |key, out| cluster.replicas_into(key, out).unwrap()),
        each(keys, |key| black_box(cluster.replicas(key, 3).unwrap()).len() as u64),
        into_buffer(keys, |key, out| cluster.replicas_spread_zones_into(key, out).unwrap()),
        each(keys, |key| cluster.ranking(key).take(1).map(|node| u64::from(node.index())).sum()),
        each(keys, |key| cluster.ranking(key).take(3).map(|node| u64::from(node.index())).sum()),
        traffic(keys, in_flight, |key| leases.lease(key).unwrap(), drop),
        traffic(keys, in_flight, |key| acquires.acquire(key).unwrap(), |name| acquires.release(&name).unwrap()),
        each(keys, |key| cluster.lookup_bounded(key, &loads, BalancerOptions::default(), &[]).unwrap().index().into()),
        ring_pass(&ring, keys),
        each(keys, |key| three_distinct(&ring, key)),
    ];
    let rates = rates(keys.len(), &mut passes);
    let (names, large) = (placement == Placement::Names, field.nodes >= 100);
    let costs = |lookups: f64| Some(1.0 / lookups);
    let replicas = costs(if names { 3.0 } else { 5.0 }).filter(|_| large);
    let load = costs(4.0).filter(|_| names && field.nodes == 100);
    let calls = [
        ("batch", Some(1.5).filter(|_| names && field.nodes <= 100)),
        ("3 replicas into a buffer", replicas),
        ("3 replicas as a Vec", None),
        ("3 replicas over 3 zones", costs(5.0).filter(|_| names && large)),
        ("first of a ranking", None),
        ("first 3 of a ranking", None),
        ("lease", load),
        ("acquire and release", load),
        ("`lookup_bounded`", None),
    ];
    for ((call, target), &rate) in calls.into_iter().zip(&rates[1..]) {
        row("calls", &format!("{call}|{field}, {placement}"), rate, ("a lookup", rates[0]), target);
    }
    let level = (names && !field.mixed && field.nodes <= 100).then_some(1.0);
    row("calls", &format!("lookup|{field}, {placement}"), rates[0], ("pingora-ketama", rates[10]), None);
    row("calls", &format!("3 replicas|{field}, {placement}"), rates[2], ("pingora-ketama", rates[11]), level);
}

fn ids(keys: &[String], nodes: u32) {
    let dx = DxHash::new(nodes).unwrap();
    let digester = dx.digester();
    let mut passes = [
        each(keys, |key| dx.lookup(key).unwrap().into()),
        into_buffer(keys, |key, out| dx.replicas_into(key, out).unwrap()),
        // The crate takes a finished hash, so it gets dxhash's own.
        each(keys, |key| {
            ConsistentPermutation::new(black_box(nodes), mix(digester.digest(key))).take(3).map(u64::from).sum()
        }),
    ];
    let (rates, case) = (rates(keys.len(), &mut passes), format!("{nodes} IDs"));
    row(
        "calls",
        &format!("3 replicas into a buffer|{case}"),
        rates[1],
        ("a lookup", rates[0]),
        (nodes >= 100).then_some(0.2),
    );
    row("calls", &format!("3 replicas|{case}"), rates[1], ("consistent-choose-k", rates[2]), None);
}

pub fn run() {
    let keys = text_keys();
    for (nodes, mixed) in [(10, false), (100, false), (100, true), (1000, false), (1000, true)] {
        named(&keys, Field { nodes, mixed }, Placement::Names);
    }
    for (nodes, mixed) in [(100, false), (100, true), (1000, false)] {
        named(&keys, Field { nodes, mixed }, Placement::Slots);
    }
    [10, 100, 1000, 1_000_000].into_iter().for_each(|nodes| ids(&keys, nodes));
}
