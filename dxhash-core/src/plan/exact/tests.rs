//! The solver's shortcuts, which otherwise only large problems reach. Each solution also asserts its own proof.

use super::counts::{even_quotas, spread};
use super::matching::Matching;
use crate::primitives::mix;

fn matching(items: u32, copies: u32, zone_sizes: &[u32], weights: &[f64]) -> Matching {
    let mut zones = spread(zone_sizes.iter().copied(), copies).unwrap();
    let quotas = even_quotas(weights, &mut zones, items, copies).unwrap();
    Matching::of_copies(&quotas, &zones, items, copies).unwrap()
}

/// A small problem, with uneven weights and zones. Every other one has a previous plan.
struct Case {
    seed: u64,
}

impl Case {
    fn below(&self, limit: u64, what: u64) -> u32 {
        (mix(mix(self.seed) ^ what) % limit) as u32
    }

    fn matching(&self) -> Matching {
        // The first zone alone has room for all copies.
        let size = |zone: u64| if zone == 0 { 5 + self.below(30, 2) } else { 1 + self.below(12, 10 + zone) };
        let sizes = Vec::from_iter((0..=self.below(5, 3).into()).map(size));
        let nodes = 0..sizes.iter().sum::<u32>();
        let weights = Vec::from_iter(nodes.map(|node| f64::from(1 + self.below(3, 100 + u64::from(node)))));
        matching(20 + self.below(100, 0), 1 + self.below(4, 1), &sizes, &weights)
    }

    fn solve(&self, matching: Matching) -> Solution {
        let draw = |item, node| mix(mix(self.seed) ^ (u64::from(item + 1) << 32 | u64::from(node)));
        let kept = self.seed.is_multiple_of(2).then_some(|item, node| draw(item, node).is_multiple_of(8));
        let cost = |item, node| (draw(item, node) >> 24) as i64;
        let mut pairs = Vec::new();
        let restarts = matching.solve(kept, cost, |item, node| pairs.push([item, node])).unwrap();
        pairs.sort_unstable();
        Solution { pairs, restarts }
    }
}

struct Solution {
    pairs: Vec<[u32; 2]>,
    restarts: u32,
}

#[test]
fn restarts_change_no_answer() {
    let mut restarts = Vec::new();
    for seed in 0..200 {
        let case = Case { seed };
        let mut hasty = case.matching();
        hasty.long_pass = |_| 0;
        let [usual, hasty] = [case.matching(), hasty].map(|matching| case.solve(matching));
        assert_eq!(usual.restarts, 0, "seed {seed}");
        assert_eq!(hasty.pairs, usual.pairs, "seed {seed}");
        restarts.push(hasty.restarts);
    }
    assert!(restarts.iter().filter(|&&count| count >= 2).count() >= 100, "{restarts:?}");
}

#[test]
fn pricing_whole_zones_changes_no_answer() {
    let cases = (0..200).map(|seed| Case { seed });
    let cases = Vec::from_iter(cases.filter(|case| !case.matching().network.zone_of.is_empty()));
    assert!(cases.len() >= 100, "{}", cases.len());
    for case in cases {
        let mut by_nodes = case.matching();
        by_nodes.network.zone_of.clear();
        assert_eq!(case.solve(case.matching()).pairs, case.solve(by_nodes).pairs, "seed {}", case.seed);
    }
}

#[test]
fn a_zone_that_holds_nearly_every_item_makes_no_pass_long() {
    let restarts = |prices_zones: bool| {
        let mut matching = matching(2048, 3, &[20, 10, 5, 3, 2], &[1.0; 40]);
        matching.long_pass = |network| network.links.len() as u64;
        if !prices_zones {
            matching.network.zone_of.clear();
        }
        Case { seed: 1 }.solve(matching).restarts
    };
    assert_eq!(restarts(true), 0);
    assert!(restarts(false) > 0);
}
