//! Every kind of call beside the last release, which is linked into the same program. A second instance of the
//! release shows how much of a difference is noise.
//!
//! It is a program of its own so that both builds have the same callers, and are inlined alike.

use std::hint::black_box;
use std::time::Duration;

use dxhash_bench::inputs::{failures, integer_keys, text_keys};
use dxhash_bench::row;
use dxhash_bench::timing::{PARTS, Pass, batches, each, parts, rates_within, seconds, traffic, whole};

const RELEASE: &str = "the last release";
const ARRAY_CALLS: [&str; 3] = ["single", "batch", "3 replicas"];
const CLUSTER_CALLS: [&str; 7] = ["single", "batch", "3 replicas", "20 replicas", "3 zones", "lease", "acquire"];

#[derive(Clone, Copy)]
struct Array {
    kind: &'static str,
    slots: u32,
    percent: u32,
}

#[derive(Clone, Copy)]
struct Named {
    kind: &'static str,
    nodes: u32,
}

/// The passes of one build. What they use lasts until the program ends.
macro_rules! passes_of {
    ($module:ident, $build:ident) => {
        mod $module {
            use ::$build::*;

            use super::*;

            pub fn array(Array { kind, slots, percent }: Array, keys: &[u64]) -> Vec<Pass<'_>> {
                let sequence = if kind == "crc32c" { Sequence::Crc32c } else { Sequence::Nested };
                let layout = if kind == "bytes" { Layout::Bytes } else { Layout::Bits };
                let mut dx = DxHash::with_options(slots, Options::default().sequence(sequence).layout(layout)).unwrap();
                for id in failures(slots, f64::from(percent) / 100.0) {
                    dx.remove(id).unwrap();
                }
                if kind == "weighted" {
                    dx.set_weight(dx.next_id(0).unwrap(), 0.5).unwrap();
                }
                let dx = &*Box::leak(Box::new(dx));
                vec![
                    each(keys, |&key| dx.lookup(key).unwrap().into()),
                    batches(keys, |keys, out| dx.lookup_many_u64(keys, out).unwrap()),
                    each(keys, |&key| dx.replicas_into(key, black_box(&mut [0; 3])).unwrap() as u64),
                ]
            }

            fn cluster(Named { kind, nodes }: Named) -> Cluster {
                let weight = |node: u32| if kind == "weighted" { f64::from(node % 5 + 1) } else { 1.0 };
                let spec =
                    |node| NodeSpec::new(format!("node-{node}")).weight(weight(node)).zone(format!("z{}", node % 3));
                let options = match kind {
                    "slots" => ClusterOptions::default().placement(Placement::Slots),
                    "partitions" => ClusterOptions::default().partitions(1 << 16),
                    _ => ClusterOptions::default(),
                };
                Cluster::with_options((0..nodes).map(spec), options).unwrap()
            }

            fn balancer(case: Named) -> Balancer {
                Balancer::new(Shared::new(cluster(case)), DEFAULT_FACTOR).unwrap()
            }

            pub fn named(case: Named, keys: &[String]) -> Vec<Pass<'_>> {
                let (cluster, [leases, acquires]) = &*Box::leak(Box::new((cluster(case), [case; 2].map(balancer))));
                let in_flight = 4 * case.nodes as usize;
                vec![
                    each(keys, |key| black_box(cluster.lookup(key).unwrap()).len() as u64),
                    parts(keys, |keys| black_box(cluster.lookup_many(keys).unwrap()).len() as u64),
                    each(keys, |key| cluster.replicas_into(key, black_box(&mut [0; 3])).unwrap() as u64),
                    each(keys, |key| cluster.replicas_into(key, black_box(&mut [0; 20])).unwrap() as u64),
                    each(keys, |key| cluster.replicas_spread_zones_into(key, black_box(&mut [0; 3])).unwrap() as u64),
                    traffic(keys, in_flight, |key| leases.lease(key).unwrap(), drop),
                    traffic(
                        keys,
                        in_flight,
                        |key| acquires.acquire(key).unwrap(),
                        |name| acquires.release(&name).unwrap(),
                    ),
                ]
            }

            /// The seconds that so many threads take to lease for all keys, with four leases a node open in all.
            pub fn leases_on_threads(case: Named, keys: &[String], threads: usize) -> f64 {
                let (balancer, in_flight) = (balancer(case), 4 * case.nodes as usize / threads);
                let work = |keys| whole(traffic(keys, in_flight, |key| balancer.lease(key).unwrap(), drop));
                let shares = keys.chunks(keys.len() / threads / PARTS * PARTS);
                seconds(|| std::thread::scope(|scope| shares.for_each(|keys| drop(scope.spawn(move || work(keys)))))).1
            }
        }
    };
}
passes_of!(dxhash_core, dxhash_core);
#[cfg(feature = "last-release")]
passes_of!(last_release, last_release);
// Today's core stands in, so that this file can be linted where there is no history.
#[cfg(not(feature = "last-release"))]
passes_of!(last_release, dxhash_core);

/// The rates of one call in one case: of this build, of the release, and of its second instance.
struct Timed {
    call: &'static str,
    case: String,
    rates: Vec<f64>,
}

fn compare(case: &str, calls: &[&'static str], keys: usize, builds: [Vec<Pass<'_>>; 3]) -> Vec<Timed> {
    let mut builds = builds.map(Vec::into_iter);
    Vec::from_iter(calls.iter().map(|&call| {
        let mut passes = builds.each_mut().map(|passes| passes.next().unwrap());
        Timed { call, case: case.to_owned(), rates: rates_within(Duration::from_millis(300), keys, &mut passes) }
    }))
}

/// For each call, the case in which this build does worst, and that in which the release does worst beside itself.
fn report(class: &str, calls: &[&str], timed: &[Timed]) {
    for call in calls {
        let worst = |build: usize| {
            let ratio = |one: &Timed| one.rates[build] / one.rates[1];
            timed.iter().filter(|one| one.call == *call).min_by(|a, b| ratio(a).total_cmp(&ratio(b))).unwrap()
        };
        let Timed { case, rates, .. } = worst(0);
        row("released", &format!("{class}: {call}|worst: {case}"), rates[0], (RELEASE, rates[1]), Some(0.95));
        let Timed { case, rates, .. } = worst(2);
        row("noise", &format!("{class}: {call}|worst: {case}"), rates[2], ("itself", rates[1]), None);
    }
}

fn on_one_thread() {
    let (integers, texts) = (&integer_keys()[..1 << 17], &text_keys()[..1 << 14]);
    let large =
        ["nested", "crc32c", "bytes", "weighted"].map(|kind| [100, 90, 10].map(|percent| (kind, 1 << 20, percent)));
    let small = [20, 70, 700, 1000].map(|slots| [100, 90, 50].map(|percent| ("nested", slots, percent)));
    let mut timed = Vec::new();
    for (kind, slots, percent) in large.into_iter().chain(small).flatten() {
        let builds = [dxhash_core::array, last_release::array, last_release::array];
        let passes = builds.map(|build| build(Array { kind, slots, percent }, integers));
        timed.extend(compare(
            &format!("{slots} slots, {kind}, {percent}% active"),
            &ARRAY_CALLS,
            integers.len(),
            passes,
        ));
    }
    report("`DxHash`", &ARRAY_CALLS, &timed);

    timed.clear();
    for kind in ["names", "weighted", "slots", "partitions"] {
        for nodes in [10, 100, 1000] {
            let builds = [dxhash_core::named, last_release::named, last_release::named];
            let passes = builds.map(|build| build(Named { kind, nodes }, texts));
            timed.extend(compare(&format!("{nodes} nodes, {kind}"), &CLUSTER_CALLS, texts.len(), passes));
        }
    }
    report("`Cluster`", &CLUSTER_CALLS, &timed);
}

/// The two builds take turns at whole passes, and each keeps its median. The rate is that of all threads together.
fn on_threads() {
    let keys = text_keys();
    for nodes in [100, 1000] {
        for threads in [1, 2, 8] {
            let builds = [dxhash_core::leases_on_threads, last_release::leases_on_threads];
            let turns = Vec::from_iter(
                (0..15).map(|_| builds.map(|build| build(Named { kind: "names", nodes }, &keys, threads))),
            );
            let [ours, theirs] = [0, 1].map(|build| {
                let mut times = Vec::from_iter(turns.iter().map(|turn| turn[build]));
                times.sort_by(f64::total_cmp);
                keys.len() as f64 / times[times.len() / 2] / 1e6
            });
            row("threads", &format!("{nodes} names|{threads}"), ours, (RELEASE, theirs), Some(0.95));
        }
    }
}

fn main() {
    match std::env::args().nth(1).as_deref() {
        _ if !cfg!(feature = "last-release") => panic!("this build lacks the last release: use bench/run"),
        Some("released") => on_one_thread(),
        Some("threads") => on_threads(),
        _ => panic!("the argument is `released` or `threads`"),
    }
}
