//! Changing a whole cluster: `sync_keep`, `copy_from`, and the indexes that outlast them.

use std::collections::{HashMap, HashSet};

use dxhash_core::ErrorKind::{DuplicateNode, InvalidValue, UnknownNode};
use dxhash_core::{Balancer, Cluster, ClusterOptions, NodePatch, NodeSpec, Shared};
use proptest::prelude::*;
use proptest::sample::select;

use crate::clusters::{Step, apply, steps};
use crate::support::{PLACEMENTS, assert_fails, cluster, numbered, seeded};

fn indexes(cluster: &Cluster) -> HashMap<String, u32> {
    cluster.nodes().unwrap().into_iter().map(|node| (node.name().into(), node.index())).collect()
}

#[track_caller]
fn assert_keeps_indexes(before: &Cluster, after: &Cluster) {
    let (before, indexes) = (indexes(before), indexes(after));
    assert_eq!(HashSet::<_>::from_iter(indexes.values()).len(), after.len());
    for (name, &index) in &indexes {
        assert_eq!((after.index_of(name), after.node_at(index).unwrap().name()), (Ok(index), &**name));
        assert!((index as usize) < after.index_limit() && before.get(name).is_none_or(|&earlier| earlier == index));
    }
    let mut out = [0; 100];
    if after.lookup_indexes(&Vec::from_iter(0..100), &mut out).is_ok() {
        assert!(
            (0..100)
                .all(|key| [indexes[after.lookup(key).unwrap()], after.lookup_index(key).unwrap()] == [out[key]; 2])
        );
    }
}

fn after(mut cluster: Cluster, steps: &[Step]) -> Cluster {
    for step in steps {
        let before = cluster.clone();
        apply(&mut cluster, step);
        assert_keeps_indexes(&before, &cluster);
    }
    cluster
}

fn any_cluster() -> impl Strategy<Value = Cluster> {
    (select(&PLACEMENTS[..]), 0..3u64, any::<bool>(), steps()).prop_map(|(placement, seed, partitioned, steps)| {
        let options = ClusterOptions::default().placement(placement).seed(seed).hash_tags(seed == 1);
        let options = if partitioned { options.partitions(50) } else { options };
        after(Cluster::with_options(numbered(4), options).unwrap(), &steps)
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_reload_gives_the_other_state_and_keeps_indexes(first in any_cluster(), other in any_cluster(), future in steps()) {
        let (mut copied, shared) = (first.clone(), Shared::new(first.clone()));
        copied.copy_from(&other).unwrap();
        shared.publish(other.clone()).unwrap();
        let expected = after(other.clone(), &future);
        for reloaded in [copied, Cluster::clone(&shared.read())] {
            assert_keeps_indexes(&first, &reloaded);
            prop_assert_eq!((&reloaded, reloaded.lookup_many(0..100)), (&other, other.lookup_many(0..100)));
            let later = after(reloaded, &future);
            prop_assert_eq!((&later, later.lookup_many(0..100)), (&expected, expected.lookup_many(0..100)));
            prop_assert_eq!(later.replicas_spread_zones(0, 5), expected.replicas_spread_zones(0, 5));
        }
    }

    #[test]
    fn within_an_update_an_index_has_one_name(first in any_cluster(), other in any_cluster(), early in steps(), late in steps()) {
        let (shared, mut names, mut known) = (Shared::new(first), HashMap::new(), HashMap::new());
        let mut note = |cluster: &Cluster| {
            for (name, index) in indexes(cluster) {
                assert_eq!(*names.entry(index).or_insert(name.clone()), name);
                assert_eq!(*known.entry(name).or_insert(index), index);
            }
        };
        shared.update(|next| {
            note(next);
            for (step, reload) in early.iter().map(|step| (step, false)).chain(late.iter().zip((0..).map(|at| at % 5 == 0))) {
                if reload {
                    next.copy_from(&other)?;
                    note(next);
                }
                apply(next, step);
                note(next);
            }
            Ok::<_, dxhash_core::Error>(())
        }).unwrap();
        note(&shared.read());
        after(Cluster::clone(&shared.read()), &early);
    }

    #[test]
    fn a_sync_that_keeps_is_a_sync_with_the_present_values(
        mut cluster in any_cluster(), listed in prop::collection::btree_map(0..30, 0..18u8, 0..20),
    ) {
        let (mut patches, mut specs) = (Vec::new(), Vec::new());
        for (number, fields) in listed {
            let mut patch = NodePatch::new(format!("n{number}"));
            let text = |choice| [None, Some(None), Some(Some("given".into()))][usize::from(choice % 3)].clone();
            (patch.weight, patch.zone, patch.address) = ((fields >= 9).then_some(2.5), text(fields), text(fields / 3));
            let mut spec = NodeSpec::from(patch.clone());
            if let Ok(node) = cluster.node(&patch.name) {
                spec.weight = patch.weight.unwrap_or(node.weight());
                spec.zone = patch.zone.clone().unwrap_or(node.zone().map(|zone| zone.to_owned().into()));
                spec.address = patch.address.clone().unwrap_or(node.address().map(|address| address.to_owned().into()));
            }
            patches.push(patch);
            specs.push(spec);
        }
        let mut expected = cluster.clone();
        prop_assert_eq!(cluster.sync_keep(patches), expected.sync(specs));
        prop_assert_eq!(cluster, expected);
    }
}

#[test]
fn discovery_leaves_a_drained_node_drained() {
    for placement in PLACEMENTS {
        let mut cluster = cluster(placement, [NodeSpec::new("a").weight(0.0).zone("z").address("here"), "b".into()]);
        let changes = cluster.sync_keep(["a", "c"]).unwrap();
        assert_eq!([changes.added, changes.removed, changes.changed], [vec!["c"], vec!["b"], vec![]]);
        let [a, c] = ["a", "c"].map(|name| cluster.node(name).unwrap());
        assert_eq!((a.weight(), a.zone(), a.address(), c.weight()), (0.0, Some("z"), Some("here"), 1.0));

        assert_fails(cluster.sync_keep(["a", "a"]), DuplicateNode, "\"a\"");
        assert_fails(cluster.sync_keep([NodePatch::new("a").zone("")]), InvalidValue, "node \"a\": zone");
        assert_fails(cluster.node_at(9), UnknownNode, "9");
        assert_fails(cluster.lookup_indexes(&[1], &mut []), InvalidValue, "1 keys");
    }
}

#[test]
fn a_balancer_follows_a_reload_that_renumbers() {
    let shared = Shared::new(Cluster::new(["a", "b"]).unwrap());
    let balancer = Balancer::new(shared.clone(), 1.0).unwrap();
    let first = balancer.lease("hot").unwrap();
    shared.update(|next| next.copy_from(&Cluster::new(["b", "a"])?)).unwrap();
    let second = balancer.lease("hot").unwrap();
    assert_ne!(first.name(), second.name());
    let name = first.name().to_owned();
    drop(first);
    assert_eq!((balancer.load(&name), balancer.load(second.name())), (0, 1));
}

#[test]
fn a_sync_gives_no_newcomer_the_index_of_a_leaver_but_the_next_may() {
    for placement in PLACEMENTS {
        let mut cluster = cluster(placement, ["a", "b"]);
        cluster.sync(["b", "c"]).unwrap();
        assert_eq!(["b", "c"].map(|name| cluster.index_of(name).unwrap()), [1, 2]);
        for round in 0..100 {
            cluster.sync(["b".into(), format!("n{round}")]).unwrap();
        }
        assert_eq!(cluster.index_limit(), 3);
    }
}

#[test]
fn indexes_read_within_an_update_hold_once_it_is_published() {
    let shared = Shared::new(Cluster::new(["a", "b"]).unwrap());
    let within = shared.update(|next| {
        next.remove("a")?;
        next.add("x")?;
        next.add("a")?;
        next.remove("b").map(|()| indexes(next))
    });
    assert_eq!(within, Ok(HashMap::from([("a".into(), 0), ("x".into(), 2)])));
    assert_eq!(within, Ok(indexes(&shared.read())));
    assert_eq!(shared.update(|next| next.add("y").and_then(|()| next.index_of("y"))), Ok(1));
}
