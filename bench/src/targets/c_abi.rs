//! The shared library beside the paper's Algorithm 1, at 2^20 slots, and its leases beside Rust's.

use std::hint::black_box;

use dxhash_core::{Balancer, ClusterOptions, DEFAULT_FACTOR, Options, Sequence, Shared};

use super::library::Library;
use super::row;
use crate::contenders::{Field, array};
use crate::inputs::{KEYS, integer_keys, text_keys};
use crate::plain::algorithm_1;
use crate::timing::{PARTS, each, rates, traffic};

const SLOTS: u32 = 1 << 20;
const BATCH: usize = KEYS / PARTS;

fn leases(library: Library) {
    let keys = text_keys();
    for nodes in [10, 100] {
        let (cluster, in_flight) =
            (Field { nodes, mixed: false }.cluster(ClusterOptions::default()), 4 * nodes as usize);
        let balancer = Balancer::new(Shared::new(cluster.clone()), DEFAULT_FACTOR).unwrap();
        let in_rust = traffic(&keys, in_flight, |key| balancer.lease(key).unwrap(), drop);
        let rates = rates(keys.len(), &mut [library.leases(&cluster, &keys, in_flight), in_rust]);
        row(
            "c-leases",
            &format!("{}|{nodes} names", library.kernel),
            rates[0],
            ("a Rust lease", rates[1]),
            Some(1.0 / 1.3),
        );
    }
}

fn target(kernel: &str, sequence: Sequence, call: &str, percent: u32) -> Option<f64> {
    let by_percent = match (kernel, sequence, call) {
        ("portable" | "sse4.2", ..) => return None,
        (_, Sequence::Nested, "batch") => [Some(2.5), Some(3.5), Some(1.0)],
        (_, Sequence::Nested, _) => [Some(0.55), None, None],
        (_, _, "batch") => [None, Some(2.0), None],
        _ => [Some(1.0), None, None],
    };
    by_percent[[100, 50, 10].iter().position(|&known| known == percent)?]
}

pub fn run(path: &str) {
    assert!(is_x86_feature_detected!("sse4.2"), "the baseline needs the CRC-32C instruction");
    let library = Library::load(path);
    leases(library);
    // The paper's keys have 32 bits.
    let keys: Vec<u64> = integer_keys().into_iter().map(|key| key >> 32).collect();
    for percent in [100, 50, 10] {
        let arrays = [Sequence::Nested, Sequence::Crc32c]
            .map(|sequence| array(SLOTS, f64::from(percent) / 100.0, Options::default().sequence(sequence)));
        let [_, crc32c] = &arrays;
        let bytes: Vec<u8> = (0..SLOTS).map(|id| crc32c.contains(id).into()).collect();
        let bytes = black_box(&bytes[..]);
        // SAFETY: SSE4.2 was detected above.
        let baseline = |&key: &u64| u64::from(unsafe { algorithm_1(bytes, key as u32) });
        assert!(keys[..10_000].iter().all(|key| baseline(key) == u64::from(crc32c.lookup(*key).unwrap())));

        let mut passes = vec![each(&keys, baseline)];
        for dx in &arrays {
            passes.extend([library.id_loop(dx, &keys), library.id_bursts(dx, &keys, BATCH)]);
        }
        let rates = rates(KEYS, &mut passes);
        for (dx, rates_of) in arrays.iter().zip(rates[1..].chunks(2)) {
            for (call, &rate) in ["single", "batch"].into_iter().zip(rates_of) {
                let case = format!("{}: {}, {call}|{percent}% active", library.kernel, dx.sequence());
                row("c", &case, rate, ("Algorithm 1", rates[0]), target(library.kernel, dx.sequence(), call, percent));
            }
        }
    }
}

/// What the Python and Node benchmarks compare their batches with.
pub fn print_batch_rate(path: &str, percent: u32) {
    let keys = integer_keys();
    let dx = array(SLOTS, f64::from(percent) / 100.0, Options::default());
    println!("{}", rates(KEYS, &mut [Library::load(path).id_bursts(&dx, &keys, BATCH)])[0]);
}
