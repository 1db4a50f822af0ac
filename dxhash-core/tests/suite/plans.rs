//! `assign`. python/tests/test_assign.py also compares it with a general solver.

use dxhash_core::ErrorKind::{InvalidValue, NoNodes};
use dxhash_core::{Cluster, ClusterOptions, Node, NodeSpec, Placement};
use serde_json::{Value, from_value};

use crate::support::{assert_fails, numbered};
use crate::vectors::{cluster_of, keys_of};

fn names(plan: Vec<Vec<&Node>>) -> Vec<Vec<String>> {
    plan.into_iter().map(|nodes| nodes.into_iter().map(|node| node.name().into()).collect()).collect()
}

fn counts<'a>(cluster: &Cluster, names: impl Iterator<Item = &'a String> + Clone) -> Vec<usize> {
    cluster.nodes().unwrap().iter().map(|node| names.clone().filter(|&name| name == node.name()).count()).collect()
}

#[test]
fn known_answers() {
    let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/assign-vectors.json")).unwrap();
    for case in vectors["cases"].as_array().unwrap() {
        let (cluster, items) = (cluster_of(case), keys_of(&case["items"]));
        let (replicas, spread) = (from_value(case["replicas"].clone()).unwrap(), case["spread_zones"] == true);
        let plan = match from_value::<Option<Vec<Vec<String>>>>(case["previous"].clone()).unwrap() {
            None => cluster.assign(items, replicas, spread),
            Some(previous) => cluster.assign_from(previous, items, replicas, spread),
        };
        assert_eq!(serde_json::json!(names(plan.unwrap())), case["plan"], "{}", case["about"]);
    }
}

#[test]
fn few_items_are_exactly_even() {
    for (items, nodes, each) in [(12, 4, 3), (64, 16, 4)] {
        let cluster = Cluster::new(numbered(nodes)).unwrap();
        let plan = names(cluster.assign(0..items, 1, false).unwrap());
        assert_eq!(counts(&cluster, plan.iter().flatten()), vec![each; nodes]);
    }
    let cluster = Cluster::new(numbered(10).zip([1.0, 4.0].into_iter().cycle())).unwrap();
    let plan = names(cluster.assign(0..250, 3, false).unwrap());
    assert_eq!(counts(&cluster, plan.iter().flatten()), [30, 120].repeat(5));
    assert_eq!(counts(&cluster, plan.iter().map(|nodes| &nodes[0])), [10, 40].repeat(5));
}

#[test]
fn only_items_nodes_and_seed_matter_and_a_plan_is_its_own_successor() {
    let spec = |(i, name)| NodeSpec::new(name).weight((i % 5 + 1) as f64).zone(format!("z{}", i % 5));
    let specs = Vec::from_iter(numbered(40).enumerate().map(spec));
    let options = ClusterOptions::default().placement(Placement::Slots).partitions(7);
    let mut other = Cluster::with_options(specs.iter().rev().cloned(), options).unwrap();
    other.add("down").and_then(|()| other.mark_down("down")).and_then(|()| other.add(("drained", 0.0))).unwrap();
    let cluster = Cluster::new(specs).unwrap();
    for spread in [false, true] {
        let plan = names(cluster.assign(0..3000, 3, spread).unwrap());
        assert!(names(other.assign((0..3000).rev(), 3, spread).unwrap()).iter().rev().eq(&plan));
        assert_eq!(names(cluster.assign_from(&plan, 0..3000, 3, spread).unwrap()), plan);
    }
}

#[test]
fn what_is_refused() {
    let cluster = Cluster::with_options(numbered(257), ClusterOptions::default().hash_tags(true)).unwrap();
    assert_fails(Cluster::new([("drained", 0.0)]).unwrap().assign(0..1, 1, false), NoNodes, "no node");
    assert_fails(cluster.assign(0..1, 0, false), InvalidValue, "at least 1");
    assert_fails(
        cluster.assign(["{u}1", "v", "{u}2"], 1, false),
        InvalidValue,
        r#""{u}1" at position 0 and item "{u}2" at position 2"#,
    );
    assert_fails(cluster.assign(0u64.., 1, false), InvalidValue, "65,536 items: for more, use plain partitions");
    assert_fails(cluster.assign(0..65_536, 1, false), InvalidValue, "2^24");
    for lists in [1, 3] {
        assert_fails(cluster.assign_from(vec![["n0"]; lists], 0..2, 1, false), InvalidValue, "does not have 2 items");
    }
    assert_eq!(cluster.assign(0..0, 3, true), Ok(vec![]));
}
