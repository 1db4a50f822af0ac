//! Measures dxhash beside its peers, and prints CSV. bench/run drives it; docs/benchmarks.md has the method.

mod contenders;
mod heap;
mod paper;
mod plain;
mod ring;
mod targets;

use dxhash_bench::{inputs, timing};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["c-abi", library] => targets::c_abi::run(library),
        ["c-batch", library, percent] => {
            targets::c_abi::print_batch_rate(library, percent.parse().expect("a percentage"))
        }
        ["bursts", library] => targets::bursts::run(library),
        ["maglev"] => targets::maglev::run(),
        ["changes"] => targets::changes::run(),
        ["failures"] => targets::failures::run(),
        ["replicas"] => targets::replicas::run(),
        ["large-plans"] => targets::plans::run(),
        ["worst-plans"] => targets::worst_plans::run(),
        ["ring"] => ring::run(),
        ["crates"] => targets::crates::run(),
        ["clusters"] => targets::clusters::run(),
        ["paper"] => paper::run(),
        _ => panic!("unknown arguments: bench/run shows those that there are"),
    }
}
