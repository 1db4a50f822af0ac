//! What a table of partitions costs to build and to change, and how even it is.

use std::collections::HashMap;

use dxhash_core::{Cluster, ClusterOptions, Result};

use super::row;
use crate::contenders::{Field, address};
use crate::timing::seconds;

const PARTITIONS: u32 = 1 << 20;

fn best<T>(mut work: impl FnMut() -> (T, f64)) -> f64 {
    (0..5).map(|_| work().1).fold(f64::INFINITY, f64::min)
}

/// Rates are times a second.
fn costs(field: Field) {
    let (plain, options) = (field.cluster(ClusterOptions::default()), ClusterOptions::default().partitions(PARTITIONS));
    let lookups = best(|| seconds(|| (0..PARTITIONS).map(|key| plain.lookup(key).unwrap().len()).sum::<usize>()));
    let build = best(|| seconds(|| field.cluster(options)));
    row("partitions", &format!("build|{field}"), 1.0 / build, ("2^20 lookups", 1.0 / lookups), None);

    let (mut cluster, [down, member]) = (field.cluster(options), [3, 4].map(|node| address(node).to_string()));
    cluster.mark_down(&down).unwrap();
    let change = |name: &str, apply: &dyn Fn(&mut Cluster) -> Result<()>| {
        let time = best(|| {
            let mut copy = cluster.clone();
            seconds(|| apply(&mut copy).unwrap())
        });
        row("partitions", &format!("{name}|{field}"), 1.0 / time, ("a build", 1.0 / build), Some(10.0));
    };
    change("add", &|cluster| cluster.add(("new", if field.mixed { 3.0 } else { 1.0 })));
    change("remove", &|cluster| cluster.remove(&member));
    change("mark down", &|cluster| cluster.mark_down(&member));
    change("mark up", &|cluster| cluster.mark_up(&down));
    let renamed = Vec::from_iter((field.nodes / 10..field.nodes / 10 * 11).map(|node| address(node).to_string()));
    let mut copy = cluster.clone();
    let time = seconds(|| copy.sync_keep(&renamed).unwrap()).1;
    row("partitions", &format!("sync that replaces a tenth|{field}"), 1.0 / time, ("a build", 1.0 / build), None);
    let table = (field.cluster(options).memory_bytes() - plain.memory_bytes()) as f64;
    row("sizes", &format!("bytes a partition|{field}"), table / f64::from(PARTITIONS), ("the design", 2.0), None);
}

/// The busiest node over the mean. Ours is counted exactly, and the ring's from 20,000 keys a node.
fn evenness(field: Field, partitions: u32) {
    let (cluster, ring) = (field.cluster(ClusterOptions::default().partitions(partitions)), field.ring());
    let ours =
        cluster.shares().unwrap().into_iter().map(|(_, share)| share).fold(0.0, f64::max) * f64::from(field.nodes);
    let mut loads = HashMap::<_, u32>::new();
    (0..20_000 * field.nodes)
        .for_each(|key| *loads.entry(ring.node(format!("user:{key}").as_bytes())).or_default() += 1);
    let theirs = f64::from(loads.into_values().max().unwrap()) / 20_000.0;
    row(
        "sizes",
        &format!("busiest over the mean|{field}, {partitions} partitions"),
        ours,
        ("pingora-ketama", theirs),
        None,
    );
}

pub fn run() {
    [false, true].into_iter().for_each(|mixed| costs(Field { nodes: 1000, mixed }));
    for nodes in [100, 1000] {
        evenness(Field { nodes, mixed: false }, super::clusters::advised_partitions(nodes));
    }
}
