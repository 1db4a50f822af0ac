//! Every kernel that this CPU has, run directly against the reference.

use std::collections::HashMap;

use dxhash_core::internal::Kernel;
use dxhash_core::{Cluster, ClusterOptions, DxHash, Layout, NodeSpec, Options, Placement};
use xxhash_rust::xxh3::xxh3_64;

use crate::model::{SlotModel, names_ranking};
use crate::reference::{draw, hash, mix, nested};
use crate::support::{
    SEQUENCES, assert_ranks, cluster, in_passes, keys, members, numbered, random, random_weights, reference_of,
};

/// Every length of a short batch, and then those around the start of long ones, and around their blocks.
fn lengths() -> impl Iterator<Item = usize> {
    (0..=130).chain([319, 320, 321, 327, 511, 512, 513, 528, 1023, 1025, 1100])
}

/// A run under emulation names the kernel that it is for, so that it cannot pass without it.
#[test]
fn the_chosen_kernel_is_the_best_or_the_one_asked_for() {
    let best = Kernel::available().next().unwrap().name();
    assert_eq!(dxhash_core::kernel(), std::env::var("DXHASH_KERNEL").as_deref().unwrap_or(best));
    let last = if cfg!(target_feature = "simd128") { "simd128" } else { "portable" };
    assert_eq!(Kernel::available().last().unwrap().name(), last);
}

/// All that this CPU has, unless one is asked for: emulation is slow, and the others also run without it.
fn kernels() -> impl Iterator<Item = Kernel> {
    let asked_for = std::env::var("DXHASH_KERNEL").ok();
    Kernel::available().filter(move |kernel| asked_for.as_deref().is_none_or(|name| name == kernel.name()))
}

fn check_array(mut dx: DxHash, keys: &[u64]) {
    let reference = reference_of(&dx);
    let expected: Vec<u32> = keys.iter().map(|&key| reference.ranking(key, 1)[0]).collect();
    let rankings = Vec::from_iter(
        keys.iter().zip([2, 3, 5, 16, 17, 70].repeat(4)).map(|(&key, count)| (key, reference.ranking(key, count))),
    );
    for kernel in kernels() {
        dx.set_kernel(kernel);
        for (key, ranking) in &rankings {
            assert_eq!(dx.replicas(*key, ranking.len()).unwrap(), *ranking, "{} {dx:?}", kernel.name());
            assert_eq!(Vec::from_iter(dx.ranking(*key).take(ranking.len())), *ranking);
            let mut heard = ranking.iter();
            let last = dx.lookup_if(*key, |id| heard.next() != Some(&id) || heard.len() == 0);
            assert_eq!((last.unwrap(), heard.len()), (ranking.last().copied(), 0));
        }
        let singles: Vec<u32> = keys.iter().map(|&key| dx.lookup(key).unwrap()).collect();
        assert_eq!(singles, expected, "{} single, {dx:?}", kernel.name());
        for len in lengths().filter(|&len| len < keys.len()).chain([keys.len()]) {
            // Each batch has other keys, which start at every alignment.
            let start = 37 * len % (keys.len() - len + 1);
            let mut out = vec![u32::MAX; len];
            dx.lookup_many_u64(&keys[start..][..len], &mut out).unwrap();
            assert_eq!(out, expected[start..][..len], "{} batch of {len}, {dx:?}", kernel.name());
        }
    }
}

fn check_weights(weights: &[f64], keys: &[u64]) {
    for sequence in SEQUENCES {
        for layout in [Layout::Bits, Layout::Bytes] {
            check_array(
                DxHash::from_weights(weights, Options::default().sequence(sequence).layout(layout)).unwrap(),
                keys,
            );
        }
    }
}

#[test]
fn arrays_without_holes() {
    for nodes in [1, 2, 3, 10, 100, 128, 129, 1000, 1024, 5000] {
        check_weights(&vec![1.0; nodes], &keys(1200));
    }
    // Enough keys to sieve in several chunks, and runs of one key, which hit or miss all together.
    let runs = keys(60).into_iter().flat_map(|key| [key; 70]);
    check_array(DxHash::new(880).unwrap(), &Vec::from_iter(keys(17_000).into_iter().chain(runs)));
}

/// A vector holds 8 or 16 visits to the top level, and a small array's sequence can end early.
#[test]
fn rankings_of_arrays_without_holes() {
    for nodes in [3, 5, 9, 17, 100, 1000, 70_000u32] {
        let (mut dx, span) = (DxHash::new(nodes).unwrap(), nodes.next_power_of_two());
        let on_top = |key: u64| nested(hash(key, 0), span).take(20).filter(|probe| probe.0 >= span / 2).count();
        let keys = Vec::from_iter((0..400).chain((0..).filter(|&key| on_top(key) >= 17).take(30)));
        let reference = reference_of(&dx);
        let rankings = Vec::from_iter(keys.iter().map(|&key| reference.ranking(key, 20)));
        for kernel in kernels() {
            dx.set_kernel(kernel);
            for (&key, ranking) in keys.iter().zip(&rankings) {
                for count in [3, 7, 20].map(|count| ranking.len().min(count)) {
                    assert_eq!(dx.replicas(key, count).unwrap(), ranking[..count], "{} {dx:?}", kernel.name());
                }
                let mut heard = Vec::new();
                let hear = |id| {
                    heard.push(id);
                    heard.len() == ranking.len()
                };
                dx.lookup_if(key, hear).unwrap();
                assert_eq!(heard, *ranking, "{} {dx:?}", kernel.name());
            }
        }
    }
}

#[test]
fn arrays_with_holes() {
    for (slots, active) in [(7, 0.5), (64, 0.1), (256, 0.5), (257, 0.9), (512, 0.97), (4096, 0.3), (4096, 0.1)] {
        check_weights(&random_weights(slots, active, false), &keys(1200));
    }
}

/// A burst fetches from an array of up to 64 words by shuffles, with a routine for each size.
#[test]
fn arrays_of_each_size_that_a_burst_fetches_from() {
    for slots in [8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096] {
        for (active, fractions) in [(0.99, false), (0.85, false), (1.0, true)] {
            let weights = random_weights(slots, active, fractions);
            for layout in [Layout::Bits, Layout::Bytes] {
                check_array(DxHash::from_weights(&weights, Options::default().layout(layout)).unwrap(), &keys(300));
            }
        }
    }
}

/// A span that is little more than half filled has routines of its own, for few holes and for many.
#[test]
fn arrays_with_holes_and_a_nearly_empty_top_level() {
    for slots in [5, 9, 20, 40, 70, 300, 700] {
        for out in [1, slots / 10, slots / 5, slots / 2] {
            let mut weights = vec![1.0; slots];
            (0..out).for_each(|hole| weights[(slots - 2) * (hole + 1) / out] = 0.0);
            for layout in [Layout::Bits, Layout::Bytes] {
                check_array(DxHash::from_weights(&weights, Options::default().layout(layout)).unwrap(), &keys(1500));
            }
        }
    }
}

#[test]
fn weighted_arrays() {
    for (slots, active) in [(3, 1.0), (100, 0.7), (4096, 1.0), (2000, 0.2)] {
        check_weights(&random_weights(slots, active, true), &keys(1200));
    }
}

#[test]
fn arrays_that_overflow_counters_or_reach_the_race() {
    for weights in [&[0.0, 0.06, 0.08][..], &[0.07, 0.07], &[1e-9; 5], &random_weights(1024, 0.02, false)] {
        check_weights(weights, &keys(600));
    }
    // These are just heavy enough for the batches of `crc32c`, and one key in 35 outlasts that sequence's 16 probes.
    check_weights(&[0.2, 0.2], &keys(600));
    for span in [4, 8, 16, 32, 64, 128] {
        let mut weights = vec![0.0; span];
        (weights[1], weights[span - 1]) = (1.0, 1.0);
        check_weights(&weights, &keys(600));
    }
}

/// The key whose hash is `h`.
fn key_for(h: u64, seed: u64) -> u64 {
    let z = (h ^ h >> 31 ^ h >> 62).wrapping_mul(0x3196_42b2_d24d_8ec3);
    let z = (z ^ z >> 27 ^ z >> 54).wrapping_mul(0x96de_1b17_3f11_9089);
    let key = z ^ z >> 30 ^ z >> 60 ^ mix(seed.wrapping_add(0x9e37_79b9_7f4a_7c15));
    assert_eq!(hash(key, seed), h);
    key
}

/// A float finds a key's level, and would round a run of more than 24 ones up to the next.
#[test]
fn large_spans_and_the_edges_of_levels() {
    let seed = 0xfedc_ba98_7654_3210;
    let edges = (0..28).flat_map(|level| [(1 << level) - 1, 1 << level]).map(|coins| key_for(7 << 32 | coins, seed));
    let keys = Vec::from_iter(edges.chain(keys(1200)));
    for nodes in [(1 << 24) - 12345, (1 << 25) - 12345, (1 << 26) - 12345, 5 << 23] {
        let mut dx = DxHash::with_options(nodes, Options::default().seed(seed)).unwrap();
        let first = |&key: &u64| nested(hash(key, seed), 1 << 26).find(|&(slot, _)| slot < nodes).unwrap().0;
        let expected: Vec<u32> = keys.iter().map(first).collect();
        for kernel in kernels() {
            dx.set_kernel(kernel);
            assert_eq!(dx.lookup_many(keys.iter().copied()).unwrap(), expected, "{} {dx:?}", kernel.name());
            assert!(keys.iter().map(|&key| dx.lookup(key).unwrap()).eq(expected.iter().copied()));
            for (keys, expected) in keys.chunks(29).zip(expected.chunks(29)) {
                assert_eq!(dx.lookup_many(keys.iter().copied()).unwrap(), expected, "{} {dx:?}", kernel.name());
            }
        }
    }
}

fn check_race(mut cluster: Cluster, keys: &[u64]) {
    let members = members(&cluster);
    let rankings = Vec::from_iter(keys.iter().map(|&key| names_ranking(&members, 0, key)));
    let expected = Vec::from_iter(rankings.iter().map(|ranking| ranking[0]));
    for kernel in kernels() {
        cluster.set_kernel(kernel);
        for ((&key, ranking), count) in keys.iter().zip(&rankings).zip([3, 8, 24].into_iter().cycle()) {
            assert_eq!(cluster.replicas(key, count).unwrap(), ranking[..count.min(ranking.len())], "{}", kernel.name());
        }
        let singles: Vec<&str> = keys.iter().map(|&key| cluster.lookup(key).unwrap()).collect();
        assert_eq!(singles, expected, "{} {cluster:?}", kernel.name());
        assert_eq!(cluster.lookup_many(keys.iter().copied()).unwrap(), expected, "{} {cluster:?}", kernel.name());
    }
}

#[test]
fn races_of_equal_and_mixed_weights() {
    for nodes in [1, 2, 3, 7, 8, 9, 15, 16, 17, 33, 100, 1000, 4096, 32_768, 32_769] {
        let keys = keys((20_000 / nodes).clamp(3, 1000).max(if nodes < 5000 { 40 } else { 0 }));
        let weights: [fn(u64) -> f64; 3] = [|_| 2.5, |r| (r % 5 + 1) as f64, |r| 10f64.powi((r % 25) as i32 - 9)];
        for weight in weights {
            check_race(Cluster::new(numbered(nodes).zip(random(1).map(weight))).unwrap(), &keys);
        }
    }
}

/// A long batch lists the names of a small cluster first, in which some indexes are free.
#[test]
fn batches_of_names_around_128_indexes() {
    for nodes in [127, 128, 129] {
        let mut cluster = Cluster::new(numbered(nodes)).unwrap();
        numbered(nodes).step_by(5).for_each(|name| cluster.remove(&name).unwrap());
        check_race(cluster, &keys(700));
    }
}

#[test]
fn short_batches_of_each_placement() {
    let keys = keys(131);
    for (placement, nodes) in [(Placement::Names, 9), (Placement::Names, 300), (Placement::Slots, 40)] {
        for partitions in [None, Some(1000)] {
            let mut options = ClusterOptions::default().placement(placement);
            options.partitions = partitions;
            let mut cluster = Cluster::with_options(numbered(nodes), options).unwrap();
            let members = members(&cluster);
            let mut model = SlotModel::default();
            model.follow(&members);
            let owner = |&key: &u64| {
                let placed = partitions.map_or(key, |count| ((hash(key, 0) >> 32) * u64::from(count)) >> 32);
                match placement {
                    Placement::Names => names_ranking(&members, 0, placed)[0],
                    _ => model.ranking(&members, 0, placed)[0],
                }
            };
            let expected = Vec::from_iter(keys.iter().map(owner));
            for kernel in kernels() {
                cluster.set_kernel(kernel);
                for len in lengths() {
                    let batch = cluster.lookup_many(keys.iter().copied().cycle().take(len)).unwrap();
                    assert!(batch.iter().eq(expected.iter().cycle().take(len)), "{} {len} {cluster:?}", kernel.name());
                }
            }
        }
    }
}

#[test]
fn deep_rankings_over_zones_of_every_shape() {
    let zones: [fn(usize) -> Option<usize>; 4] =
        [|i| Some(i % 3), |i| Some(usize::from(i == 5)), |i| (i > 1).then_some(0), |i| Some(i % 70)];
    let weights: [fn(usize) -> f64; 3] = [|_| 1.0, |i| (i % 4 + 1) as f64 / 4.0, |i| if i == 9 { 50.0 } else { 1e-6 }];
    for (placement, nodes) in [(Placement::Names, 20), (Placement::Names, 200), (Placement::Slots, 150)] {
        for (zone, weight) in zones.into_iter().flat_map(|zone| weights.map(|weight| (zone, weight))) {
            let specs = numbered(nodes).enumerate().map(|(i, name)| {
                let mut spec = NodeSpec::new(name).weight(weight(i));
                spec.zone = zone(i).map(|zone| zone.to_string().into());
                spec
            });
            let (mut cluster, mut model) = (cluster(placement, specs), SlotModel::default());
            let members = members(&cluster);
            if placement == Placement::Slots {
                model.follow(&members);
            }
            for (key, kernel) in (0..).zip(kernels().flat_map(|kernel| [kernel; 2])) {
                cluster.set_kernel(kernel);
                match placement {
                    Placement::Names => assert_ranks(&cluster, key, &names_ranking(&members, 0, key)),
                    _ => assert_ranks(&cluster, key, &model.ranking(&members, 0, key)),
                }
            }
        }
    }
}

#[test]
fn the_leaders_of_zones() {
    for (nodes, zones) in [(5, 3), (17, 2), (100, 3), (100, 63), (100, 64), (1024, 5), (1025, 5)] {
        for weight in [|_| 1.0, |i| (i % 5 + 1) as f64] as [fn(usize) -> f64; 2] {
            let spec = |(i, name), shift: usize| match NodeSpec::new(name).weight(weight(i)) {
                spec if i == 4 => spec,
                spec => spec.zone((i / shift % zones).to_string()),
            };
            let mut cluster = Cluster::new(numbered(nodes).enumerate().map(|node| spec(node, 2))).unwrap();
            cluster.sync(numbered(nodes).enumerate().map(|node| spec(node, 1))).unwrap();
            let members = members(&cluster);
            for (key, count) in (0..30_000 / nodes.max(100) as u64).zip([2, 3, 4, 8].into_iter().cycle()) {
                let expected = in_passes(&cluster, &names_ranking(&members, 0, key));
                for kernel in kernels() {
                    cluster.set_kernel(kernel);
                    assert_eq!(cluster.replicas_spread_zones(key, count).unwrap(), expected[..count.min(nodes)]);
                }
            }
        }
    }
}

#[test]
fn photo_finishes_and_dead_heats() {
    let h = hash(0, 0);
    let mut by_score: HashMap<u32, String> = HashMap::new();
    let mut dead_heat = None;
    for name in numbered(150_000) {
        if let Some(earlier) = by_score.insert(draw(h, xxh3_64(name.as_bytes())), name.clone()) {
            dead_heat = Some([earlier, name]);
        }
    }
    let mut sorted: Vec<_> = by_score.into_iter().collect();
    sorted.sort();
    let close_pairs = sorted.windows(2).step_by(2000).map(|pair| [pair[0].1.clone(), pair[1].1.clone()]);
    for [a, b] in close_pairs.chain([dead_heat.expect("150,000 scores have a collision")]) {
        for (first, second) in [(&a, &b), (&b, &a)] {
            for weight in [1.0, 1.000_001, 1.001] {
                let mut cluster = Cluster::new([(first, weight)]).unwrap();
                cluster.add(second).unwrap();
                check_race(cluster.clone(), &[0; 17]);
                cluster.add(("slow", 1e-9)).unwrap();
                assert_eq!(cluster.replicas(0, 3).unwrap(), names_ranking(&members(&cluster), 0, 0));
                check_race(cluster, &[0; 17]);
            }
        }
    }
}
