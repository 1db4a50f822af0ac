//! Bounded loads.

use std::collections::HashMap;
use std::thread;

use dxhash_core::ErrorKind::{InvalidValue, NotAcquired};
use dxhash_core::{Balancer, Cluster, Shared};

use crate::support::{PLACEMENTS, assert_fails, cluster, numbered, random};

/// The rule as the docs word it.
fn expected(cluster: &Cluster, loads: &HashMap<String, u64>, factor: f64, key: u64) -> String {
    let load = |name: &str| loads.get(name).copied().unwrap_or(0) as f64;
    let weight = |name: &str| cluster.node(name).unwrap().weight();
    let active = Vec::from_iter(cluster.shares().unwrap().into_iter().map(|(name, _)| name));
    let (total, weights) = active.iter().fold((0.0, 0.0), |sums, name| (sums.0 + load(name), sums.1 + weight(name)));
    let below_bound = |name: &&str| load(name) < (factor * (total + 1.0) * weight(name) / weights).ceil();
    cluster.replicas(key, usize::MAX).unwrap().into_iter().find(below_bound).unwrap().into()
}

#[test]
fn follows_the_rule_while_nodes_come_and_go() {
    for placement in PLACEMENTS {
        for factor in [1.0, 1.25, 3.0] {
            let shared = Shared::new(cluster(placement, numbered(8).zip([0.1, 0.2, 0.3, 1.0, 1.0, 2.5, 4.0, 0.0])));
            let balancer = Balancer::new(shared.clone(), factor).unwrap();
            let (mut loads, mut held) = (HashMap::new(), Vec::<String>::new());
            for r in random(5).take(3000) {
                let (pick, name) = ((r >> 16) as usize, format!("n{}", 1 + (r >> 8) % 7));
                match r % 32 {
                    0 => drop(
                        shared.update(|next| if next.contains(&name) { next.remove(&name) } else { next.add(&name) }),
                    ),
                    1 => drop(shared.update(|next| next.mark_down(&name))),
                    2 => drop(shared.update(|next| next.mark_up(&name))),
                    3..14 if !held.is_empty() => {
                        let name = held.swap_remove(pick % held.len());
                        balancer.release(&name).unwrap();
                        *loads.get_mut(&name).unwrap() -= 1;
                    }
                    _ => {
                        let name = balancer.acquire(pick % 5).unwrap();
                        assert_eq!(name, expected(&shared.read(), &loads, factor, pick as u64 % 5));
                        *loads.entry(name.clone()).or_default() += 1;
                        held.push(name);
                    }
                }
            }
            assert!(loads.iter().all(|(name, &load)| balancer.load(name) == load));
        }
    }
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
