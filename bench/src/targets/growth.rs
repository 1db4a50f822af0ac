//! Whether time and memory grow faster than the job: the cost of an item at one size and at ten times it.

use std::collections::HashSet;

use dxhash_core::{Cluster, ClusterOptions, DxHash, Placement, Plan, PlanOptions};

use super::row;
use crate::contenders::batch;
use crate::heap::{measured, peak};
use crate::inputs::{failures, integer_keys, random};
use crate::timing::{seconds, whole};

fn nanoseconds_each<T>(items: usize, mut work: impl FnMut() -> T) -> f64 {
    (0..3).map(|_| seconds(&mut work).1).fold(f64::INFINITY, f64::min) * 1e9 / items as f64
}

fn compare<const N: usize>(cases: [&str; N], size: usize, measure: impl Fn(usize) -> [f64; N]) {
    let (usual, tenfold) = (measure(size), measure(10 * size));
    for ((case, usual), tenfold) in cases.into_iter().zip(usual).zip(tenfold) {
        row("growth", &format!("{case}|{}", 10 * size), tenfold, (&size.to_string(), usual), None);
    }
}

fn ids(nodes: usize) -> [f64; 5] {
    let (mut dx, bytes) = measured(|| DxHash::new(nodes as u32).unwrap());
    let failed = failures(nodes as u32, 0.5);
    let churn = nanoseconds_each(failed.len(), || {
        failed.iter().for_each(|&id| dx.remove(id).unwrap());
        failed.iter().for_each(|_| _ = dx.add().unwrap());
    });
    let highest = nanoseconds_each(100_000, || {
        (0..100_000).for_each(|_| dx.remove(nodes as u32 - 1).and_then(|()| dx.add().map(drop)).unwrap())
    });
    let grow = nanoseconds_each(nodes, || {
        let mut dx = DxHash::new(0).unwrap();
        (0..nodes).for_each(|_| _ = dx.add().unwrap());
    });
    let snapshot = nanoseconds_each(nodes / 1000, || DxHash::from_bytes(&dx.to_bytes().unwrap()).unwrap());
    [grow, churn, highest, snapshot, 8.0 * bytes / f64::from(dx.capacity())]
}

fn some_names(count: usize) -> Vec<String> {
    random(2).take(count).map(|r| format!("cache-{r:016x}:11211")).collect()
}

fn in_slots(names: &[String]) -> Cluster {
    Cluster::with_options(names, ClusterOptions::default().placement(Placement::Slots)).unwrap()
}

/// A plain hash set shows what leaving the caches costs any table of names.
fn building(nodes: usize) -> [f64; 2] {
    let names = some_names(nodes);
    [nanoseconds_each(nodes, || in_slots(&names)), nanoseconds_each(nodes, || HashSet::<_>::from_iter(names.clone()))]
}

fn names(nodes: usize) -> [f64; 4] {
    let names = some_names(nodes);
    let (mut cluster, bytes) = measured(|| in_slots(&names));
    let churn = nanoseconds_each(50_000, || {
        for name in &names[..50_000] {
            cluster.remove(name).and_then(|()| cluster.add(name)).unwrap();
        }
    });
    let json = nanoseconds_each(nodes, || Cluster::from_json(cluster.to_json().unwrap()).unwrap());
    let sync = nanoseconds_each(nodes, || cluster.clone().sync(&names[1..]).unwrap());
    [churn, json, sync, bytes / nodes as f64 - names[0].len() as f64]
}

fn plans(shards: usize) -> [f64; 3] {
    let [before, after] = [6, 9].map(|nodes| Cluster::new(some_names(nodes)).unwrap());
    let plan = Plan::new(&before, &PlanOptions::default().shards(shards as u32).replicas(3)).unwrap();
    let (json, target) = (plan.to_json().unwrap(), plan.rebalance(&after, &PlanOptions::default()).unwrap());
    let load = || Plan::from_json(&json).unwrap();
    let step = nanoseconds_each(shards, || plan.step(&target, &after, 2).unwrap());
    [nanoseconds_each(shards, load), peak(load).1 as f64 / shards as f64, step]
}

pub fn run() {
    compare(
        ["a plan: load, ns a shard", "a plan: peak memory of a load, bytes a shard", "a plan: a step, ns a shard"],
        6553,
        plans,
    );
    let cases = [
        "IDs: add from empty, ns a node",
        "IDs: remove at random and add, ns",
        "IDs: remove the highest and add, ns",
        "IDs: snapshot and load, ns for 1,000 nodes",
        "IDs: memory, bits a slot",
    ];
    compare(cases, 1_000_000, ids);
    let cases = [
        "names in slots: remove and add, ns",
        "names in slots: JSON and load, ns a node",
        "names in slots: copy and sync, ns a node",
        "names in slots: memory beyond the name, bytes a node",
    ];
    compare(cases, 100_000, names);
    for size in [100_000, 1_000_000] {
        compare(
            ["names in slots: build, ns a node", "the same names in a Rust HashSet: build, ns a name"],
            size,
            building,
        );
    }
    let (dx, keys) = (DxHash::new(1_000_000).unwrap(), integer_keys());
    compare(["keys in batches, ns a key"], 10_000_000, |count| {
        [nanoseconds_each(count, || (0..count / 1_000_000).map(|_| whole(batch(&dx, &keys[..1_000_000]))).sum::<u64>())]
    });
}
