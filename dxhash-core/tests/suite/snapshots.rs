//! Damaged snapshots, and what fingerprints do and do not cover.

use dxhash_core::ErrorKind::InvalidState;
use dxhash_core::{Allocator, DxHash, Layout, Options, Sequence};

use crate::support::assert_fails;

fn sample() -> DxHash {
    let mut dx = DxHash::with_options(6, Options::default().allocator(Allocator::Queue).seed(7)).unwrap();
    dx.remove(2).unwrap();
    dx.add_id(200, 0.5).unwrap();
    dx
}

fn with_checksum(mut snapshot: Vec<u8>) -> Vec<u8> {
    snapshot.truncate(snapshot.len() - 4);
    snapshot.extend(crc32fast::hash(&snapshot).to_le_bytes());
    snapshot
}

#[test]
fn every_truncation_and_flipped_bit_is_refused() {
    let snapshot = sample().to_bytes().unwrap();
    for len in 0..snapshot.len() {
        assert_fails(DxHash::from_bytes(&snapshot[..len]), InvalidState, "snapshot");
    }
    for bit in 0..snapshot.len() * 8 {
        let mut damaged = snapshot.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_fails(DxHash::from_bytes(&damaged), InvalidState, "snapshot");
        // With the checksum repaired it is either refused, or another state's only snapshot.
        let repaired = with_checksum(damaged);
        if let Ok(dx) = DxHash::from_bytes(&repaired) {
            assert_eq!(dx.to_bytes().unwrap(), repaired);
        }
    }
}

#[test]
fn each_inconsistency_is_named() {
    let snapshot = sample().to_bytes().unwrap();
    let last_run = snapshot.len() - 12;
    for (offset, byte, words) in [
        (0, b'X', "magic"),
        (4, 2, "version 2"),
        (8, 5, "sequence 5"),
        (8, 1, "seed 0"),
        (19, 1, "capacity 257"),
        (23, 2, "weight flag"),
        (24, 4, "counts 4 nodes"),
        (28, 9, "groups"),
        (36, 0, "group 0 is empty"),
        (63, 0xff, "threshold"),
        (last_run, 3, "each free ID once"),
    ] {
        let mut damaged = snapshot.clone();
        damaged[offset] = byte;
        assert_fails(DxHash::from_bytes(&with_checksum(damaged)), InvalidState, words);
    }
    let mut longer = DxHash::new(3).unwrap().to_bytes().unwrap();
    longer.push(0);
    assert_fails(DxHash::from_bytes(&with_checksum(longer)), InvalidState, "1 bytes too many");
}

#[test]
fn fingerprints_cover_routing_and_nothing_else() {
    let build = |options| DxHash::with_options(5, options).unwrap();
    let (options, crc32c) = (Options::default(), Options::default().sequence(Sequence::Crc32c));
    let mut widened = build(options);
    widened.set_weight(1, 0.5).unwrap();
    let weighted = widened.clone();
    widened.set_weight(1, 1.0).unwrap();
    assert_eq!(widened, build(options));
    assert_eq!(widened.to_bytes(), build(options).to_bytes());

    for alike in [options.layout(Layout::Bytes), options.allocator(Allocator::Queue), options.capacity(4096)].map(build)
    {
        assert_eq!(alike.fingerprint(), widened.fingerprint());
        assert_ne!(alike, widened);
    }
    let mut distinct = Vec::from([options, options.seed(1), crc32c, crc32c.capacity(16)].map(build));
    distinct.extend([weighted, DxHash::new(6).unwrap()]);
    let fingerprints: std::collections::HashSet<u64> = distinct.iter().map(DxHash::fingerprint).collect();
    assert_eq!(fingerprints.len(), distinct.len());
}

#[test]
fn equality_sees_the_order_of_the_queue() {
    let remove = |ids: [u32; 2]| {
        let mut dx = DxHash::with_options(8, Options::default().allocator(Allocator::Queue)).unwrap();
        for id in ids {
            dx.remove(id).unwrap();
        }
        dx
    };
    assert_ne!(remove([1, 5]), remove([5, 1]));
}
