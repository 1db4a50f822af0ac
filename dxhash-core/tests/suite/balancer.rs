//! Bounded loads.

use std::collections::{BTreeMap, HashMap};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::thread;

use dxhash_core::ErrorKind::{self, InvalidValue, NoNodes, NotAcquired, Overloaded};
use dxhash_core::{Balancer, BalancerOptions, Cluster, ClusterOptions, Loads, NodeSpec, Shared};
use proptest::prelude::*;
use serde_json::{Value, from_value};

use crate::support::{PLACEMENTS, assert_fails, numbered, random, seeded};

/// The rule as the docs word it.
fn expected(
    cluster: &Cluster,
    loads: &HashMap<String, u64>,
    options: BalancerOptions,
    key: u64,
    exclude: &[&str],
) -> Result<String, ErrorKind> {
    let load = |name: &str| loads.get(name).copied().unwrap_or(0);
    let weight = |name: &str| cluster.node(name).unwrap().weight();
    let active = Vec::from_iter(cluster.shares().unwrap().into_iter().map(|(name, _)| name));
    let max_load = options.max_load.unwrap_or(u64::MAX);
    let mut ranking = cluster.replicas(key, usize::MAX).unwrap();
    ranking.retain(|name| !exclude.contains(name));
    let is_open = |name: &&str| !exclude.contains(name) && load(name) < max_load;
    let first_below_limit = |among: Vec<&str>| {
        let (total, weights) = among.iter().fold((0, 0.0), |sums, name| (sums.0 + load(name), sums.1 + weight(name)));
        ranking.iter().filter(|name| among.contains(name)).find(|name| {
            let share = (options.factor * (total + 1) as f64 * weight(name) / weights).ceil() as u64;
            let limit = max_load.min(options.min_load.max(share));
            assert_eq!(options.limit(total, weight(name), weights), Ok(limit));
            load(name) < limit
        })
    };
    let chosen = first_below_limit(active.clone())
        .or_else(|| first_below_limit(active.into_iter().filter(is_open).collect()))
        .or(ranking.iter().find(|name| is_open(name)));
    chosen.map(|&name| name.into()).ok_or(if ranking.is_empty() { NoNodes } else { Overloaded })
}

fn follow_history(nodes: usize, cluster: ClusterOptions, options: BalancerOptions) -> Vec<ErrorKind> {
    let weights = [0.1, 0.2, 0.3, 1.0, 1.0, 2.5, 4.0, 0.0].into_iter().cycle();
    let shared = Shared::new(Cluster::with_options(numbered(nodes).zip(weights), cluster).unwrap());
    let balancer = Balancer::with_options(shared.clone(), options).unwrap();
    let (mut loads, mut held, mut refusals) = (HashMap::new(), Vec::new(), Vec::new());
    let (names, mut unshared) = (Vec::from_iter(numbered(9)), Loads::new(options).unwrap());
    for r in random(5).take(if nodes < 10 { 3000 } else { 500 }) {
        let (pick, name) = ((r >> 16) as usize, &names[1 + (r >> 8) as usize % 7]);
        match r % 32 {
            0 => drop(shared.update(|next| if next.contains(name) { next.remove(name) } else { next.add(name) })),
            1 => drop(shared.update(|next| next.mark_down(name))),
            2 => drop(shared.update(|next| next.set_weight(name, (pick % 4) as f64 / 2.0).and(next.mark_up(name)))),
            3..14 if !held.is_empty() => {
                let (name, lease): (String, Option<_>) = held.swap_remove(pick % held.len());
                lease.map_or_else(|| balancer.release(&name).unwrap(), drop);
                unshared.release(&name).unwrap();
                *loads.get_mut(&name).unwrap() -= 1;
            }
            choice => {
                // Names repeat, and one is unknown.
                let excluded = names.iter().chain(&names[..2]).take(if choice < 24 { 0 } else { pick % 12 });
                let (key, exclude) = (pick as u64 % 5, Vec::from_iter(excluded.map(String::as_str)));
                let expected = expected(&shared.read(), &loads, options, key, &exclude);
                let acquired = match choice % 2 {
                    0 => balancer.acquire_excluding(key, &exclude).map(|name| (name, None)),
                    _ => balancer.lease_excluding(key, &exclude).map(|lease| (lease.name().into(), Some(lease))),
                };
                assert_eq!(acquired.as_ref().map(|(name, _)| name.clone()).map_err(|error| error.kind()), expected);
                let version = shared.read();
                let picked = unshared.acquire(&version, key, &exclude);
                assert_eq!(picked.map(|node| node.name().into()).map_err(|error| error.kind()), expected);
                let mut reported = vec![f64::NAN; version.index_limit()];
                for node in version.nodes().unwrap() {
                    reported[node.index() as usize] = loads.get(node.name()).map_or(0.0, |&load| load as f64);
                }
                let picked = version.lookup_bounded(key, &reported, options, &exclude);
                assert_eq!(picked.map(|node| node.name().into()).map_err(|error| error.kind()), expected);
                match acquired {
                    Ok(acquired) => {
                        *loads.entry(acquired.0.clone()).or_default() += 1;
                        held.push(acquired);
                    }
                    Err(error) => refusals.push(error.kind()),
                }
            }
        }
    }
    assert!(loads.iter().all(|(name, &load)| balancer.load(name) == load));
    refusals
}

#[test]
fn follows_the_rule_while_nodes_come_and_go() {
    let plain = BalancerOptions::default();
    for cluster in PLACEMENTS.map(|placement| ClusterOptions::default().placement(placement)) {
        for options in [plain.factor(1.0), plain, plain.factor(3.0), plain.min_load(30)] {
            let refusals = follow_history(8, cluster, options);
            assert!(refusals.contains(&NoNodes) && !refusals.contains(&Overloaded));
        }
        assert!(follow_history(8, cluster.partitions(3), plain.min_load(2).max_load(9)).contains(&Overloaded));
        assert!(follow_history(90, cluster, plain.max_load(1)).contains(&Overloaded));
    }
}

fn balancer(nodes: usize, options: BalancerOptions) -> dxhash_core::Result<Balancer> {
    Balancer::with_options(Shared::new(Cluster::new(numbered(nodes))?), options)
}

#[test]
fn light_traffic_stays_with_its_owners() {
    let (plain, owners) = (BalancerOptions::default(), Cluster::new(numbered(50)).unwrap());
    let strays = |options, keys: &[u64]| {
        let balancer = balancer(50, options).unwrap();
        keys.iter().filter(|&&key| balancer.acquire(key).unwrap() != owners.lookup(key).unwrap()).count()
    };
    let distinct = Vec::from_iter(0..39);
    assert_eq!([strays(plain, &[7; 6]), strays(plain.min_load(8), &[7; 6])], [5, 0]);
    assert!(strays(plain, &distinct) > 0 && strays(plain.min_load(8), &distinct) == 0);
}

#[test]
fn bad_limits_are_named() {
    let plain = BalancerOptions::default();
    assert_fails(balancer(1, plain.max_load(0)), InvalidValue, "max_load 0");
    assert_fails(balancer(1, plain.min_load(5).max_load(4)), InvalidValue, "min_load, which is 5");
    assert_fails(plain.min_load(5).max_load(4).limit(0, 1.0, 1.0), InvalidValue, "max_load 4");
    for (weight, total) in [(0.0, 1.0), (2.0, 1.0), (f64::NAN, 1.0), (1.0, f64::INFINITY)] {
        assert_fails(plain.limit(0, weight, total), InvalidValue, "total weight");
    }
    assert_eq!(plain.limit(u64::MAX, 1.0, 1.0), Ok(u64::MAX));
}

#[test]
fn threads_never_pass_the_bound() {
    let balancer = Balancer::new(Shared::new(Cluster::new(numbered(10)).unwrap()), 1.0).unwrap();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..2500).for_each(|_| drop(balancer.acquire("hot").unwrap())));
        }
    });
    assert!(numbered(10).all(|name| balancer.load(&name) == 1000));
}

#[test]
fn each_release_needs_an_acquire() {
    let shared = Shared::new(Cluster::new(["a"]).unwrap());
    let balancer = Balancer::new(shared.clone(), 1.25).unwrap();
    assert_fails(balancer.release("a"), NotAcquired, "\"a\"");
    balancer.acquire(1).unwrap();
    shared.publish(Cluster::new(["b"]).unwrap()).unwrap();
    assert_eq!(balancer.acquire(1).unwrap(), "b");
    balancer.release("a").unwrap();
    assert_fails(balancer.release("a"), NotAcquired, "\"a\"");
    for factor in [0.99, f64::NAN, f64::INFINITY] {
        assert_fails(Balancer::new(shared.clone(), factor), InvalidValue, "at least 1");
    }
}

#[test]
fn the_bound_holds_when_half_of_the_nodes_are_excluded() {
    let (balancer, names) =
        (balancer(12, BalancerOptions::default().min_load(8)).unwrap(), Vec::from_iter(numbered(12)));
    let dead = Vec::from_iter(names[..6].iter().map(String::as_str));
    for key in (0..150).chain([1000; 200]) {
        balancer.acquire_excluding(key, &dead).unwrap();
    }
    let loads = Vec::from_iter(names.iter().map(|name| balancer.load(name)));
    assert!(loads[..6] == [0; 6] && loads.iter().all(|&load| load <= 73), "{loads:?}");
}

#[test]
fn an_owned_lease_moves_into_a_future_and_outlives_the_handle() {
    fn call(balancer: &Arc<Balancer>) -> impl Future<Output = String> + Send + Sync + 'static {
        let lease = balancer.lease_owned_excluding("key", &["n0"]).unwrap();
        async move { lease.name().to_owned() }
    }
    fn can_cross_panics<T: UnwindSafe + RefUnwindSafe>(_: &T) {}

    let balancer = Arc::new(balancer(2, BalancerOptions::default()).unwrap());
    can_cross_panics(&balancer.lease(0).unwrap());
    let (first, last) = (call(&balancer), call(&balancer));
    thread::spawn(move || drop(first)).join().unwrap();
    assert_eq!(balancer.load("n1"), 1);
    drop(balancer);
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert_eq!(std::pin::pin!(last).poll(&mut context), std::task::Poll::Ready("n1".into()));
}

#[test]
fn real_threads_lose_no_count_while_nodes_come_and_go() {
    let shared = Shared::new(Cluster::new(numbered(6)).unwrap());
    let balancer = Balancer::with_options(shared.clone(), BalancerOptions::default().max_load(2)).unwrap();
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for lease in (0..5000).map(|key| balancer.lease(key % 3).unwrap()) {
                    assert!((1..=2).contains(&balancer.load(lease.name())));
                }
            });
        }
        (0..500).for_each(|turn| drop(shared.update(|next| next.sync(numbered(9).skip(turn % 3).take(6))).unwrap()));
    });
    assert!(numbered(9).all(|name| balancer.load(&name) == 0));
}

#[test]
fn a_lease_keeps_its_node_as_it_was_and_releases_no_other() {
    let shared = Shared::new(Cluster::new([NodeSpec::new("a").address("old")]).unwrap());
    let balancer = Balancer::new(shared.clone(), 1.25).unwrap();
    let first = balancer.lease(0).unwrap();
    shared.update(|next| next.set_address("a", Some("new"))).unwrap();
    let second = balancer.lease(0).unwrap();
    assert_eq!((first.node().address(), second.node().address(), balancer.load("a")), (Some("old"), Some("new"), 2));

    shared.update(|next| next.remove("a")).unwrap();
    shared.update(|next| next.add("b")).unwrap();
    let heir = balancer.lease(0).unwrap();
    assert_eq!((heir.node().index(), first.name()), (first.node().index(), "a"));
    drop(first);
    assert_eq!((balancer.load("a"), balancer.load("b")), (1, 1));

    shared.update(|next| next.add(NodeSpec::new("a").address("new"))).unwrap();
    let third = balancer.lease_excluding(0, &["b"]).unwrap();
    assert_eq!((second.node().index(), third.node().index(), balancer.load("a")), (0, 1, 2));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn whole_reported_loads_give_the_balancers_answer(
        weights in prop::collection::vec(prop_oneof![Just(1.0), 0.01..9.0], 1..20),
        (factor, min_load, headroom) in (prop_oneof![Just(1.0), 1.0..2.0], 0..4u64, prop::option::of(1..6u64)),
        calls in prop::collection::vec((0..4u64, 0..4usize), 1..120),
    ) {
        let mut options = BalancerOptions::default().factor(factor).min_load(min_load);
        options.max_load = headroom.map(|headroom| min_load + headroom);
        let (cluster, mut loads) = (Cluster::new(numbered(20).zip(weights)).unwrap(), [0.0; 20]);
        let balancer = Balancer::with_options(Shared::new(cluster.clone()), options).unwrap();
        for (key, excluded) in calls {
            let exclude = &["n1", "n0", "n2"][..excluded];
            let picked = cluster.lookup_bounded(key, &loads, options, exclude);
            prop_assert_eq!(picked.clone().map(|node| node.name().into()), balancer.acquire_excluding(key, exclude));
            if let Ok(node) = picked {
                loads[node.index() as usize] += 1.0;
            }
        }
    }
}

#[test]
fn reported_loads_may_be_fractions_or_missing_or_above_max_load() {
    let (cluster, plain) = (Cluster::new(["a", "b", "c"]).unwrap(), BalancerOptions::default().factor(1.0));
    let key = (0..).find(|&key: &u64| cluster.replicas(key, 3).unwrap() == ["a", "b", "c"]).unwrap();
    let pick = |loads: &[f64], options| cluster.lookup_bounded(key, loads, options, &[]).map(|node| node.name());
    assert_eq!([pick(&[1.49, 1.0, 1.0], plain), pick(&[1.5, 1.0, 1.0], plain)], [Ok("a"), Ok("b")]);
    assert_eq!(
        [pick(&[], plain), pick(&[9.0, 9.0], plain), pick(&[0.0, 0.0, 0.0, -1.0], plain)],
        ["a", "c", "a"].map(Ok)
    );
    assert_eq!([pick(&[7.9], plain.min_load(8)), pick(&[8.0], plain.min_load(8))], [Ok("a"), Ok("b")]);
    assert_eq!(pick(&[1000.0, 4.0, 3.5], plain.max_load(4)), Ok("c"));
    assert_fails(pick(&[1000.0, 4.0, 4.5], plain.max_load(4)), Overloaded, "max_load 4");
    // Adding 1 to these changes nothing, so no node is below its share.
    assert_eq!([pick(&[2f64.powi(70); 3], plain), pick(&[f64::MAX; 3], plain)], [Ok("a"), Ok("a")]);
    for load in [-0.5, f64::NAN, f64::INFINITY] {
        assert_fails(pick(&[0.0, load], plain), InvalidValue, &format!("node \"b\": load {load:?}"));
    }
    assert_fails(pick(&[], plain.factor(0.5)), InvalidValue, "factor 0.5");
}

#[test]
fn reported_loads_follow_changes_to_the_cluster() {
    let (mut cluster, options) = (Cluster::new(["a"]).unwrap(), BalancerOptions::default().max_load(5));
    let pick = |cluster: &Cluster| cluster.lookup_bounded(0, &[5.0, 4.0], options, &[]).map(|node| node.index());
    assert_fails(pick(&cluster), Overloaded, "max_load 5");
    cluster.add("b").unwrap();
    assert_eq!(pick(&cluster), Ok(1));
    cluster.remove("a").and_then(|()| cluster.mark_down("b")).unwrap();
    assert_fails(pick(&cluster), NoNodes, "no node is active");
}

#[test]
fn reported_loads_give_the_known_answers() {
    let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/bounded-vectors.json")).unwrap();
    for case in vectors["cases"].as_array().unwrap() {
        let nodes: BTreeMap<String, f64> = from_value(case["nodes"].clone()).unwrap();
        // Backwards, so that the order of the indexes is not that of the names.
        let cluster = Cluster::new(nodes.iter().rev().map(|(name, &weight)| (name.as_str(), weight))).unwrap();
        let loads = Vec::from_iter(nodes.keys().rev().map(|name| case["loads"][name].as_f64().unwrap_or(0.0)));
        let mut options = BalancerOptions::default().factor(case["factor"].as_f64().unwrap());
        (options.min_load, options.max_load) = (case["min_load"].as_u64().unwrap(), case["max_load"].as_u64());
        let exclude = Vec::from_iter(case["exclude"].as_array().unwrap().iter().filter_map(Value::as_str));
        let refusal = if case["refusal"] == "no_nodes" { NoNodes } else { Overloaded };
        for (place, key) in vectors["keys"].as_array().unwrap().iter().enumerate() {
            let picked = cluster.lookup_bounded(key.as_str().unwrap(), &loads, options, &exclude);
            let expected = case["answers"][place].as_str().ok_or(refusal);
            assert_eq!(picked.map(|node| node.name()).map_err(|error| error.kind()), expected, "{}", case["about"]);
        }
    }
}
