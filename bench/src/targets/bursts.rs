//! Short batches from C, as a packet path has them, beside a loop of single lookups and beside Maglev.
//!
//! Each case is timed for fleets of many sizes. Its two rows are the geometric mean of the rates, and the fleet that
//! has our worst ratio.

use std::time::Duration;

use dxhash_core::{ClusterOptions, DxHash, Options, Placement, Sequence};

use super::clusters::advised_partitions;
use super::library::{ByteKey, Library};
use super::row;
use crate::contenders::{Field, array, maglev_bursts};
use crate::inputs::integer_keys;
use crate::plain::Maglev;
use crate::timing::{Pass, rates_within};

const KEYS: usize = 1 << 18;
/// Some are just past a power of two, where our array is emptiest.
const SIZES: [u32; 10] = [10, 20, 40, 100, 140, 256, 520, 900, 1000, 2000];
const LOOP: &str = "a loop";
const MAGLEV: &str = "Maglev (plain)";

/// Our rate and the peer's, for one fleet.
struct Timed {
    fleet: String,
    ours: f64,
    theirs: f64,
}

fn time(fleet: String, ours: Pass<'_>, theirs: Pass<'_>) -> Timed {
    let rates = rates_within(Duration::from_millis(100), KEYS, &mut [ours, theirs]);
    Timed { fleet, ours: rates[0], theirs: rates[1] }
}

/// `most_time` is the target: our time over the peer's.
fn report(library: Library, case: &str, peer: &str, most_time: f64, timed: impl IntoIterator<Item = Timed>) {
    let timed = Vec::from_iter(timed);
    let mean =
        |rate: fn(&Timed) -> f64| (timed.iter().map(|one| rate(one).ln()).sum::<f64>() / timed.len() as f64).exp();
    let worst = timed.iter().min_by(|a, b| (a.ours / a.theirs).total_cmp(&(b.ours / b.theirs))).unwrap();
    let case = format!("{}: {case}", library.kernel);
    let target = Some(most_time.recip());
    row("bursts", &format!("{case}|mean"), mean(|one| one.ours), (peer, mean(|one| one.theirs)), target);
    row("bursts", &format!("{case}|worst: {}", worst.fleet), worst.ours, (peer, worst.theirs), target);
}

/// An array of each size, for each number of nodes that `out` lists for that size.
fn arrays(options: Options, out: fn(u32) -> Vec<u32>) -> Vec<(String, DxHash)> {
    let mut arrays = Vec::new();
    for nodes in SIZES {
        for out in out(nodes) {
            let dx = array(nodes, f64::from(nodes - out) / f64::from(nodes), options);
            arrays.push((format!("{out} of {nodes} out"), dx));
        }
    }
    arrays
}

fn of_ids(library: Library, keys: &[u64]) {
    let beside_a_loop = |case: &str, arrays: &[(String, DxHash)], lengths: &[usize], most_time: f64| {
        let mut timed = Vec::new();
        for (fleet, dx) in arrays {
            for &len in lengths {
                timed.push(time(
                    format!("{len} keys, {fleet}"),
                    library.id_bursts(dx, keys, len),
                    library.id_loop(dx, keys),
                ));
            }
        }
        report(library, case, LOOP, most_time, timed);
    };
    let nested = Options::default();
    let few_out = arrays(nested, |_| vec![0, 1]);
    let a_tenth_out = arrays(nested, |nodes| vec![nodes / 10]);
    for (state, arrays) in [("none or one out", &few_out), ("a tenth out", &a_tenth_out)] {
        beside_a_loop(&format!("32 integers, {state}"), arrays, &[32], 0.6);
        beside_a_loop(&format!("8, 20 or 37 integers, {state}"), arrays, &[8, 20, 37], 0.9);
    }
    beside_a_loop("8 or 32 integers, half out", &arrays(nested, |nodes| vec![nodes / 2]), &[8, 32], 1.0);
    let mut weighted = arrays(nested, |_| vec![0]);
    for (_, dx) in &mut weighted {
        for id in 0..dx.len() as u32 {
            dx.set_weight(id, f64::from(id % 5 + 1) / 5.0).unwrap();
        }
    }
    beside_a_loop("8 or 32 integers, fractional weights", &weighted, &[8, 32], 1.0);
    let crc32c = arrays(nested.sequence(Sequence::Crc32c), |nodes| vec![0, nodes / 10]);
    beside_a_loop("8 or 32 integers, `crc32c`", &crc32c, &[8, 32], 1.0);

    let beside_maglev = arrays(nested, |nodes| vec![0, (nodes - 1) / 20]).into_iter().map(|(fleet, dx)| {
        let table = Maglev::new(dx.len() as u32, 100 * dx.len() as u32);
        time(fleet, library.id_bursts(&dx, keys, 32), maglev_bursts(&table, keys, 32))
    });
    report(library, "32 integers, under a twentieth out", MAGLEV, 2.5, beside_maglev);
}

fn of_names(library: Library, keys: &[u64]) {
    // As long as the addresses, the ports and the protocol of a packet.
    let flows = Vec::from_iter(keys.iter().flat_map(|key| key.to_le_bytes().into_iter().chain([0, 80, 0, 0, 17])));
    let flows = Vec::from_iter(flows.leak().chunks(13).map(ByteKey::new));
    let slots = ClusterOptions::default().placement(Placement::Slots);
    let partitions = |nodes| ClusterOptions::default().partitions(advised_partitions(nodes));
    let beside_a_loop = |field: Field, options: ClusterOptions, len: usize| {
        let cluster = field.cluster(options);
        time(field.to_string(), library.index_bursts(&cluster, &flows, len), library.index_loop(&cluster, &flows))
    };
    let weighted = [Field { nodes: 200, mixed: true }].map(|field| beside_a_loop(field, slots, 32));
    report(library, "32 keys of 13 bytes, 200 weighted names, `slots`", LOOP, 0.7, weighted);
    let fields = [10, 100, 256, 1000].map(|nodes| Field { nodes, mixed: false });
    report(library, "4 keys of 13 bytes, `slots`", LOOP, 1.25, fields.map(|field| beside_a_loop(field, slots, 4)));
    let few = fields.map(|field| beside_a_loop(field, partitions(field.nodes), 4));
    report(library, "4 keys of 13 bytes, partitions", LOOP, 1.25, few);

    let large = fields[..3].iter().map(|field| {
        let cluster = field.cluster(partitions(field.nodes));
        let table = Maglev::new(field.nodes, 100 * field.nodes);
        time(field.to_string(), library.index_bursts_u64(&cluster, keys, 4096), maglev_bursts(&table, keys, 4096))
    });
    report(library, "4,096 integers, partitions, up to 256 nodes", MAGLEV, 1.0, large);
}

pub fn run(path: &str) {
    let library = Library::load(path);
    let keys = &integer_keys()[..KEYS];
    of_ids(library, keys);
    of_names(library, keys);
}
