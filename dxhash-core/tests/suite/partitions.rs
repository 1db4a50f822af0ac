//! Partitions: known answers, their table over random histories, and their limits.

use dxhash_core::ErrorKind::{InvalidState, InvalidValue, NoNodes};
use dxhash_core::{Cluster, ClusterOptions, Key, Node, NodeSpec, Placement, Shared};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, from_value};

use crate::clusters::{apply, steps};
use crate::reference::hash;
use crate::support::{PLACEMENTS, assert_fails, numbered, seeded};

fn names(nodes: Vec<&Node>) -> Vec<&str> {
    nodes.into_iter().map(Node::name).collect()
}

fn partitioned<'a>(nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>, partitions: u32) -> Cluster {
    Cluster::with_options(nodes, ClusterOptions::default().partitions(partitions)).unwrap()
}

#[test]
fn known_answers() {
    let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/partition-vectors.json")).unwrap();
    let texts = |field: &str| vectors[field].as_array().unwrap().iter().map(|text| text.as_str().unwrap());
    let keys = Vec::from_iter(
        texts("ints").map(|key| Key::Integer(key.parse().unwrap())).chain(texts("texts").map(Key::from)),
    );
    for case in vectors["cases"].as_array().unwrap() {
        let nodes = case["nodes"].as_object().unwrap().iter().map(|(name, weight)| (name, weight.as_f64().unwrap()));
        let options = ClusterOptions::default().seed(case["seed"].as_str().unwrap().parse().unwrap());
        let cluster =
            Cluster::with_options(nodes, options.partitions(from_value(case["partitions"].clone()).unwrap())).unwrap();
        let rankings: Vec<Vec<String>> = from_value(case["ranking"].clone()).unwrap();
        assert_eq!(Value::from_iter(keys.iter().map(|&key| cluster.partition(key).unwrap())), case["partition"]);
        assert_eq!(Vec::from_iter(keys.iter().map(|&key| cluster.replicas(key, 3).unwrap())), rankings);
        assert!(keys.iter().map(|&key| cluster.lookup(key).unwrap()).eq(rankings.iter().map(|ranking| &ranking[0])));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_partition_ranks_as_that_integer_does_without_partitions(
        placement in select(&PLACEMENTS[..]), partitions in select(&[1, 7, 256, 700][..]), seed: u64, steps in steps(),
    ) {
        let options = ClusterOptions::default().placement(placement).seed(seed);
        let [mut plain, mut cluster] =
            [options, options.partitions(partitions)].map(|options| Cluster::with_options(numbered(3), options).unwrap());
        for (key, step) in (0..).zip(&steps) {
            prop_assert_eq!(apply(&mut cluster, step), apply(&mut plain, step));
            let owners = plain.lookup_many(0..partitions);
            prop_assert_eq!(cluster.partition_owners().map(names), owners.clone());

            let partition_of = |key| (((hash(key, seed) >> 32) * u64::from(partitions)) >> 32) as u32;
            let partition = partition_of(key);
            prop_assert_eq!(cluster.partition(key), Ok(partition));
            prop_assert_eq!(cluster.lookup(key), plain.lookup(partition));
            prop_assert_eq!(cluster.lookup_many(0..200), plain.lookup_many((0..200).map(partition_of)));
            prop_assert!(cluster.ranking(key).eq(plain.ranking(partition)));
            prop_assert_eq!(cluster.replicas_spread_zones(key, 4), plain.replicas_spread_zones(partition, 4));
            prop_assert_eq!(cluster.partition_replicas(partition, 4, false).map(names), cluster.replicas(key, 4));
            prop_assert_eq!(cluster.partition_replicas(partition, 4, true).map(names), cluster.replicas_spread_zones(key, 4));

            let counted = |name| owners.iter().flatten().filter(|&&owner| owner == name).count() as f64 / f64::from(partitions);
            let shares = Vec::from_iter(plain.shares().unwrap().into_iter().map(|(name, _)| (name, counted(name))));
            prop_assert_eq!(cluster.shares().unwrap(), shares);
        }
        let loaded = Cluster::from_json(cluster.to_json().unwrap()).unwrap();
        prop_assert_eq!((&loaded, loaded.partition_owners()), (&cluster, cluster.partition_owners()));
        prop_assert!(cluster != plain && cluster.fingerprint() != plain.fingerprint());
    }
}

/// A sync mends the table for few changes, and builds it anew for many.
#[test]
fn a_large_table_follows_small_and_large_syncs() {
    let nodes = |range: std::ops::Range<u32>| range.map(|i| (format!("n{i}"), f64::from(i % 4 + 1)));
    let mut cluster = partitioned(nodes(0..300), 5000);
    for range in [2..303, 150..400, 150..399, 0..0, 7..8] {
        cluster.sync(nodes(range.clone())).unwrap();
        assert_eq!(cluster.partition_owners().map(names), Cluster::new(nodes(range)).unwrap().lookup_many(0..5000));
    }
}

#[test]
fn the_table_takes_a_byte_a_partition_or_two_among_many_nodes() {
    let bytes = |nodes, partitions| partitioned(numbered(nodes), partitions).memory_bytes();
    assert_eq!(bytes(3, 1 << 20) - bytes(3, 1 << 19), 1 << 19);
    assert_eq!(bytes(300, 1 << 16) - bytes(300, 1 << 15), 1 << 16);
}

#[test]
fn limits() {
    for partitions in [0, (1 << 20) + 1] {
        assert_fails(
            Cluster::with_options(["a"], ClusterOptions::default().partitions(partitions)),
            InvalidValue,
            "2^20",
        );
    }
    let mut full = partitioned(numbered(1 << 14), 3);
    assert_fails(full.add("more"), InvalidValue, "\"more\" is one too many");
    assert_fails(full.sync(numbered((1 << 14) + 1)), InvalidValue, "16,384");
    assert_fails(full.partition_replicas(3, 1, false), InvalidValue, "0 to 2");
    assert_eq!(full.len(), 1 << 14);
    let in_slots = ClusterOptions::default().placement(Placement::Slots).partitions(3);
    assert_eq!(Cluster::with_options(numbered(20_000), in_slots).unwrap().partition_owners().unwrap().len(), 3);

    let plain = Cluster::new(["a"]).unwrap();
    assert_fails(plain.partition(1), InvalidValue, "no partitions");
    assert_fails(plain.partition_owners(), InvalidValue, "no partitions");
    assert_fails(plain.partition_replicas(0, 1, false), InvalidValue, "no partitions");
    assert_fails(partitioned(numbered(0), 3).partition_owners(), NoNodes, "no node");
}

#[test]
fn json_state_needs_version_2() {
    let load = |fields: &str| Cluster::from_json(format!(r#"{{{fields}, "nodes": ["a"]}}"#));
    assert_eq!(load(r#""partitions": 9"#).unwrap(), partitioned(["a"], 9));
    assert_fails(load(r#""version": 1, "partitions": 9"#), InvalidState, r#"needs "version": 2"#);
    for wrong in ["0", "1048577", "4294967305", "-1", "9.5", "\"9\"", "true"] {
        assert_fails(load(&format!(r#""partitions": {wrong}"#)), InvalidState, "line 1 column");
    }
}

#[test]
fn the_table_widens_past_256_nodes() {
    let names = Vec::from_iter(crate::support::numbered(258));
    let build = |count| Cluster::with_options(&names[..count], ClusterOptions::default().partitions(20_000)).unwrap();
    let mut cluster = build(255);
    for count in [256, 257, 258, 257, 256, 255] {
        cluster.sync(&names[..count]).unwrap();
        let plain = Cluster::new(&names[..count]).unwrap();
        let expected = plain.lookup_many(0..20_000).unwrap();
        for table in [&cluster, &build(count)] {
            assert_eq!(Vec::from_iter(table.partition_owners().unwrap().into_iter().map(|node| node.name())), expected);
        }
        assert_eq!(
            (build(count).memory_bytes() - plain.memory_bytes() + 5000) / 20_000,
            if count > 256 { 2 } else { 1 }
        );
    }
}

/// Copies share what they have noted of each partition's ranking, and each must read only its own.
#[test]
fn copies_that_went_apart_rank_on_many_threads_as_without_partitions() {
    // Around the sizes at which fewer nodes fit in a note.
    for nodes in [1, 2, 4, 5, 100, 2048, 2049, 16_384] {
        let first = partitioned(numbered(nodes), 8);
        let mut copies = vec![first; 4];
        for (partition, copy) in copies.iter_mut().enumerate().skip(1) {
            let leader = copy.replicas(partition as u64, 3).unwrap()[0].to_owned();
            copy.mark_down(&leader).unwrap();
        }
        std::thread::scope(|scope| {
            for copy in &copies {
                let check = move || {
                    let up = copy.nodes().unwrap().into_iter().filter(|node| !node.is_down());
                    let plain = Cluster::new(up.map(Node::name)).unwrap();
                    for (key, count) in (0..40).zip([3, 2, 4, 1, 5].into_iter().cycle()) {
                        let partition = copy.partition(key).unwrap();
                        assert_eq!(copy.replicas(key, count), plain.replicas(partition, count));
                        assert!(
                            copy.ranking(key)
                                .take(6)
                                .map(Node::name)
                                .eq(plain.ranking(partition).take(6).map(Node::name))
                        );
                    }
                };
                // WebAssembly has no threads.
                if cfg!(target_family = "wasm") { check() } else { drop(scope.spawn(check)) }
            }
        });
    }
}

/// The table is dropped in the middle of such an update, and built again before the version is published.
#[test]
fn many_changes_in_one_shared_update_leave_the_table_of_a_new_cluster() {
    let whole = partitioned(numbered(60), 4096);
    let shared = Shared::new(partitioned(numbered(10), 4096));
    let has_table =
        |cluster: &Cluster| cluster.memory_bytes() > Cluster::new(numbered(60)).unwrap().memory_bytes() + 2048;
    let grow = |next: &mut Cluster| {
        for name in numbered(60).skip(10) {
            next.add(&name)?;
        }
        assert!(!has_table(next) && has_table(&next.clone()));
        assert_eq!(next.partition_owners(), whole.partition_owners());
        assert_eq!(next.lookup_many(0..100), whole.lookup_many(0..100));
        Ok::<(), dxhash_core::Error>(())
    };
    shared.update(grow).unwrap();
    assert!(has_table(&shared.read()));
    assert_eq!(shared.read().partition_owners(), whole.partition_owners());
}
