//! `diff` and `apply`. The oracle is the single calls, and a look at every ID.

use dxhash_core::ErrorKind::InvalidValue;
use dxhash_core::{Allocator, DxHash, Layout, Options, Sequence};

use crate::support::{Dice, SEQUENCES, assert_fails, random_weights};

fn weight_or_0(dx: &DxHash, id: u32) -> f64 {
    dx.weight(id).unwrap_or(0.0)
}

fn change_one_by_one(dx: &mut DxHash, changes: &[(u32, f64)]) {
    for &(id, weight) in changes {
        if dx.contains(id) {
            dx.set_weight(id, weight).unwrap();
        } else if weight > 0.0 {
            dx.add_id(id, weight).unwrap();
        }
    }
}

/// Distinct IDs below a limit, in no order.
fn some_changes(dice: &mut Dice, limit: usize) -> Vec<(u32, f64)> {
    let weights = dice.one_of(&[&[0.0, 1.0][..], &[0.0, 1.0, 0.1, 1e-9], &[0.0]]);
    let mut changes: Vec<(u32, f64)> = Vec::new();
    for _ in 0..dice.below(40) {
        let id = dice.below(limit) as u32;
        if changes.iter().all(|&(other, _)| other != id) {
            changes.push((id, dice.one_of(weights)));
        }
    }
    changes
}

#[test]
fn apply_acts_as_the_single_calls_and_diff_finds_each_change() {
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let options = Options::default()
            .sequence(dice.one_of(&SEQUENCES))
            .layout(dice.one_of(&[Layout::Bits, Layout::Bytes]))
            .allocator(dice.one_of(&[Allocator::Lowest, Allocator::Queue, Allocator::Probe]));
        let len = dice.one_of(&[0, 3, 60, 130, 9000]);
        let weights = random_weights(len, dice.one_of(&[0.002, 0.6, 1.0]), dice.below(2) == 0);
        let mut dx = DxHash::from_weights(&weights, options).unwrap();
        for _ in 0..3 {
            let before = dx.clone();
            let limit = dice.one_of(&[len + 1, len + 1, 3 * len + 70]);
            let changes = some_changes(&mut dice, limit);
            let mut expected = dx.clone();
            change_one_by_one(&mut expected, &changes);
            dx.apply(&changes).unwrap();
            assert_eq!(dx.to_bytes(), expected.to_bytes(), "{changes:?}");
            assert_eq!(dx.lookup_many(0..40), expected.lookup_many(0..40));
            assert_eq!(dx.clone().add(), expected.clone().add());
            dx.apply(&changes).unwrap();
            assert_eq!(dx, expected, "a list was applied twice");

            if dx.sequence() == Sequence::Nested || dx.capacity() == before.capacity() {
                assert_diff_leads(&before, &dx);
                assert_diff_leads(&dx, &before);
            }
        }
    }
}

#[track_caller]
fn assert_diff_leads(from: &DxHash, to: &DxHash) {
    let ids = 0..from.capacity().max(to.capacity());
    let differing =
        ids.filter(|&id| from.contains(id) || to.contains(id)).filter(|&id| from.weight(id) != to.weight(id));
    let changes = from.diff(to).unwrap();
    assert_eq!(changes, Vec::from_iter(differing.map(|id| (id, weight_or_0(to, id)))));
    let mut router = from.clone();
    router.apply(&changes).unwrap();
    assert_eq!(router.fingerprint(), to.fingerprint());
}

#[test]
fn diff_sees_past_the_layout_and_the_capacity() {
    let bits = DxHash::new(5000).unwrap();
    let mut bytes = DxHash::with_options(5000, Options::default().layout(Layout::Bytes).capacity(1 << 20)).unwrap();
    assert_eq!(bits.diff(&bytes).unwrap(), []);
    bytes.apply([(4999, 0.0), (1_000_000, 1.0)]).unwrap();
    assert_eq!(bits.diff(&bytes).unwrap(), [(4999, 0.0), (1_000_000, 1.0)]);
}

#[test]
fn a_list_with_one_bad_pair_changes_nothing() {
    let mut dx = DxHash::new(8).unwrap();
    for (bad, words) in [
        ((1 << 30, 0.0), "ID 1073741824 is out of range"),
        ((5, 1.5), "ID 5"),
        ((5, -1.0), "ID 5"),
        ((5, f64::NAN), "ID 5"),
        ((1, 0.0), "ID 1 is at position 0 too"),
    ] {
        assert_fails(
            dx.apply([(1, 0.0), (100, 0.5), bad]),
            InvalidValue,
            &format!("position 2 of the changes: {words}"),
        );
        assert_eq!(dx, DxHash::new(8).unwrap());
    }
    dx.apply([(1 << 29, 0.0)]).unwrap();
    assert_eq!(dx.capacity(), 8);
}

#[test]
fn diff_asks_for_a_snapshot_when_no_list_would_do() {
    let array = |options| DxHash::with_options(8, options).unwrap();
    let nested = Options::default();
    let crc32c = nested.sequence(Sequence::Crc32c);
    for (before, after) in [(nested, nested.seed(1)), (nested, crc32c), (crc32c, crc32c.capacity(16))] {
        assert_fails(array(before).diff(&array(after)), InvalidValue, "send a snapshot");
    }
}
