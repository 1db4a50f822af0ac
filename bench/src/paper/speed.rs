//! Lookup rates, in millions of keys a second.

use std::thread;

use dxhash_core::{DxHash, Options, Shared};

use super::{point, variants};
use crate::contenders::{Boxed, array, batch, dxhash, peers, plain_anchor};
use crate::heap::measured;
use crate::inputs::{KEYS, integer_keys};
use crate::timing::{Pass, each, rates, seconds, whole};

fn race(experiment: &str, x: f64, keys: &[u64], singles: &[(&str, Boxed)], batched: Option<&DxHash>) {
    let mut passes = Vec::from_iter(singles.iter().map(|(_, contender)| contender.pass(keys)));
    passes.extend(batched.map(|dx| batch(dx, keys)));
    let names = singles.iter().map(|(name, _)| *name).chain(["dxhash nested batch"]);
    names.zip(rates(keys.len(), &mut passes)).for_each(|(name, rate)| point(experiment, name, x, rate));
}

fn ours(nodes: u32, active: f64) -> Vec<(&'static str, Boxed)> {
    variants().map(|(name, options)| (name, dxhash(array(nodes, active, options)))).into()
}

/// The large peers take long to build, so their memory and build times are taken here too.
pub fn by_size() {
    let keys = integer_keys();
    for nodes in [1000, 10_000, 100_000, 1_000_000, 10_000_000] {
        let mut singles = ours(nodes, 1.0);
        for (name, build) in peers(nodes) {
            let ((peer, bytes), time) = seconds(|| measured(|| build(nodes)));
            super::costs::of_built_peer(name, nodes, bytes, time);
            singles.push((name, peer));
        }
        race("rate_by_size", nodes.into(), &keys, &singles, Some(&DxHash::new(nodes).unwrap()));
    }
}

pub fn by_active_ratio() {
    let keys = integer_keys();
    for (experiment, nodes) in [("rate_by_ratio_1e6", 1_000_000), ("rate_by_ratio_1e7", 10_000_000)] {
        for active in [1.0, 0.9, 0.7, 0.5, 0.3, 0.1] {
            let mut singles = ours(nodes, active);
            singles.push(("AnchorHash (plain)", plain_anchor(nodes, active)));
            race(experiment, active, &keys, &singles, Some(&array(nodes, active, Options::default())));
        }
    }
}

pub fn around_shrink() {
    let keys = &integer_keys()[..KEYS / 16];
    for active in [0.1, 0.01, 0.001] {
        let before = array(1_000_000, active, Options::default());
        let mut after = before.clone();
        after.compact().unwrap();
        let singles = [
            ("dxhash nested before", dxhash(before)),
            ("dxhash nested after", dxhash(after)),
            ("AnchorHash (plain)", plain_anchor(1_000_000, active)),
        ];
        race("shrink", active, keys, &singles, None);
    }
}

/// Threads must run at the same time, so this is the best of 20 whole passes and not of their parts.
fn rate_on<'a>(threads: usize, pass: impl Fn() -> Pass<'a> + Sync) -> f64 {
    let together =
        || thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(|| [(); 4].map(|()| whole(pass()))))));
    (0..20).map(|_| (4 * KEYS * threads) as f64 / seconds(together).1 / 1e6).fold(0.0, f64::max)
}

pub fn on_threads() {
    let (keys, dx) = (integer_keys(), DxHash::new(1_000_000).unwrap());
    let shared = Shared::new(dx.clone());
    for threads in [1, 2] {
        for (name, rate) in [
            ("dxhash nested", rate_on(threads, || each(&keys, |&key| dx.lookup(key).unwrap().into()))),
            ("dxhash nested batch", rate_on(threads, || batch(&dx, &keys))),
            (
                "Shared::with, each key",
                rate_on(threads, || each(&keys, |&key| shared.with(|dx| dx.lookup(key).unwrap().into()))),
            ),
            (
                "Shared::read, each key",
                rate_on(threads, || each(&keys, |&key| shared.read().lookup(key).unwrap().into())),
            ),
        ] {
            point("threads", name, threads, rate);
        }
    }
}
