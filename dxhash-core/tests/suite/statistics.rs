//! Balance, shares and search lengths against the paper's formulas. Keys are fixed.

use dxhash_core::{DxHash, Options, Sequence};

use crate::support::{PLACEMENTS, SEQUENCES, cluster, keys, numbered, random_weights};

/// Fails if Pearson's statistic is over four standard deviations above its mean.
#[track_caller]
fn assert_proportional(counts: &[usize], weights: &[f64]) {
    let scale = counts.iter().sum::<usize>() as f64 / weights.iter().sum::<f64>();
    let cells = || counts.iter().zip(weights).map(|(&count, weight)| (count as f64, weight * scale));
    assert!(cells().all(|(count, expected)| expected > 0.0 || count == 0.0));
    let active = || cells().filter(|&(_, expected)| expected > 0.0);
    let statistic: f64 = active().map(|(count, expected)| (count - expected).powi(2) / expected).sum();
    let freedom = (active().count() - 1) as f64;
    assert!(statistic < freedom + 4.0 * (2.0 * freedom).sqrt(), "{statistic} with {freedom} degrees of freedom");
}

fn tally(ids: impl IntoIterator<Item = u32>, len: usize) -> Vec<usize> {
    let mut counts = vec![0; len];
    ids.into_iter().for_each(|id| counts[id as usize] += 1);
    counts
}

#[test]
fn loads_follow_the_weights() {
    for sequence in SEQUENCES {
        for weights in
            [vec![1.0; 1000], random_weights(1024, 0.1, false), random_weights(300, 0.8, true), vec![1e-3, 3e-3, 2e-3]]
        {
            let dx = DxHash::from_weights(&weights, Options::default().sequence(sequence)).unwrap();
            assert_proportional(&tally(dx.lookup_many(keys(300_000)).unwrap(), weights.len()), &weights);
        }
    }
}

#[test]
fn nested_spreads_patterned_keys() {
    let dx = DxHash::new(1024).unwrap();
    for shift in [0, 20, 32, 44] {
        assert_proportional(&tally(dx.lookup_many((0..200_000u64).map(|i| i << shift)).unwrap(), 1024), &[1.0; 1024]);
    }
}

#[test]
fn a_failed_nodes_keys_spread_over_the_rest() {
    let dx = DxHash::new(24).unwrap();
    let pairs = (0..200_000).map(|key| dx.replicas(key, 2).unwrap()).map(|ids| ids[0] * 24 + ids[1]);
    let weights = Vec::from_iter((0..24 * 24).map(|pair| f64::from(pair / 24 != pair % 24)));
    assert_proportional(&tally(pairs, weights.len()), &weights);
}

#[test]
fn mean_search_length_is_slots_over_total_weight() {
    for sequence in SEQUENCES {
        for (active, fractions) in [(1.0, false), (0.5, false), (0.1, false), (0.9, true)] {
            let weights = random_weights(1024, active, fractions);
            let dx = DxHash::from_weights(&weights, Options::default().sequence(sequence)).unwrap();
            let formula = 1024.0 / weights.iter().sum::<f64>();
            let mean = keys(100_000).into_iter().map(|key| dx.search_length(key).unwrap()).sum::<u64>() as f64 / 1e5;
            assert!((dx.expected_search_length() / formula - 1.0).abs() < 1e-9);
            assert!((mean / formula - 1.0).abs() < 0.012, "{mean} against {formula}");
        }
    }
}

#[test]
fn scale_moves_half_the_keys_with_crc32c() {
    let mut dx = DxHash::with_options(1024, Options::default().sequence(Sequence::Crc32c)).unwrap();
    let before = dx.lookup_many(keys(100_000)).unwrap();
    dx.scale().unwrap();
    let moved = before.iter().zip(dx.lookup_many(keys(100_000)).unwrap()).filter(|(a, b)| *a != b).count();
    assert!((49_000..51_000).contains(&moved), "{moved}");
}

#[test]
fn named_nodes_get_their_shares() {
    for placement in PLACEMENTS {
        let weights = Vec::from_iter((0..40).map(|i| f64::from(i % 9) * 0.6));
        let cluster = cluster(placement, numbered(40).zip(weights.clone()));
        let texts = Vec::from_iter((0..200_000).map(|i| format!("user:{i}")));
        let owners = cluster.lookup_many(&texts).unwrap().into_iter().map(|name| name[1..].parse().unwrap());
        assert_proportional(&tally(owners, 40), &weights);
    }
}
