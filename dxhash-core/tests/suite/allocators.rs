//! Which IDs are handed out, and what `DxHash` refuses.

use dxhash_core::ErrorKind::{DuplicateNode, InvalidValue, UnknownNode};
use dxhash_core::{Allocator, DxHash, Layout, Options, Sequence};

use crate::support::{assert_fails, random};

#[test]
fn probe_hands_out_the_ids_of_the_authors_program() {
    let options = Options::default().sequence(Sequence::Crc32c).allocator(Allocator::Probe).capacity(1024);
    let mut dx = DxHash::with_options(500, options).unwrap();
    assert_eq!([(); 5].map(|()| dx.add().unwrap()), [1015, 724, 910, 898, 833]);
}

#[test]
fn lowest_finds_holes_and_the_highest_id_through_every_level() {
    let mut dx = DxHash::new(1 << 25).unwrap();
    let holes = [0, 63, 64, 4095, 4096, 262_143, 262_144, 1 << 24, (1 << 25) - 1];
    holes.iter().rev().for_each(|&id| dx.remove(id).unwrap());
    assert_eq!(holes.map(|_| dx.add().unwrap()), holes);
    assert_eq!((dx.capacity(), dx.add().unwrap(), dx.capacity()), (1 << 25, 1 << 25, 1 << 26));

    let mut dx = DxHash::new(0).unwrap();
    for id in holes {
        dx.add_id(id, 1.0).unwrap();
    }
    for (left, &id) in holes.iter().enumerate().skip(1).rev() {
        let span = f64::from((id + 1).next_power_of_two());
        assert!((dx.expected_search_length() * (left + 1) as f64 / span - 1.0).abs() < 1e-12);
        dx.remove(id).unwrap();
    }
}

#[test]
fn the_queue_stays_small_and_in_order_under_explicit_adds() {
    let mut dx = DxHash::with_options(0, Options::default().allocator(Allocator::Queue).capacity(256)).unwrap();
    let mut model: Vec<u32> = (0..256).collect();
    for id in random(3).take(50_000).map(|r| r as u32 % 256) {
        if dx.contains(id) {
            dx.remove(id).unwrap();
            model.push(id);
        } else {
            dx.add_id(id, 1.0).unwrap();
            model.retain(|&queued| queued != id);
        }
    }
    assert!(dx.memory_bytes() < 10_000, "{}", dx.memory_bytes());
    assert_eq!(Vec::from_iter(model.iter().map(|_| dx.add().unwrap())), model);
}

#[test]
fn shrink_renumbers_the_upper_half_with_its_weights() {
    let mut dx = DxHash::from_weights(&[0.0, 1.0, 0.0, 0.0, 0.0, 0.25, 0.0, 0.5], Options::default()).unwrap();
    assert_eq!(dx.shrink().unwrap(), [(5, 0), (7, 2)]);
    assert_eq!((dx.capacity(), dx.weight(0).unwrap(), dx.weight(2).unwrap()), (4, 0.25, 0.5));
    assert_fails(dx.shrink(), InvalidValue, "3 nodes");
    assert_eq!(dx.compact().unwrap(), []);
    assert_fails(DxHash::new(0).unwrap().shrink(), InvalidValue, "capacity 1");
}

#[test]
fn weights_read_back_as_the_shortest_decimal() {
    for weight in [1.0, 0.1, 0.7, 0.333, 0.123_456_789, 1e-9, 1.4e-9, 0.999_999_999] {
        assert_eq!(DxHash::from_weights(&[weight], Options::default()).unwrap().weight(0), Ok(weight));
    }
    assert_eq!(DxHash::from_weights(&[1.0 / 3.0], Options::default()).unwrap().weight(0), Ok(0.333_333_333_5));
}

#[test]
fn memory_stays_within_its_budget() {
    let per_slot = |dx: &DxHash| dx.memory_bytes() as f64 / f64::from(dx.capacity());
    assert!(DxHash::new(1 << 27).unwrap().memory_bytes() <= 17_500_000);
    let mut dx = DxHash::new(1 << 20).unwrap();
    assert!((0.125..=0.13).contains(&per_slot(&dx)));
    dx.set_weight(0, 0.5).unwrap();
    assert!((4.0..=4.2).contains(&per_slot(&dx)));
    assert!(
        (1.0..=1.05)
            .contains(&per_slot(&DxHash::with_options(1 << 20, Options::default().layout(Layout::Bytes)).unwrap()))
    );
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let mut dx = DxHash::new(3).unwrap();
    assert_fails(dx.remove(3), UnknownNode, "ID 3");
    assert_fails(dx.weight(u32::MAX), UnknownNode, "4294967295");
    assert_fails(dx.set_weight(9, 0.5), UnknownNode, "ID 9");
    assert_fails(dx.add_id(2, 0.5), DuplicateNode, "ID 2");
    assert_fails(dx.add_id(1 << 30, 1.0), InvalidValue, "2^30");
    assert_fails(dx.add_weighted(0.0), InvalidValue, "weight 0");
    assert_fails(dx.lookup_many_u64(&[1, 2], &mut [0]), InvalidValue, "2 keys");
    for weight in [f64::NAN, f64::INFINITY, -1.0, 1.1, 9e-10] {
        assert_fails(dx.add_id(100, weight), InvalidValue, &format!("{weight:?}"));
        assert_fails(dx.set_weight(0, weight), InvalidValue, "1e-9 to 1");
        assert_fails(DxHash::from_weights(&[1.0, weight], Options::default()), InvalidValue, "ID 1");
    }
    assert_eq!(dx, DxHash::new(3).unwrap());

    let options = Options::default();
    assert_fails(DxHash::new((1 << 30) + 1), InvalidValue, "2^30");
    assert_fails(DxHash::with_options(3, options.capacity(6)), InvalidValue, "power of two");
    assert_fails(DxHash::with_options(0, options.capacity(0)), InvalidValue, "power of two");
    assert_fails(DxHash::with_options(0, options.capacity(1 << 31)), InvalidValue, "2^30");
    assert_fails(DxHash::with_options(3, options.capacity(2)), InvalidValue, "too small");
    assert_fails(DxHash::with_options(3, options.sequence(Sequence::Crc32c).seed(1)), InvalidValue, "seed 0");
    assert_fails("bit".parse::<Layout>(), InvalidValue, r#""bit": use "bits" or "bytes""#);
}
