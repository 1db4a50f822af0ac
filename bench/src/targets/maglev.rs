//! For someone who has Maglev today: all that would change with `slots` or with partitions.

use std::hint::black_box;

use dxhash_core::{Cluster, ClusterOptions, Placement};

use super::clusters::advised_partitions;
use super::row;
use crate::contenders::{Field, address, maglev_bursts};
use crate::heap::measured;
use crate::inputs::{KEYS, integer_keys};
use crate::plain::Maglev;
use crate::timing::{Pass, best_seconds, bursts, each, rates};

const BURST: usize = 32;
const TURNS: usize = 20;
/// With weights, it has the mean one.
const FAILED: u32 = 7;

const FIGURES: [&str; 7] =
    ["a key, ns", "32 keys, ns", "busiest node", "needless moves, %", "a failure, µs", "its return, µs", "memory, KB"];

/// All figures but the two of speed, which are timed with all contenders taking turns.
type Others = [f64; 5];

/// The share of the keys that go from one working node to another when a third fails.
fn needless_moves(keys: &[u64], failed: u32, before: impl Fn(u64) -> u32, after: impl Fn(u64) -> u32) -> f64 {
    let moved = keys.iter().filter(|&&key| before(key) != failed && before(key) != after(key)).count();
    100.0 * moved as f64 / keys.len() as f64
}

/// The greatest of the nodes' shares, each over what its weight asks for.
fn busiest(field: Field, share: impl Fn(u32) -> f64) -> f64 {
    let total: u32 = field.weights().map(|(_, weight)| weight).sum();
    field.weights().map(|(node, weight)| share(node) * f64::from(total) / f64::from(weight)).fold(0.0, f64::max)
}

fn of_maglev(field: Field, keys: &[u64]) -> (Maglev, Others) {
    let build = |without: Option<u32>| {
        Maglev::weighted(field.weights().filter(|&(node, _)| Some(node) != without), 100 * field.nodes)
    };
    let (whole, bytes) = measured(|| build(None));
    let reduced = build(Some(FAILED));
    let others = [
        busiest(field, |node| whole.share(node)),
        needless_moves(keys, FAILED, |key| whole.lookup(key), |key| reduced.lookup(key)),
        1e6 * best_seconds(TURNS, || (), |()| build(Some(FAILED))),
        1e6 * best_seconds(TURNS, || (), |()| build(None)),
        bytes / 1e3,
    ];
    (whole, others)
}

fn of_cluster(field: Field, options: ClusterOptions, keys: &[u64]) -> (Cluster, Others) {
    let whole = field.cluster(options);
    let failed = address(FAILED).to_string();
    let mut reduced = whole.clone();
    reduced.mark_down(&failed).unwrap();
    let shares = whole.shares().unwrap();
    let share = |node| shares.iter().find(|(name, _)| *name == address(node).to_string()).unwrap().1;
    let [before, after] = [&whole, &reduced].map(|cluster| move |key| cluster.lookup_index(key).unwrap());
    let others = [
        busiest(field, share),
        needless_moves(keys, whole.index_of(&failed).unwrap(), before, after),
        1e6 * best_seconds(TURNS, || whole.clone(), |cluster| cluster.mark_down(&failed).unwrap()),
        1e6 * best_seconds(TURNS, || reduced.clone(), |cluster| cluster.mark_up(&failed).unwrap()),
        // It leaves out the room for noted rankings, which lookups never touch.
        whole.memory_bytes() as f64 / 1e3,
    ];
    (whole, others)
}

fn cluster_passes<'a>(cluster: &'a Cluster, keys: &'a [u64]) -> [Pass<'a>; 2] {
    [
        each(keys, |&key| cluster.lookup_index(key).unwrap().into()),
        bursts(keys, BURST, |keys, out| cluster.lookup_indexes(keys, out).unwrap()),
    ]
}

fn compare(field: Field, keys: &[u64]) {
    let (table, of_table) = of_maglev(field, keys);
    let (slots, of_slots) = of_cluster(field, ClusterOptions::default().placement(Placement::Slots), keys);
    let (partitions, of_partitions) =
        of_cluster(field, ClusterOptions::default().partitions(advised_partitions(field.nodes)), keys);

    let table = black_box(&table);
    let mut passes = vec![each(keys, |&key| table.lookup(key).into()), maglev_bursts(table, keys, BURST)];
    passes.extend(cluster_passes(&slots, keys));
    passes.extend(cluster_passes(&partitions, keys));
    let rates = rates(KEYS, &mut passes);
    let figures = |contender: usize, others: Others| {
        let times = [1e3 / rates[2 * contender], 1e3 * BURST as f64 / rates[2 * contender + 1]];
        times.into_iter().chain(others)
    };
    for (kind, ours) in [("`slots`", figures(1, of_slots)), ("partitions", figures(2, of_partitions))] {
        for ((figure, ours), theirs) in FIGURES.into_iter().zip(ours).zip(figures(0, of_table)) {
            row("maglev", &format!("{field}: {kind}|{figure}"), ours, ("Maglev", theirs), None);
        }
    }
}

pub fn run() {
    let keys = integer_keys();
    for mixed in [false, true] {
        for nodes in [100, 1000] {
            compare(Field { nodes, mixed }, &keys);
        }
    }
}
