//! Faults that users have met in libraries of this kind. Those about threads are in shared.rs,
//! and those about types, installing and other languages are in the bindings' tests.

use dxhash_core::ErrorKind::NoNodes;
use dxhash_core::{Balancer, Cluster, ClusterOptions, DxHash, NodeSpec, Placement, Shared};

use crate::support::{PLACEMENTS, assert_fails, cluster, numbered, owners};

#[test]
fn the_order_of_joining_does_not_matter_with_names() {
    let join = |names: Vec<String>| {
        let mut cluster = Cluster::new(numbered(0)).unwrap();
        for name in names {
            cluster.add(name).unwrap();
        }
        owners(&cluster)
    };
    assert_eq!(join(numbered(10).collect()), join(numbered(10).rev().collect()));
}

#[test]
fn a_removal_equals_a_fresh_start() {
    for placement in PLACEMENTS {
        let (mut shrunk, fresh) = (cluster(placement, ["a", "b", "c"]), cluster(placement, ["b", "a"]));
        shrunk.remove("c").unwrap();
        assert_eq!((owners(&shrunk), shrunk.fingerprint()), (owners(&fresh), fresh.fingerprint()));
    }
}

#[track_caller]
fn assert_moves_only_to(name: &str, before: &Cluster, after: &Cluster) {
    let moved = Vec::from_iter(before.moves(after, 0..2000).unwrap().iter().map(|m| (m.position, m.to.name())));
    let owned = owners(after).into_iter().enumerate().filter(|(_, owner)| owner == name).map(|(key, _)| (key, name));
    assert_eq!(moved, owned.collect::<Vec<_>>());
    assert!(!moved.is_empty());
}

#[test]
fn a_restart_with_one_more_node_moves_keys_only_to_it() {
    assert_moves_only_to("b", &Cluster::new(["a", "c", "d"]).unwrap(), &Cluster::new(["a", "b", "c", "d"]).unwrap());
}

#[test]
fn routers_that_see_failures_in_different_orders_agree() {
    for placement in PLACEMENTS {
        let replay = |events: [(&str, bool); 5]| {
            let mut cluster = cluster(placement, numbered(6));
            for (name, up) in events {
                if up { cluster.mark_up(name) } else { cluster.mark_down(name) }.unwrap();
            }
            (owners(&cluster), cluster.fingerprint())
        };
        assert_eq!(
            replay([("n1", false), ("n4", false), ("n2", false), ("n1", true), ("n4", true)]),
            replay([("n4", false), ("n4", true), ("n2", false), ("n1", false), ("n1", true)]),
        );
    }
}

#[test]
fn growing_across_powers_of_two_moves_keys_only_to_the_newcomer() {
    for placement in PLACEMENTS {
        let mut cluster = cluster(placement, numbered(1));
        for name in numbered(35).skip(1) {
            let before = cluster.clone();
            cluster.add(&name).unwrap();
            assert_moves_only_to(&name, &before, &cluster);
        }
    }
}

#[test]
fn weights_a_million_and_one_get_their_shares() {
    for placement in PLACEMENTS {
        let cluster = cluster(placement, [("huge", 1e6), ("tiny", 1.0)]);
        assert_eq!(cluster.shares().unwrap(), [("huge", 1e6 / 1_000_001.0), ("tiny", 1.0 / 1_000_001.0)]);
        let tiny = (0..8_000_000).filter(|&key| cluster.lookup(key).unwrap() == "tiny").count();
        assert!((1..=20).contains(&tiny), "{tiny} of 8 million keys");
    }
}

#[test]
fn no_active_nodes() {
    for placement in PLACEMENTS {
        let mut all_down = cluster(placement, [("a", 1.0), ("drained", 0.0)]);
        all_down.mark_down("a").unwrap();
        for empty in [cluster(placement, numbered(0)), all_down] {
            assert_fails(empty.lookup("key"), NoNodes, "no node is active");
            assert_fails(empty.lookup_many(0..100), NoNodes, "no node");
            assert_fails(empty.moves(&empty, [1]), NoNodes, "no node");
            assert_fails(Balancer::new(Shared::new(empty.clone()), 1.25).unwrap().acquire(1), NoNodes, "no node");
            assert!(empty.lookup_many(0..0).unwrap().is_empty() && empty.moves(&empty, 0..0).unwrap().is_empty());
            assert!(empty.replicas(1, 3).unwrap().is_empty() && empty.replicas_spread_zones(1, 3).unwrap().is_empty());
            assert!(empty.shares().unwrap().is_empty());
            assert_eq!(Cluster::from_json(empty.to_json().unwrap()).unwrap(), empty);
        }
    }
    let mut empty = DxHash::new(0).unwrap();
    assert_fails(empty.lookup(1), NoNodes, "no node");
    assert_fails(empty.lookup_many(0..100), NoNodes, "no node");
    assert_fails(empty.search_length(1), NoNodes, "no node");
    assert_eq!((empty.replicas(1, 3), empty.lookup_many(0..0)), (Ok(vec![]), Ok(vec![])));
    assert_eq!((empty.expected_search_length(), empty.compact()), (0.0, Ok(vec![])));
}

#[test]
fn one_node_and_factor_one() {
    let balancer = Balancer::new(Shared::new(Cluster::new([("only", 0.1)]).unwrap()), 1.0).unwrap();
    assert!((0..1000).all(|key| balancer.acquire(key).unwrap() == "only"));
}

#[test]
fn three_nodes_give_three_replicas() {
    for placement in PLACEMENTS {
        let cluster = cluster(placement, [("a", 1.0), ("b", 50.0), ("c", 0.01)]);
        for key in 0..2000 {
            let mut replicas = cluster.replicas(key, 3).unwrap();
            replicas.sort_unstable();
            assert_eq!(replicas, ["a", "b", "c"]);
        }
    }
}

#[test]
fn four_replicas_over_three_zones() {
    for placement in PLACEMENTS {
        let cluster =
            cluster(placement, ["x1", "x2", "y1", "y2", "z1", "z2"].map(|name| NodeSpec::new(name).zone(&name[..1])));
        for key in 0..500 {
            let replicas = cluster.replicas_spread_zones(key, 4).unwrap();
            let mut per_zone =
                ['x', 'y', 'z'].map(|zone| replicas.iter().filter(|name| name.starts_with(zone)).count());
            per_zone.sort_unstable();
            assert_eq!(per_zone, [1, 1, 2]);
        }
    }
}

#[test]
fn a_new_address_moves_no_key() {
    for placement in PLACEMENTS {
        let mut cluster = cluster(placement, numbered(5));
        let before = owners(&cluster);
        cluster.set_address("n2", Some("10.0.0.9:11211")).unwrap();
        assert_eq!((owners(&cluster), cluster.node("n2").unwrap().address()), (before, Some("10.0.0.9:11211")));
    }
}

#[test]
fn hash_tags_follow_redis() {
    let tagged = Cluster::with_options(numbered(50), ClusterOptions::default().hash_tags(true)).unwrap();
    let plain = cluster(Placement::Names, numbered(50));
    for (key, hashed) in [
        ("bar", "bar"),
        ("x{bar}", "bar"),
        ("y{bar}z", "bar"),
        ("{bar}{zap}", "bar"),
        ("foo{{bar}}", "{bar"),
        ("foo{}{bar}", "foo{}{bar}"),
        ("}foo{", "}foo{"),
    ] {
        assert_eq!(tagged.replicas(key, 5), plain.replicas(hashed, 5), "{key}");
    }
    assert_ne!(plain.replicas("x{bar}", 5), plain.replicas("bar", 5));
}

#[test]
fn moves_lists_what_a_returning_node_owns() {
    for placement in PLACEMENTS {
        let up = cluster(placement, numbered(7));
        let mut down = up.clone();
        down.mark_down("n3").unwrap();
        assert_moves_only_to("n3", &down, &up);
    }
}
