//! Clusters over random histories, and their finer rules.

use dxhash_core::ErrorKind::{DuplicateNode, InvalidValue, UnknownNode};
use dxhash_core::{Cluster, ClusterOptions, NodeSpec, Placement};
use proptest::prelude::*;
use proptest::sample::select;

use crate::model::{SlotModel, names_ranking};
use crate::support::{PLACEMENTS, assert_fails, assert_ranks, cluster, members, numbered, owners, seeded};

#[derive(Clone, Debug)]
pub enum Step {
    Add(NodeSpec<'static>),
    Remove(String),
    SetWeight(String, f64),
    Down(String),
    Up(String),
    Sync(Vec<NodeSpec<'static>>),
}

pub fn steps() -> impl Strategy<Value = Vec<Step>> {
    let name = || (0..24).prop_map(|i| format!("n{i}"));
    let weight = || prop_oneof![4 => Just(1.0), 1 => Just(0.0), 1 => Just(2.0 + 1e-12), 2 => 0.01..5.0];
    let spec = move || {
        (name(), weight(), select(&["", "x", "y", "z"][..])).prop_map(|(name, weight, zone)| {
            let spec = NodeSpec::new(name).weight(weight);
            if zone.is_empty() { spec } else { spec.zone(zone) }
        })
    };
    let step = prop_oneof![
        8 => spec().prop_map(Step::Add),
        3 => name().prop_map(Step::Remove),
        3 => (name(), weight()).prop_map(|(name, weight)| Step::SetWeight(name, weight)),
        2 => name().prop_map(Step::Down),
        2 => name().prop_map(Step::Up),
        1 => prop::collection::vec(spec(), 0..8).prop_map(Step::Sync),
    ];
    prop::collection::vec(step, 1..70)
}

/// Whether the step succeeded.
pub fn apply(cluster: &mut Cluster, step: &Step) -> bool {
    let before = cluster.clone();
    let result = match step {
        Step::Add(spec) => cluster.add(spec.clone()),
        Step::Remove(name) => cluster.remove(name),
        Step::SetWeight(name, weight) => cluster.set_weight(name, *weight),
        Step::Down(name) => cluster.mark_down(name),
        Step::Up(name) => cluster.mark_up(name),
        Step::Sync(specs) => cluster.sync(specs.clone()).map(drop),
    };
    assert!(result.is_ok() || *cluster == before, "a failed {step:?} changed the state");
    result.is_ok()
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn rankings_follow_the_mapping(placement in select(&PLACEMENTS[..]), steps in steps()) {
        let (mut cluster, mut model) = (cluster(placement, numbered(0)), SlotModel::default());
        for (key, step) in (0..).zip(&steps) {
            apply(&mut cluster, step);
            let members = members(&cluster);
            model.follow(&members);
            let ranking = match placement {
                Placement::Names => names_ranking(&members, 0, key),
                _ => model.ranking(&members, 0, key),
            };
            assert_ranks(&cluster, key, &ranking);
        }
    }

    #[test]
    fn keys_move_only_to_or_from_the_node_that_changed(placement in select(&PLACEMENTS[..]), steps in steps()) {
        let mut cluster = cluster(placement, ["stays"]);
        for step in &steps {
            let name = match step {
                Step::Sync(_) => continue,
                Step::Add(spec) => &*spec.name,
                Step::Remove(name) | Step::SetWeight(name, _) | Step::Down(name) | Step::Up(name) => name,
            };
            let before = cluster.clone();
            apply(&mut cluster, step);
            prop_assert!(before.moves(&cluster, 0..300).unwrap().iter().all(|m| m.from.name() == name || m.to.name() == name));
        }
    }

    #[test]
    fn json_goes_on_as_the_original_does(placement in select(&PLACEMENTS[..]), seed: u64, past in steps(), future in steps()) {
        let options = ClusterOptions::default().placement(placement).seed(seed).hash_tags(seed % 2 == 0);
        let mut cluster = Cluster::with_options(numbered(5), options).unwrap();
        for step in &past {
            _ = apply(&mut cluster, step);
        }
        let mut loaded = Cluster::from_json(cluster.to_json().unwrap()).unwrap();
        prop_assert_eq!(&loaded, &cluster);
        for step in &future {
            prop_assert_eq!(loaded.lookup_many(0..100), cluster.lookup_many(0..100));
            prop_assert_eq!(loaded.replicas_spread_zones(0, 9), cluster.replicas_spread_zones(0, 9));
            prop_assert_eq!(apply(&mut loaded, step), apply(&mut cluster, step));
        }
        prop_assert_eq!((loaded.to_json(), loaded.fingerprint()), (cluster.to_json(), cluster.fingerprint()));
    }
}

#[test]
fn sync_reports_changes_resets_omitted_fields_and_keeps_nodes_down() {
    for placement in PLACEMENTS {
        let b = NodeSpec::new("b").weight(2.0).zone("z").address("10.0.0.2");
        let mut cluster = cluster(placement, [NodeSpec::new("a"), b, "c".into(), "d".into()]);
        cluster.mark_down("b").unwrap();
        let changes = cluster.sync(["f", "b", "e", "c"]).unwrap();
        assert_eq!([changes.added, changes.removed, changes.changed], [vec!["e", "f"], vec!["a", "d"], vec!["b"]]);
        let b = cluster.node("b").unwrap();
        assert_eq!((b.weight(), b.zone(), b.address(), b.is_down()), (1.0, None, None, true));
        assert_eq!(cluster.sync(["b", "c", "e", "f"]).unwrap(), Default::default());
    }
}

#[test]
fn many_names_sort_by_their_bytes() {
    let prefixes = ["a".into(), "a\0".into(), "12345678".into(), "é".repeat(500), "x".repeat(1021)];
    let mut names = Vec::from_iter(prefixes.iter().flat_map(|prefix| (0..300).map(move |i| format!("{prefix}{i}"))));
    names.extend((1..60).rev().map(|len| "\0".repeat(len)));
    let cluster = Cluster::new(&names).unwrap();
    names.sort();
    assert!(cluster.nodes().unwrap().into_iter().map(|node| node.name()).eq(&names));
}

#[test]
fn shares_cover_the_active_nodes() {
    let mut cluster = Cluster::new([("b", 3.0), ("a", 1.0), ("drained", 0.0), ("down", 9.0)]).unwrap();
    cluster.mark_down("down").unwrap();
    assert_eq!(cluster.shares().unwrap(), [("a", 0.25), ("b", 0.75)]);
    assert_eq!(cluster.len(), 4);
}

#[test]
fn fingerprints_cover_routing_and_nothing_else() {
    let plain = || [NodeSpec::new("a"), NodeSpec::new("b")];
    let with_b = |b| Cluster::new([NodeSpec::new("a"), b]).unwrap();
    let mut alike = with_b(NodeSpec::new("b").address("here"));
    alike.add(("drained", 0.0)).unwrap();
    alike.add("down").unwrap();
    alike.mark_down("down").unwrap();
    assert_eq!(alike.fingerprint(), Cluster::new(plain()).unwrap().fingerprint());
    assert_ne!(alike, Cluster::new(plain()).unwrap());

    let mut swapped = cluster(Placement::Slots, ["b"]);
    swapped.add("a").unwrap();
    assert_ne!(owners(&swapped), owners(&cluster(Placement::Slots, plain())));
    let options = ClusterOptions::default();
    let options = [options, options.seed(1), options.hash_tags(true), options.placement(Placement::Slots)];
    let mut distinct = Vec::from(options.map(|options| Cluster::with_options(plain(), options).unwrap()));
    distinct.extend([swapped, with_b(("b", 2.0).into()), with_b(NodeSpec::new("b").zone("z")), with_b("c".into())]);
    let fingerprints: std::collections::HashSet<u64> = distinct.iter().map(Cluster::fingerprint).collect();
    assert_eq!(fingerprints.len(), distinct.len());
}

#[test]
fn texts_are_kept_exactly() {
    let longest = "é".repeat(512);
    let mut cluster =
        Cluster::new([NodeSpec::new("a\0b").address("\0"), NodeSpec::new(&longest).zone(&longest)]).unwrap();
    cluster.set_address(&longest, Some(&longest)).unwrap();
    let cluster = Cluster::from_json(cluster.to_json().unwrap()).unwrap();
    let fields =
        Vec::from_iter(cluster.nodes().unwrap().into_iter().map(|node| (node.name(), node.zone(), node.address())));
    assert_eq!(fields, [("a\0b", None, Some("\0")), (&*longest, Some(&*longest), Some(&*longest))]);
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    for placement in PLACEMENTS {
        let mut subject = cluster(placement, ["a", "b"]);
        assert_fails(subject.add("a"), DuplicateNode, "\"a\"");
        assert_fails(subject.sync(["c", "c"]), DuplicateNode, "\"c\"");
        assert_fails(subject.sync(["a", "c", "a"]), DuplicateNode, "\"a\"");
        assert_fails(subject.sync(["c", ""]), InvalidValue, "0 bytes");
        assert_fails(subject.add("x".repeat(1025)), InvalidValue, "1025 bytes");
        assert_fails(subject.add(NodeSpec::new("c").zone("")), InvalidValue, "zone");
        assert_fails(subject.set_address("a", Some("")), InvalidValue, "address");
        for weight in [f64::NAN, -1.0, 1e-10, 1.1e15] {
            assert_fails(subject.add(("c", weight)), InvalidValue, "1e-9 to 1e15");
            assert_fails(subject.set_weight("a", weight), InvalidValue, "\"a\"");
            assert_fails(subject.sync([("b", weight)]), InvalidValue, "\"b\"");
        }
        for result in [subject.remove("A"), subject.mark_down("A"), subject.mark_up("A"), subject.set_weight("A", 1.0)]
        {
            assert_fails(result, UnknownNode, "\"A\"");
        }
        assert_eq!(subject, cluster(placement, ["a", "b"]));
    }
}
