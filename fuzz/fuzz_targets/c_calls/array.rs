//! Calls on a `DxHash`.

use std::ffi::c_void;
use std::ptr::null_mut;

use dxhash_core::Allocator;
use xxhash_rust::xxh3::xxh3_64;

use crate::abi::*;
use crate::checks::{Budget, Column, batch, check_lookup_if, listed, weight};
use crate::model::{ArrayModel, Step};
use crate::reference::Array;

pub fn run([options, nodes]: [u8; 2], seed: u64, calls: &[[u8; 3]]) {
    let (crc32c, allocator) = (options & 1 == 1, u32::from(options >> 2) % 3);
    // Mostly few, since those are quick to check.
    let nodes = u32::from(if nodes < 250 { nodes % 40 } else { nodes });
    let seed = if crc32c { 0 } else { seed };
    let thresholds = (0..nodes).map(|id| (id, 1 << 31)).collect();
    let array = Array { thresholds, capacity: nodes.next_power_of_two(), seed, crc32c };
    let (mut model, mut dx) = (ArrayModel::new(array, Allocator::try_from(allocator).unwrap()), null_mut());
    let options = DxHashOptions {
        size: size_of::<DxHashOptions>(),
        seed,
        sequence: crc32c.into(),
        capacity: 0,
        layout: u32::from(options >> 1 & 1),
        allocator,
    };
    // SAFETY: both pointers come from references.
    assert_eq!(unsafe { dxhash_new(nodes, &options, &mut dx) }, DXHASH_OK);

    let mut budget = Budget::new();
    for &[call, pick, byte] in calls {
        if !budget.spend(2 + model.array.capacity as usize / 16) {
            break;
        }
        let ((weight, valid), pick) = (weight(byte, 1.0), usize::from(pick));
        let ids = &model.array.thresholds;
        let picked = ids.keys().nth(pick % ids.len().max(1)).copied().unwrap_or(0);
        let far_id = if pick < 250 { pick % 48 } else { 2 * pick } as u32;
        if call % 13 == 12 {
            apply_and_diff(dx, &mut model, [(picked, 0.0), (far_id, weight)], valid);
            continue;
        }
        // SAFETY: the handle is alive.
        let (status, step) = unsafe {
            match call % 12 {
                0 | 1 => (dxhash_add_weighted(dx, weight, &mut 0), Step::Add(weight)),
                2 | 3 => (dxhash_add_id(dx, far_id, weight), Step::AddId(far_id, weight)),
                4 => (dxhash_set_weight(dx, picked, weight), Step::SetWeight(pick, weight)),
                5 if model.array.capacity < 512 => (dxhash_scale(dx), Step::Scale),
                6 => (dxhash_shrink(dx, None, null_mut()), Step::Shrink),
                7 => (dxhash_compact(dx, None, null_mut()), Step::Compact),
                _ => (dxhash_remove(dx, picked), Step::Remove(pick)),
            }
        };
        if valid || call % 12 > 4 {
            model.apply(step)
        } else {
            assert_ne!(status, 0)
        }
        // SAFETY: the handle is alive.
        assert_eq!(unsafe { dxhash_capacity(dx) }, model.array.capacity);
        check_ranking(dx, &model.array, seed ^ u64::from(byte), if call < 254 { pick % 5 } else { pick % 80 });
    }
    check_batches(dx, &model.array, seed ^ calls.len() as u64);
    // SAFETY: the handle is alive until here.
    unsafe { dxhash_free(dx) };
}

extern "C" fn note_weight(changes: *mut c_void, id: u32, weight: f64) {
    // SAFETY: `apply_and_diff` passes its own list.
    unsafe { &mut *changes.cast::<Vec<DxHashIdWeight>>() }.push(DxHashIdWeight { id, weight });
}

/// Applies a list, and has a copy from before follow by `diff`, through a shared handle.
fn apply_and_diff(dx: *mut DxHash, model: &mut ArrayModel, pairs: [(u32, f64); 2], is_weight_valid: bool) {
    let list = pairs.map(|(id, weight)| DxHashIdWeight { id, weight });
    let is_valid = (is_weight_valid || pairs[1].1 == 0.0) && pairs[0].0 != pairs[1].0;
    let mut changes = Vec::<DxHashIdWeight>::new();
    let mut router = null_mut();
    let mut shared = null_mut();
    // SAFETY: the handles and the lists are alive, and each handle is freed once.
    unsafe {
        assert_eq!(dxhash_copy(dx, &mut router), DXHASH_OK);
        assert_eq!(dxhash_apply(dx, list.as_ptr(), list.len()) == DXHASH_OK, is_valid);
        assert!(is_valid || dxhash_equals(dx, router));
        let needs_snapshot = model.array.crc32c && dxhash_capacity(dx) != dxhash_capacity(router);
        let status = dxhash_diff(router, dx, Some(note_weight), (&raw mut changes).cast());
        assert_eq!(status != DXHASH_OK, needs_snapshot);
        assert_eq!(dxhash_apply(router, changes.as_ptr(), changes.len()), DXHASH_OK);
        assert!(needs_snapshot || dxhash_fingerprint(router) == dxhash_fingerprint(dx));

        assert_eq!(dxhash_shared_new(router, &mut shared), DXHASH_OK);
        assert_eq!(dxhash_shared_publish(shared, dx), DXHASH_OK);
        assert_eq!(dxhash_shared_generation(shared), 2);
        dxhash_shared_free(shared);
        dxhash_free(router);
    }
    if !is_valid {
        return;
    }
    for (id, weight) in pairs {
        match model.array.thresholds.keys().position(|&active| active == id) {
            Some(pick) if weight == 0.0 => model.apply(Step::Remove(pick)),
            Some(pick) => model.apply(Step::SetWeight(pick, weight)),
            None if weight == 0.0 => {}
            None => model.apply(Step::AddId(id, weight)),
        }
    }
}

fn check_ranking(dx: *const DxHash, array: &Array, key: u64, count: usize) {
    let ranking = array.ranking(key, count + 1);
    let expected = &ranking[..count.min(ranking.len())];
    // SAFETY: the handle is alive, and `listed` gives room for `count`.
    unsafe {
        assert_eq!(listed(count, |out, written| dxhash_replicas_u64(dx, key, count, out, written)), expected);
        check_lookup_if(&ranking, count, |accept, offers| dxhash_lookup_if_u64(dx, key, accept, offers));
    }
}

fn check_batches(dx: *const DxHash, array: &Array, first_key: u64) {
    let owner = |key| array.ranking(key, 1).pop().unwrap_or(DXHASH_NONE);
    let keys = Vec::from_iter((0..50).map(|i| first_key.wrapping_add(i)));
    let expected = Vec::from_iter(keys.iter().copied().map(owner));
    let column = Column::of(&keys);
    let digest = |text| if array.crc32c { crc32fast::hash(text).into() } else { xxh3_64(text) };
    let digests = Vec::from_iter(column.keys().map(digest));
    // SAFETY: the handle is alive, and `batch` gives room for every key.
    unsafe {
        assert_eq!(Vec::from_iter(keys.iter().map(|&key| dxhash_lookup_u64(dx, key))), expected);
        assert_eq!(batch(keys.len(), |out| dxhash_lookup_many_u64(dx, keys.as_ptr(), keys.len(), out)), expected);
        assert_eq!(Vec::from_iter(column.keys().map(|key| dxhash_digest(dx, key.as_ptr(), key.len()))), digests);
        column.check(
            dx,
            dxhash_lookup_column,
            dxhash_lookup_column_large,
            &Vec::from_iter(digests.into_iter().map(owner)),
        );
    }
}
