//! Any bytes are refused, or are the one snapshot of a state that works.

#![no_main]

use dxhash_core::{DxHash, ErrorKind};

fn check(snapshot: &[u8]) {
    let mut dx = match DxHash::from_bytes(snapshot) {
        Ok(dx) => dx,
        Err(error) => return assert!(matches!(error.kind(), ErrorKind::InvalidState | ErrorKind::OutOfMemory)),
    };
    assert_eq!(dx.to_bytes().unwrap(), snapshot);
    assert_eq!(dx.ids().count(), dx.len());
    // A sparse state is valid, but slow to search.
    if !dx.is_empty() && dx.expected_search_length() < 100.0 {
        let (ids, ranking) = (dx.lookup_many(0..64).unwrap(), dx.replicas(0, 2).unwrap());
        assert!(ids[0] == ranking[0] && ids.into_iter().chain(ranking).all(|id| dx.contains(id)));
    }
    let len = dx.len();
    dx.add().unwrap();
    assert_eq!(dx.len(), len + 1);
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    check(data);
    // With the checksum repaired, the input reaches the parser.
    let body = &data[..data.len().saturating_sub(4)];
    check(&[body, &crc32fast::hash(body).to_le_bytes()].concat());
});
