//! One item comes or goes, and light items are spread.

use std::collections::BTreeSet;

use dxhash_core::ErrorKind::{InvalidValue, NoNodes, UnknownItem};
use dxhash_core::{Cluster, ClusterOptions, Plan, PlanRow};

use crate::support::{assert_fails, options, rows, zoned};

/// How many items have the node among the first `places` of their rows.
fn count_on(plan: &Plan, node: &str, places: usize) -> usize {
    plan.rows().filter(|row| row.serving().take(places).any(|name| name == node)).count()
}

fn shown(row: PlanRow<'_>) -> String {
    format!("{row:?} {:?} {:?}", row.size(), row.pin())
}

#[test]
fn no_other_item_changes_also_during_a_change() {
    let sizes = (0..30).map(|item| (item, f64::from(item)));
    let made = options().items(0..30).replicas(2).sizes(sizes).pins([(7, ["n1", "n0"])]);
    let mut plan = Plan::new(&zoned(3, 3), &made).unwrap();
    let cluster = zoned(6, 3);
    let target = plan.rebalance(&cluster, &options()).unwrap();
    while let Some(step) = plan.step(&target, &cluster, 3).unwrap() {
        plan = step.plan;
        let grown = plan.with_item(-1, &cluster, Some(5.0), None).unwrap();
        assert!(grown.rows().skip(1).map(shown).eq(plan.rows().map(shown)));
        assert_eq!((grown.nodes(-1).unwrap().len(), grown.writers(-1).unwrap().len()), (2, 2));
        assert_eq!(Plan::from_json(grown.to_json().unwrap()).unwrap(), grown);
        assert_eq!(grown.without_item(-1).unwrap(), plan);
        assert_eq!(plan.with_items_of(&grown).unwrap(), grown);
        assert_eq!(grown.with_items_of(&target).unwrap(), plan);
    }
}

#[test]
fn a_new_item_gets_the_emptiest_nodes_that_are_up() {
    let mut cluster = Cluster::new([("a", 1.0), ("b", 1.0), ("c", 4.0), ("drained", 0.0)]).unwrap();
    let layout = [("x", ["a"]), ("y", ["b"]), ("z", ["c"])];
    let adopted = options().items(["x", "y", "z"]).sizes([("x", 10.0), ("y", 20.0), ("z", 30.0)]);
    let plan = Plan::adopt(&cluster, layout, &adopted).unwrap();
    for emptiest in ["c", "a", "b"] {
        assert_eq!(plan.with_item("new", &cluster, Some(1.0), None).unwrap().lookup("new").unwrap(), emptiest);
        cluster.mark_down(emptiest).unwrap();
    }
    assert_fails(plan.with_item("new", &cluster, Some(1.0), None), NoNodes, "has 0 of 1");
    let pinned = plan.with_item("new", &cluster, Some(1.0), Some(&["b"])).unwrap();
    assert!(pinned.roles("new").unwrap().pin().eq(["b"]) && pinned.nodes("new").unwrap().eq(["b"]));
}

#[test]
fn a_joining_copy_counts_as_load() {
    let cluster = Cluster::new(["a", "b", "c"]).unwrap();
    let adopt = |nodes: [&str; 2]| {
        let layout = [("big", [nodes[0]]), ("small", [nodes[1]])];
        Plan::adopt(&cluster, layout, &options().items(["big", "small"]).sizes([("big", 9.0), ("small", 1.0)])).unwrap()
    };
    let joining = adopt(["a", "b"]).step(&adopt(["c", "b"]), &cluster, 1).unwrap().unwrap().plan;
    assert_eq!(joining.with_item("new", &cluster, Some(1.0), None).unwrap().lookup("new").unwrap(), "b");
}

#[test]
fn new_items_without_sizes_are_even_and_cover_the_zones_that_are_up() {
    let mut cluster = zoned(6, 3);
    let mut plan = Plan::new(&cluster, &options().items(0..0).replicas(3).spread_zones(true)).unwrap();
    let zones = |plan: &Plan, cluster: &Cluster, item: u32| {
        BTreeSet::from_iter(plan.nodes(item).unwrap().map(|name| cluster.node(name).unwrap().zone())).len()
    };
    for item in 0..60 {
        plan = plan.with_item(item, &cluster, None, None).unwrap();
        assert_eq!(zones(&plan, &cluster, item), 3);
    }
    for node in cluster.nodes().unwrap() {
        assert_eq!(count_on(&plan, node.name(), 3), 30);
        assert!((9..=11).contains(&count_on(&plan, node.name(), 1)));
    }
    cluster.mark_down("n0").unwrap();
    cluster.mark_down("n3").unwrap();
    assert_eq!(zones(&plan.with_item(60, &cluster, None, None).unwrap(), &cluster, 60), 2);
}

#[test]
fn light_items_go_by_count_among_nodes_that_are_about_as_empty() {
    let cluster = Cluster::new(["a", "b"]).unwrap();
    for (load_of_b, expected_on_a) in [(99_900.0, 50..=52), (50_000.0, 1..=1)] {
        let heavy = [(0, 100_000.0), (1, load_of_b)];
        let plan = Plan::adopt(&cluster, [(0, ["a"]), (1, ["b"])], &options().items(0..2).sizes(heavy)).unwrap();
        let all = options().items(0..102).sizes(heavy.into_iter().chain((2..102).map(|item| (item, 0.008))));
        let mut one_by_one = plan.clone();
        for item in 2..102 {
            one_by_one = one_by_one.with_item(item, &cluster, Some(0.008), None).unwrap();
        }
        for plan in [one_by_one, plan.rebalance(&cluster, &all).unwrap(), Plan::new(&cluster, &all).unwrap()] {
            let fuller = plan.lookup(0).unwrap();
            assert!(expected_on_a.contains(&count_on(&plan, fuller, 1)), "{:?}", rows(&plan));
            assert_eq!(plan.rebalance(&cluster, &options()).unwrap(), plan);
        }
    }
}

#[test]
fn the_leaders_of_light_items_go_by_count_too() {
    let cluster = Cluster::new(["a", "b"]).unwrap();
    let sizes = [100_000.0, 99_900.0].into_iter().chain([0.008; 100]);
    let plan = Plan::new(&cluster, &options().items(0..102).replicas(2).sizes((0..).zip(sizes))).unwrap();
    assert_eq!(count_on(&plan, "a", 1), 51);
}

#[test]
fn a_pin_and_the_least_weight_keep_a_server_for_one_tenant() {
    let cluster = Cluster::new([("a", 1.0), ("b", 1.0), ("own", 1e-9)]).unwrap();
    let sizes = (0..20).map(|item| (item, 100.0));
    let mut plan = Plan::new(&cluster, &options().items(0..20).sizes(sizes).pins([(0, ["own"])])).unwrap();
    for (item, size) in (20..).zip([0.0, 0.001, 50.0]) {
        plan = plan.with_item(item, &cluster, Some(size), None).unwrap();
    }
    assert_eq!(count_on(&plan.rebalance(&cluster, &options()).unwrap(), "own", 1), 1);
}

#[test]
fn an_item_brings_what_the_other_plan_can_hold() {
    let cluster = zoned(3, 3);
    let plain = Plan::new(&cluster, &options().items(["old"])).unwrap();
    let sized = plain.rebalance(&cluster, &options().sizes([("old", 5.0)])).unwrap();
    let doubled = sized.rebalance(&cluster, &options().replicas(2)).unwrap();
    let empty = sized.without_item("old").unwrap();
    let pinned = sized.with_item("new", &cluster, Some(2.0), Some(&["n2"])).unwrap();
    let without_size = plain.with_item("new", &cluster, None, None).unwrap();
    for (plan, other, size, pin_len) in [
        (&sized, &pinned, Some(2.0), 1),
        (&empty, &pinned, Some(2.0), 1),
        (&doubled, &pinned, Some(2.0), 0),
        (&plain, &pinned, None, 0),
        (&sized, &without_size, Some(0.0), 0),
        (&empty, &without_size, None, 0),
    ] {
        let caught_up = plan.with_items_of(other).unwrap();
        let row = caught_up.roles("new").unwrap();
        assert_eq!((row.size(), row.pin().len()), (size, pin_len));
        assert!(row.serving().eq(other.nodes("new").unwrap()));
        assert_eq!(Plan::from_json(caught_up.to_json().unwrap()).unwrap(), caught_up);
    }
}

#[test]
fn refusals_name_their_cause() {
    let cluster = Cluster::with_options(["a", "b"], ClusterOptions::default().hash_tags(true)).unwrap();
    let plain = Plan::new(&cluster, &options().items(["t"])).unwrap();
    let sized = plain.rebalance(&cluster, &options().sizes([("t", 1.0)])).unwrap();
    let refused = |plan: &Plan, item: &str, size, pin: Option<&[&str]>, words| {
        assert_fails(plan.with_item(item, &cluster, size, pin), InvalidValue, words);
    };
    refused(&plain, "t", None, None, r#"has item "t" already"#);
    refused(&plain, "{t}x", None, None, r#"as the same key "t""#);
    refused(&plain, "u", Some(1.0), None, "the plan has none");
    refused(&plain, "u", None, Some(&["a"]), "pins need sizes");
    refused(&sized, "u", None, None, "it has no size");
    refused(&sized, "u", Some(f64::NAN), None, "its size is NaN");
    refused(&sized, "u", Some(1.0), Some(&[]), "it must name 1 nodes");
    refused(&sized, "u", Some(1.0), Some(&["c"]), "is not in the cluster");
    assert_fails(plain.without_item("u"), UnknownItem, r#"no item "u""#);

    let shards = Plan::new(&cluster, &options().shards(2)).unwrap();
    refused(&shards, "u", None, None, "a plan of shards");
    for result in [shards.without_item(0), shards.with_items_of(&shards), plain.with_items_of(&shards)] {
        assert_fails(result, InvalidValue, "a plan of shards");
    }
    let untagged = Plan::new(&zoned(2, 1), &options().items(["t"])).unwrap();
    assert_fails(plain.with_items_of(&untagged), InvalidValue, "differ in hash tags");

    let full = Plan::adopt(&cluster, (0..1 << 16).map(|item| (item, ["a"])), &options().items(0..1 << 16)).unwrap();
    refused(&full, "u", None, None, "at most 65,536 items");
    let nearly_full = full.without_item(0).unwrap();
    assert_fails(nearly_full.with_item("u", &zoned(257, 1), None, None), InvalidValue, "2^24 pairs");
}
