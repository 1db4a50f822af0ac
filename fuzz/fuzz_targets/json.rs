//! Any bytes are refused, or are a state that works and survives being written and read again.

#![no_main]

use dxhash_core::{Cluster, ErrorKind, Placement};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut cluster = match Cluster::from_json(data) {
        Ok(cluster) => cluster,
        Err(error) => return assert_eq!(error.kind(), ErrorKind::InvalidState),
    };
    let json = cluster.to_json().unwrap();
    let again = Cluster::from_json(&json).unwrap();
    assert_eq!((&again, again.fingerprint()), (&cluster, cluster.fingerprint()));

    // A state with high slots is valid, but slow to search.
    let is_high = |word: &str| word.len() > 3 && word.parse::<u32>().is_ok();
    if cluster.placement() == Placement::Names || !json.split(['"', '-']).any(is_high) {
        let ranking = cluster.replicas_spread_zones(0, usize::MAX).unwrap();
        assert_eq!(ranking.len(), cluster.shares().unwrap().len());
        assert_eq!(ranking.first().copied(), again.lookup(0).ok());
    }
    cluster.sync(["fresh"]).unwrap();
    cluster.mark_up("fresh").unwrap();
    assert_eq!(cluster.lookup(0), Ok("fresh"));
});
