//! Where keys go, and how many move.

use dxhash_core::{DxHash, Options};

use super::{point, variants};
use crate::contenders::{self as of, Boxed, Contender};
use crate::inputs::{integer_keys, random};

fn loads(contender: &dyn Contender, nodes: usize, keys: impl Iterator<Item = u64>) -> Vec<f64> {
    let mut loads = vec![0.0; nodes];
    keys.for_each(|key| loads[contender.lookup(key) as usize] += 1.0);
    loads
}

fn moved(before: &dyn Contender, after: &dyn Contender, keys: &[u64]) -> f64 {
    keys.iter().filter(|&&key| before.lookup(key) != after.lookup(key)).count() as f64 / keys.len() as f64
}

/// Every contender with `nodes` nodes, and room for 1,000 where it must be told.
fn field(nodes: u32) -> Vec<(&'static str, Boxed)> {
    let ours = |(name, options): (_, Options)| {
        (name, of::dxhash(DxHash::with_options(nodes, options.capacity(1024)).unwrap()))
    };
    let mut field = Vec::from_iter(variants().into_iter().take(2).map(ours));
    field.extend([
        ("Ring (pingora-ketama)", of::ketama(0..nodes)),
        ("Maglev (maglev)", of::maglev_crate(0..nodes, 100_000)),
        ("AnchorHash (anchorhash)", of::anchorhash_crate(nodes, 1000, &[])),
        ("Jump (jump-consistent-hash)", of::jump(nodes)),
        ("FlipHash (fliphash)", of::flip(nodes)),
    ]);
    field
}

/// The standard deviation of the loads, over that of a perfectly random choice.
pub fn balance() {
    const KEYS: usize = 100_000_000;
    let mut field = field(1000);
    field.extend([
        ("Ring (plain, 10 points)", of::plain_ring(1000, 10)),
        ("Ring (plain, 1000 points)", of::plain_ring(1000, 1000)),
        ("Maglev (plain, 10 entries)", of::plain_maglev(1000, 10_000)),
        ("Maglev (plain, 1000 entries)", of::plain_maglev(1000, 1_000_000)),
    ]);
    let mean = KEYS as f64 / 1000.0;
    for (name, contender) in field {
        let squares: f64 =
            loads(&*contender, 1000, random(0).take(KEYS)).iter().map(|load| (load - mean).powi(2)).sum();
        point("balance", name, 1000, (squares / 1000.0 / (mean * 0.999)).sqrt());
    }
}

pub fn keys_moved_by_growth() {
    let (keys, mut before) = (integer_keys(), field(100));
    for nodes in (200..=1000).step_by(100) {
        let after = field(nodes);
        point("moved", "ideal", nodes, 100.0 / f64::from(nodes));
        for ((name, before), (_, after)) in before.iter().zip(&after) {
            point("moved", name, nodes, moved(&**before, &**after, &keys));
        }
        before = after;
    }
}

/// A full array gains one node, and so scales.
pub fn keys_moved_by_scale() {
    let keys = integer_keys();
    for nodes in [16, 1024, 65_536] {
        point("scale", "ideal", nodes, 1.0 / f64::from(nodes + 1));
        for (name, options) in variants().into_iter().take(2) {
            let before = DxHash::with_options(nodes, options).unwrap();
            let mut after = before.clone();
            after.add().unwrap();
            point("scale", name, nodes, moved(&*of::dxhash(before), &*of::dxhash(after), &keys));
        }
    }
}

/// What each survivor of 100 nodes takes of a failed node's keys, over an even share, the most first.
pub fn keys_of_a_failed_node() {
    const FAILED: u32 = 37;
    let survivors = || (0..100).filter(|&node| node != FAILED);
    let ours = |options: Options| {
        let mut dx = DxHash::with_options(100, options.capacity(1024)).unwrap();
        dx.remove(FAILED).unwrap();
        of::dxhash(dx)
    };
    let after = [
        ours(variants()[0].1),
        ours(variants()[1].1),
        of::ketama(survivors()),
        of::maglev_crate(survivors(), 100_000),
        of::anchorhash_crate(100, 1000, &[FAILED]),
    ];
    for ((name, before), after) in field(100).into_iter().zip(after) {
        let mut taken = loads(&*after, 100, random(0).take(50_000_000).filter(|&key| before.lookup(key) == FAILED));
        taken.sort_by(|a, b| b.total_cmp(a));
        let even = taken.iter().sum::<f64>() / 99.0;
        (1..).zip(&taken[..99]).for_each(|(rank, keys)| point("failure", name, rank, keys / even));
    }
}

/// Half of 1,024 nodes have weight 1, and half a lower one.
pub fn weights() {
    const KEYS: usize = 100_000_000;
    for weight in [0.1, 0.3, 0.5, 0.7, 0.9] {
        point("weighted_load", "formula", weight, weight / (1.0 + weight));
        point("weighted_search", "formula", weight, 2.0 / (1.0 + weight));
        for (name, options) in variants().into_iter().take(2) {
            let dx = DxHash::from_weights(&[[1.0; 512], [weight; 512]].concat(), options).unwrap();
            let probes: u64 = random(0).take(KEYS / 5).map(|key| dx.search_length(key).unwrap()).sum();
            point("weighted_search", name, weight, probes as f64 / (KEYS / 5) as f64);
            let light = loads(&*of::dxhash(dx), 1024, random(0).take(KEYS))[512..].iter().sum::<f64>();
            point("weighted_load", name, weight, light / KEYS as f64);
        }
    }
}
