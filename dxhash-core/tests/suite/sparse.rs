//! Sparse and skewed states. Without their shortcuts, these would run for hours.

use dxhash_core::{Allocator, DxHash, Options, Placement};

use crate::support::{PLACEMENTS, SEQUENCES, assert_fails, cluster, reference_of};

const HIGHEST: u32 = (1 << 30) - 1;

#[test]
fn one_node_at_the_highest_id() {
    for sequence in SEQUENCES {
        let mut dx =
            DxHash::with_options(0, Options::default().sequence(sequence).allocator(Allocator::Queue)).unwrap();
        dx.add_id(HIGHEST, 1e-9).unwrap();
        assert_eq!(dx.lookup_many(0..10_000).unwrap(), [HIGHEST; 10_000]);
        assert_eq!(dx.replicas("key", usize::MAX).unwrap(), [HIGHEST]);
        assert_fails(dx.scale(), dxhash_core::ErrorKind::InvalidValue, "2^30");

        let snapshot = dx.to_bytes().unwrap();
        assert!(snapshot.len() < 100);
        assert_eq!(DxHash::from_bytes(&snapshot).unwrap(), dx);
        assert_eq!(dx.compact().unwrap(), [(HIGHEST, 0)]);
    }
}

#[test]
fn the_span_falls_back_when_the_highest_id_goes() {
    let mut dx = DxHash::new(10).unwrap();
    for _ in 0..100_000 {
        dx.add_id(HIGHEST, 1.0).unwrap();
        dx.remove(HIGHEST).unwrap();
    }
    assert_eq!(dx.lookup_many(0..10_000), DxHash::new(10).unwrap().lookup_many(0..10_000));
}

#[test]
fn two_nodes_at_high_ids_and_tiny_weights_keep_their_answers() {
    let mut far = DxHash::new(0).unwrap();
    far.add_id(40_000, 1.0).unwrap();
    far.add_id(65_000, 1.0).unwrap();
    for dx in [far, DxHash::from_weights(&[1e-9; 100], Options::default()).unwrap()] {
        let reference = reference_of(&dx);
        for key in 0..10 {
            assert_eq!(dx.replicas(key, usize::MAX).unwrap(), reference.ranking(key, usize::MAX));
            assert_eq!(dx.lookup(key).unwrap(), reference.ranking(key, 1)[0]);
        }
    }
}

#[test]
fn replicas_of_weights_a_million_and_one() {
    for placement in PLACEMENTS {
        let cluster = cluster(placement, [("huge", 1e6), ("tiny", 1.0)]);
        for key in 0..20_000 {
            let replicas = cluster.replicas(key, usize::MAX).unwrap();
            assert!(replicas == ["huge", "tiny"] || replicas == ["tiny", "huge"]);
        }
    }
}

#[test]
fn many_adds_with_the_probe_allocator() {
    let mut dx = DxHash::with_options(0, Options::default().allocator(Allocator::Probe)).unwrap();
    (0..300_000).for_each(|_| _ = dx.add().unwrap());
    assert_eq!((dx.len(), dx.capacity()), (300_000, 1 << 19));
}

#[test]
fn slots_have_a_limit() {
    let mut cluster = cluster(Placement::Slots, ["a"]);
    let before = cluster.clone();
    let kind = dxhash_core::ErrorKind::InvalidValue;
    assert_fails(cluster.add(("b", 16_777_216.0)), kind, "smaller weights");
    assert_fails(cluster.set_weight("a", 1e15), kind, "2^24");
    assert_fails(cluster.sync([("b", 2.0), ("c", 1e8)]), kind, "\"c\"");
    assert_eq!(cluster, before);
}

/// A copy takes its cells and its summaries 4,096 slots at a time.
#[test]
fn a_copy_has_every_stretch_of_the_array() {
    for weight in [1.0, 0.5] {
        let mut dx = DxHash::with_options(300_000, Options::default().capacity(1 << 22)).unwrap();
        for id in (4096..9000).chain([270_001]) {
            dx.remove(id).unwrap();
        }
        for id in [4095 + 64, 300_100, (1 << 22) - 4097, (1 << 22) - 1] {
            dx.add_id(id, weight).unwrap();
        }
        let mut copy = dx.clone();
        assert!(copy.to_bytes() == dx.to_bytes() && copy.ids().eq(dx.ids()));
        for _ in 0..5000 {
            assert_eq!(copy.add(), dx.add());
        }
    }
}
