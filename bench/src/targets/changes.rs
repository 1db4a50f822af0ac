//! What a change costs, each beside the plainest way to the same end. Rates are times a second.

use dxhash_core::{Cluster, ClusterOptions, DxHash, Options, Shared, TryClone};

use super::clusters::advised_partitions;
use super::row;
use crate::contenders::{Field, address, array};
use crate::inputs::text_keys;
use crate::timing::{best_seconds, into_buffer, rates};

const TURNS: usize = 30;
const MILLION: u32 = 1_000_000;

/// `most_time` is the target: our time over the other way's.
fn report(case: &str, seconds: f64, (other_way, its_seconds): (&str, f64), most_time: f64) {
    row("changes", case, seconds.recip(), (other_way, its_seconds.recip()), Some(most_time.recip()));
}

fn many_returns_in_one_update() {
    let field = Field { nodes: 240, mixed: false };
    let options = ClusterOptions::default().partitions(1 << 17);
    let names = Vec::from_iter((0..120).map(|node| address(node).to_string()));
    let mut halved = field.cluster(options);
    for name in &names {
        halved.mark_down(name).unwrap();
    }
    let bring_back = |next: &mut Cluster| names.iter().try_for_each(|name| next.mark_up(name));
    let update = best_seconds(TURNS, || Shared::new(halved.clone()), |shared| shared.update(bring_back).unwrap());
    let build = best_seconds(TURNS, || (), |()| field.cluster(options));
    report("120 of 240 names return in one update, 2^17 partitions", update, ("a build", build), 2.0);
}

/// A million IDs of which a hundredth have failed, with or without fractional weights.
fn fleet(weighted: bool) -> DxHash {
    let mut dx = array(MILLION, 0.99, Options::default());
    if weighted {
        for id in Vec::from_iter(dx.ids()) {
            dx.set_weight(id, f64::from(id % 5 + 1) / 5.0).unwrap();
        }
    }
    dx
}

fn memcpy_seconds(bytes: usize) -> f64 {
    let source = vec![1u8; bytes];
    best_seconds(TURNS, || vec![2u8; bytes], |target| std::hint::black_box(target).copy_from_slice(&source))
}

fn large_arrays() {
    for (case, dx) in [("a million IDs", fleet(false)), ("a million weighted IDs", fleet(true))] {
        let memcpy = ("a `memcpy`", memcpy_seconds(dx.memory_bytes()));
        report(&format!("copy {case}"), best_seconds(TURNS, || (), |()| dx.try_clone().unwrap()), memcpy, 5.0);
    }
}

/// As in a migration, each key's replicas are asked of the old cluster and of the new.
fn replicas_of_a_changed_copy() {
    let keys = text_keys();
    let build =
        || Field { nodes: 1000, mixed: false }.cluster(ClusterOptions::default().partitions(advised_partitions(1000)));
    let with_a_newcomer = |mut cluster: Cluster| {
        cluster.add("new").unwrap();
        cluster
    };
    let old = build();
    let related = [with_a_newcomer(old.clone()), old];
    let apart = [with_a_newcomer(build()), build()];
    let mut passes = [&related, &apart].map(|pair| {
        into_buffer(&keys, move |key, out| pair.iter().map(|cluster| cluster.replicas_into(key, out).unwrap()).sum())
    });
    let rates = rates(keys.len(), &mut passes);
    let [related, apart] = [rates[0], rates[1]].map(|millions| 1e-6 / millions);
    report("3 replicas in a cluster and in its changed copy, partitions", related, ("two built apart", apart), 1.05);
}

pub fn run() {
    many_returns_in_one_update();
    large_arrays();
    replicas_of_a_changed_copy();
}
