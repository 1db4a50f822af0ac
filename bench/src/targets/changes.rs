//! What a change costs, each beside the plainest way to the same end. Rates are times a second.

use dxhash_core::{Cluster, ClusterOptions, DxHash, Options, Plan, PlanOptions, Shared, TryClone};

use super::clusters::advised_partitions;
use super::row;
use crate::contenders::{Field, address, array};
use crate::inputs::{failures, text_keys};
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

/// Spread over the whole array, in ascending order: returns, failures, and with weights also new ones.
fn a_thousand_changes(dx: &DxHash, weighted: bool) -> Vec<(u32, f64)> {
    let mut ids = failures(MILLION, 0.9);
    // The first hundredth of these have failed already.
    ids.drain(333..10_000);
    ids.truncate(1000);
    ids.sort_unstable();
    let weight = |id: u32| {
        if !dx.contains(id) {
            1.0
        } else if weighted && id.is_multiple_of(2) {
            0.125
        } else {
            0.0
        }
    };
    Vec::from_iter(ids.into_iter().map(|id| (id, weight(id))))
}

fn change_one_by_one(dx: &mut DxHash, changes: &[(u32, f64)]) {
    for &(id, weight) in changes {
        if dx.contains(id) { dx.set_weight(id, weight) } else { dx.add_id(id, weight) }.unwrap();
    }
}

/// The time of a `diff` that finds the same weights side by side.
fn listing_seconds(changes: &[(u32, f64)]) -> f64 {
    let after = Vec::from_iter(changes.iter().map(|&(_, weight)| weight));
    let before = Vec::from_iter(after.iter().map(|&weight| if weight == 1.0 { 0.0 } else { 1.0 }));
    let [before, after] = [before, after].map(|weights| DxHash::from_weights(&weights, Options::default()).unwrap());
    best_seconds(TURNS, || (), |()| before.diff(&after).unwrap())
}

fn a_sign_up() {
    let cluster = Field { nodes: 100, mixed: false }.cluster(ClusterOptions::default());
    let tenants = Vec::from_iter((0..10_000).map(|tenant| format!("tenant-{tenant}")));
    let sizes = tenants.iter().zip(1..).map(|(tenant, rank)| (tenant, 1e6 / f64::from(100 + rank)));
    let plan = Plan::new(&cluster, &PlanOptions::default().items(&tenants).sizes(sizes).replicas(3)).unwrap();
    let file = plan.to_json().unwrap();
    let sign_up = best_seconds(TURNS, || (), |()| plan.with_item("newcomer", &cluster, Some(1.0), None).unwrap());
    let load = best_seconds(TURNS, || (), |()| Plan::from_json(&file).unwrap());
    report("`with_item` on a plan of 10,000 items", sign_up, ("loading its file", load), 1.0);
}

fn large_arrays() {
    for (case, weighted) in [("a million IDs", false), ("a million weighted IDs", true)] {
        let dx = fleet(weighted);
        let memcpy = ("a `memcpy`", memcpy_seconds(dx.memory_bytes()));
        report(&format!("copy {case}"), best_seconds(TURNS, || (), |()| dx.try_clone().unwrap()), memcpy, 5.0);

        let changes = a_thousand_changes(&dx, weighted);
        let mut after = dx.clone();
        after.apply(&changes).unwrap();
        // Listing takes no longer in a larger array, so an array with only these IDs shows what it costs.
        let listing = listing_seconds(&changes);
        let diff = best_seconds(TURNS, || (), |()| dx.diff(&after).unwrap());
        report(&format!("`diff` of {case}, less the listing of its 1,000 changes"), diff - listing, memcpy, 4.0);
        let applied = best_seconds(TURNS, || dx.clone(), |dx| dx.apply(&changes).unwrap());
        let one_by_one = best_seconds(TURNS, || dx.clone(), |dx| change_one_by_one(dx, &changes));
        report(&format!("`apply` 1,000 changes to {case}"), applied, ("the single calls", one_by_one), 1.5);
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
    a_sign_up();
}
