//! Helpers that several test modules use.

use dxhash_core::{
    Cluster, ClusterOptions, DxHash, ErrorKind, NodeSpec, Placement, Plan, PlanOptions, Result, Sequence,
};
use proptest::test_runner::{Config, RngSeed};

use crate::model::Members;
use crate::reference::{self, Array, mix};

pub const SEQUENCES: [Sequence; 2] = [Sequence::Nested, Sequence::Crc32c];
pub const PLACEMENTS: [Placement; 2] = [Placement::Names, Placement::Slots];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1228), failure_persistence: None, ..Config::default() }
}

/// Random-looking numbers that are the same in every run.
pub fn random(stream: u64) -> impl Iterator<Item = u64> {
    (1u64..).map(move |i| mix(mix(stream).wrapping_add(i.wrapping_mul(0x9e37_79b9_7f4a_7c15))))
}

/// Seeded choices for a history.
pub struct Dice(Box<dyn Iterator<Item = u64>>);

impl Dice {
    pub fn new(stream: u64) -> Self {
        Self(Box::new(random(stream)))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.0.next().unwrap() % limit as u64) as usize
    }

    pub fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// The exponential of a normal number with this deviation.
    pub fn lognormal(&mut self, sigma: f64) -> f64 {
        let [radius, angle] = [(); 2].map(|()| (self.below(1 << 30) as f64 + 0.5) / (1 << 30) as f64);
        (sigma * (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * angle).cos()).exp()
    }
}

/// Nodes `n0`, `n1` and so on, which take the zones in turn.
pub fn zoned(nodes: usize, zones: usize) -> Cluster {
    Cluster::new(numbered(nodes).enumerate().map(|(i, name)| NodeSpec::new(name).zone(format!("z{}", i % zones))))
        .unwrap()
}

pub fn options<'a>() -> PlanOptions<'a> {
    PlanOptions::default()
}

/// The serving nodes of each item.
pub fn rows(plan: &Plan) -> Vec<Vec<&str>> {
    plan.rows().map(|row| row.serving().collect()).collect()
}

pub fn keys(count: usize) -> Vec<u64> {
    random(0).take(count).collect()
}

/// `len` weights, of which about `active` are not 0; with `fractions`, most are below 1.
pub fn random_weights(len: usize, active: f64, fractions: bool) -> Vec<f64> {
    let weight = |r: u64| match (r >> 32) as f64 / 2f64.powi(32) < active {
        false => 0.0,
        true if fractions => (r % 8 + 1) as f64 / 8.0,
        true => 1.0,
    };
    random(len as u64).take(len).map(weight).collect()
}

pub fn reference_of(dx: &DxHash) -> Array {
    Array {
        thresholds: dx.ids().map(|id| (id, reference::threshold(dx.weight(id).unwrap()))).collect(),
        capacity: dx.capacity(),
        seed: dx.seed(),
        crc32c: dx.sequence() == Sequence::Crc32c,
    }
}

pub fn members(cluster: &Cluster) -> Members {
    cluster.nodes().unwrap().into_iter().map(|node| (node.name().into(), (node.weight(), node.is_down()))).collect()
}

pub fn cluster<'a>(placement: Placement, nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Cluster {
    Cluster::with_options(nodes, ClusterOptions::default().placement(placement)).unwrap()
}

pub fn numbered(count: usize) -> impl DoubleEndedIterator<Item = String> {
    (0..count).map(|i| format!("n{i}"))
}

/// The owners of the keys 0 to 1,999.
pub fn owners(cluster: &Cluster) -> Vec<String> {
    cluster.lookup_many(0..2000).unwrap().into_iter().map(String::from).collect()
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error:?} should say {words:?}");
}

pub fn in_passes<'a>(cluster: &Cluster, ranking: &[&'a str]) -> Vec<&'a str> {
    let mut met = std::collections::HashMap::new();
    let mut pass = |zone| *met.entry(zone).and_modify(|earlier| *earlier += 1).or_insert(0);
    let mut spread =
        Vec::from_iter(ranking.iter().map(|&name| (cluster.node(name).unwrap().zone().map_or(0, &mut pass), name)));
    spread.sort_by_key(|&(pass, _)| pass);
    spread.into_iter().map(|(_, name)| name).collect()
}

/// Every way to read a key's ranking gives this one.
#[track_caller]
pub fn assert_ranks(cluster: &Cluster, key: u64, ranking: &[&str]) {
    assert_eq!(cluster.lookup(key).ok(), ranking.first().copied());
    assert_eq!(Vec::from_iter(cluster.ranking(key).map(|node| node.name())), ranking);
    let spread = in_passes(cluster, ranking);
    for count in [0, 1, 2, 3, 5, 8, 17, 30, 64, 65, usize::MAX] {
        let len = count.min(ranking.len());
        assert_eq!(cluster.replicas(key, count).unwrap(), &ranking[..len], "{key} {cluster:?}");
        assert_eq!(cluster.replicas_spread_zones(key, count).unwrap(), &spread[..len], "{key} {cluster:?}");
    }
    let mut out = [u32::MAX; 4];
    let len = cluster.replicas_spread_zones_into(key, &mut out).unwrap();
    assert!(out[..len].iter().map(|&index| cluster.node_at(index).unwrap().name()).eq(spread.into_iter().take(4)));
    for wanted in [key as usize % 7, usize::MAX] {
        let mut heard = Vec::new();
        let accepted = cluster.lookup_if(key, |node| {
            heard.push(node.name().to_owned());
            heard.len() > wanted
        });
        assert_eq!(accepted.unwrap().map(|node| node.name()), ranking.get(wanted).copied());
        assert_eq!(heard, ranking[..ranking.len().min(wanted.saturating_add(1))]);
    }
}
