//! The README's picture: where text keys go among 100 nodes, beside a ring. It does not depend on the CPU.

use dxhash_core::ClusterOptions;

use crate::contenders::{Field, address, continuum};
use crate::paper::point;

const KEYS: usize = 20_000_000;
const FAILED: u32 = 37;

fn series(experiment: &str, name: &str, mut counts: Vec<f64>) {
    counts.sort_by(|a, b| b.total_cmp(a));
    let mean = counts.iter().sum::<f64>() / counts.len() as f64;
    (1..).zip(counts).for_each(|(rank, count)| point(experiment, name, rank, count / mean));
}

fn compare(name: &str, before: impl Fn(&str) -> u32, after: impl Fn(&str) -> u32) {
    let (mut loads, mut taken) = (vec![0.0; 100], vec![0.0; 100]);
    for key in (0..KEYS).map(|key| format!("user:{key}")) {
        let (from, to) = (before(&key), after(&key));
        loads[from as usize] += 1.0;
        taken[to as usize] += f64::from(from != to);
    }
    taken.remove(FAILED as usize);
    point("ring_moved", name, 100, taken.iter().sum::<f64>() / KEYS as f64);
    series("ring_loads", name, loads);
    series("ring_failure", name, taken);
}

pub fn run() {
    let field = Field { nodes: 100, mixed: false };
    let (before, mut after) = (field.cluster(ClusterOptions::default()), field.cluster(ClusterOptions::default()));
    after.remove(&address(FAILED).to_string()).unwrap();
    compare("dxhash", |key| before.lookup_index(key).unwrap(), |key| after.lookup_index(key).unwrap());

    let (before, after) = (field.ring(), continuum((0..100).filter(|&node| node != FAILED).map(|node| (node, 1))));
    let number = |ring: &pingora_ketama::Continuum, key: &str| crate::contenders::number(ring.node(key.as_bytes()));
    compare("Ring (pingora-ketama)", |key| number(&before, key), |key| number(&after, key));
}
