//! What was stored opens whole, and a key keeps its node. Never regenerate these fixtures: add more.

use std::fs;

use dxhash_core::internal::Kernel;
use dxhash_core::{Cluster, DxHash};

use crate::support::reference_of;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data");
const KEYS: u64 = 1_000_000;

fn checksum(answers: impl IntoIterator<Item: std::fmt::Display>) -> u32 {
    use std::fmt::Write;
    let mut lines = String::new();
    answers.into_iter().for_each(|answer| writeln!(lines, "{answer}").unwrap());
    crc32fast::hash(lines.as_bytes())
}

/// Each stored file with this ending, with its fingerprint and the checksum of its answers.
fn fixtures(ending: &str) -> Vec<(Vec<u8>, u64, u32)> {
    let promises: serde_json::Value =
        serde_json::from_slice(&fs::read(format!("{DATA}/promises.json")).unwrap()).unwrap();
    let files = promises["files"].as_object().unwrap().iter().filter(|(name, _)| name.ends_with(ending));
    let fixtures = Vec::from_iter(files.map(|(name, promised)| {
        let fingerprint = u64::from_str_radix(promised["fingerprint"].as_str().unwrap(), 16).unwrap();
        (fs::read(format!("{DATA}/{name}")).unwrap(), fingerprint, promised["checksum"].as_u64().unwrap() as u32)
    }));
    assert!(fixtures.len() >= 2);
    fixtures
}

#[test]
fn snapshots() {
    for (stored, fingerprint, answers) in fixtures(".dxhash") {
        let mut dx = DxHash::from_bytes(&stored).unwrap();
        assert_eq!((dx.to_bytes().unwrap(), dx.fingerprint()), (stored, fingerprint));
        let reference = reference_of(&dx);
        assert_eq!(checksum((0..KEYS).map(|key| reference.ranking(key, 1)[0])), answers);
        for kernel in Kernel::available() {
            dx.set_kernel(kernel);
            assert_eq!(checksum(dx.lookup_many(0..KEYS).unwrap()), answers, "{} {dx:?}", kernel.name());
            assert_eq!(checksum((0..KEYS).map(|key| dx.lookup(key).unwrap())), answers, "{} {dx:?}", kernel.name());
        }
    }
}

#[test]
fn json_states() {
    for (stored, fingerprint, answers) in fixtures(".json") {
        let mut cluster = Cluster::from_json(&stored).unwrap();
        assert_eq!((cluster.to_json().unwrap().into_bytes(), cluster.fingerprint()), (stored, fingerprint));
        for kernel in Kernel::available() {
            cluster.set_kernel(kernel);
            assert_eq!(checksum(cluster.lookup_many(0..KEYS).unwrap()), answers, "{} {cluster:?}", kernel.name());
        }
    }
}
