//! Any sequence of C calls, bad arguments included, answers as the reference implementation does.

#![no_main]

extern crate dxhash;

#[path = "../../dxhash-core/tests/suite/model.rs"]
mod model;
#[path = "../../dxhash-core/tests/suite/reference.rs"]
mod reference;

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use dxhash_core::Allocator;
use model::{ArrayModel, Members, SlotModel, Step, names_ranking};

type Handle = *mut c_void;

/// A size, a seed, and then the fields of either options struct.
#[repr(C)]
struct Options<const N: usize>(usize, u64, [u32; N]);

#[repr(C)]
#[derive(Clone, Copy)]
struct Text(*const u8, usize);

#[repr(C)]
struct NodeSpec(Text, f64, Text, Text);

const NO_TEXT: Text = Text(null(), 0);

// The part of dxhash.h that is driven here.
unsafe extern "C" {
    safe fn dxhash_new(nodes: u32, options: &Options<4>, out: &mut Handle) -> u32;
    fn dxhash_free(dx: Handle);
    fn dxhash_add_weighted(dx: Handle, weight: f64, id: &mut u32) -> u32;
    fn dxhash_add_id(dx: Handle, id: u32, weight: f64) -> u32;
    fn dxhash_remove(dx: Handle, id: u32) -> u32;
    fn dxhash_set_weight(dx: Handle, id: u32, weight: f64) -> u32;
    fn dxhash_scale(dx: Handle) -> u32;
    fn dxhash_shrink(dx: Handle, callback: *const c_void, context: *mut c_void) -> u32;
    fn dxhash_compact(dx: Handle, callback: *const c_void, context: *mut c_void) -> u32;
    fn dxhash_capacity(dx: Handle) -> u32;
    fn dxhash_lookup_u64(dx: Handle, key: u64) -> u32;
    fn dxhash_lookup_many_u64(dx: Handle, keys: *const u64, count: usize, out: *mut u32) -> u32;
    fn dxhash_replicas_u64(dx: Handle, key: u64, count: usize, out: *mut u32, written: &mut usize) -> u32;
    fn dxhash_cluster_new(nodes: *const NodeSpec, count: usize, options: &Options<2>, out: &mut Handle) -> u32;
    fn dxhash_cluster_free(cluster: Handle);
    fn dxhash_cluster_add(cluster: Handle, node: NodeSpec) -> u32;
    fn dxhash_cluster_remove(cluster: Handle, name: Text) -> u32;
    fn dxhash_cluster_set_weight(cluster: Handle, name: Text, weight: f64) -> u32;
    fn dxhash_cluster_mark_down(cluster: Handle, name: Text) -> u32;
    fn dxhash_cluster_mark_up(cluster: Handle, name: Text) -> u32;
    fn dxhash_cluster_lookup_u64(cluster: Handle, key: u64) -> Text;
    fn dxhash_cluster_replicas_u64(
        cluster: Handle,
        key: u64,
        count: usize,
        spread: bool,
        out: *mut Text,
        written: &mut usize,
    ) -> u32;
}

/// A weight up to `max`, or else one that must be refused.
fn weight(byte: u8, max: f64) -> (f64, bool) {
    match byte {
        0..4 => ([f64::NAN, -1.0, 1e-10, 1.1e15][usize::from(byte)], false),
        4 => (1e-9, true),
        5..64 => (f64::from(byte) / 64.0 * max, true),
        _ => (1.0, true),
    }
}

fn run_array([options, nodes]: [u8; 2], seed: u64, calls: &[[u8; 3]]) {
    let (crc32c, allocator, nodes) = (options & 1 == 1, u32::from(options >> 2) % 3, u32::from(nodes));
    let seed = if crc32c { 0 } else { seed };
    let thresholds = (0..nodes).map(|id| (id, 1 << 31)).collect();
    let array = reference::Array { thresholds, capacity: nodes.next_power_of_two(), seed, crc32c };
    let (mut model, mut dx) = (ArrayModel::new(array, Allocator::from_code(allocator).unwrap()), null_mut());
    let options = Options(size_of::<Options<4>>(), seed, [crc32c.into(), 0, u32::from(options >> 1 & 1), allocator]);
    assert_eq!(dxhash_new(nodes, &options, &mut dx), 0);

    for &[call, pick, byte] in calls {
        let ((weight, valid), pick) = (weight(byte, 1.0), usize::from(pick));
        let ids = &model.array.thresholds;
        let picked = ids.keys().nth(pick % ids.len().max(1)).copied().unwrap_or(0);
        // SAFETY: the handle is alive.
        let (status, step) = unsafe {
            match call % 12 {
                0 | 1 => (dxhash_add_weighted(dx, weight, &mut 0), Step::Add(weight)),
                2 | 3 => (dxhash_add_id(dx, 2 * pick as u32, weight), Step::AddId(2 * pick as u32, weight)),
                4 => (dxhash_set_weight(dx, picked, weight), Step::SetWeight(pick, weight)),
                5 if model.array.capacity < 512 => (dxhash_scale(dx), Step::Scale),
                6 => (dxhash_shrink(dx, null(), null_mut()), Step::Shrink),
                7 => (dxhash_compact(dx, null(), null_mut()), Step::Compact),
                _ => (dxhash_remove(dx, picked), Step::Remove(pick)),
            }
        };
        if valid || call % 12 > 4 {
            model.apply(step)
        } else {
            assert_ne!(status, 0)
        }
        let (mut ranking, mut written) = ([0; 3], 0);
        // SAFETY: the handle is alive, and the array has room for three.
        let (status, capacity) =
            unsafe { (dxhash_replicas_u64(dx, seed, 3, ranking.as_mut_ptr(), &mut written), dxhash_capacity(dx)) };
        assert_eq!(
            (status, capacity, &ranking[..written]),
            (0, model.array.capacity, &model.array.ranking(seed, 3)[..])
        );
    }

    let keys = Vec::from_iter((0..50).map(|i| seed.wrapping_add(i) ^ calls.len() as u64));
    let mut batch = vec![u32::MAX; keys.len()];
    // SAFETY: the handle is alive until it is freed, and both arrays have this length.
    unsafe {
        assert_eq!(
            dxhash_lookup_many_u64(dx, keys.as_ptr(), keys.len(), batch.as_mut_ptr()) != 0,
            model.array.thresholds.is_empty()
        );
        for (&key, batched) in keys.iter().zip(batch) {
            let expected = model.array.ranking(key, 1).pop().unwrap_or(u32::MAX);
            assert_eq!((dxhash_lookup_u64(dx, key), batched), (expected, expected));
        }
        dxhash_free(dx);
    }
}

fn run_cluster(by_slots: bool, seed: u64, calls: &[[u8; 3]]) {
    let (mut members, mut slots, mut cluster) = (Members::new(), SlotModel::default(), null_mut());
    let options = Options(size_of::<Options<2>>(), seed, [by_slots.into(), 0]);
    // SAFETY: no nodes are given.
    assert_eq!(unsafe { dxhash_cluster_new(null(), 0, &options, &mut cluster) }, 0);

    for (key, &[call, pick, byte]) in (0..).zip(calls) {
        let (name, (weight, valid)) =
            (format!("n{}", pick % 40), if byte == 255 { (0.0, true) } else { weight(byte, 4.0) });
        let (text, known) = (Text(name.as_ptr(), name.len()), members.get(&name).copied());
        // SAFETY: the handle is alive, and so is the name.
        let (status, allowed, next) = unsafe {
            match call % 8 {
                0 => (dxhash_cluster_remove(cluster, text), known.is_some(), None),
                1 => (
                    dxhash_cluster_set_weight(cluster, text, weight),
                    known.is_some() && valid,
                    known.map(|node| (weight, node.1)),
                ),
                2 => (dxhash_cluster_mark_down(cluster, text), known.is_some(), known.map(|node| (node.0, true))),
                3 => (dxhash_cluster_mark_up(cluster, text), known.is_some(), known.map(|node| (node.0, false))),
                _ => (
                    dxhash_cluster_add(cluster, NodeSpec(text, weight, NO_TEXT, NO_TEXT)),
                    known.is_none() && valid,
                    Some((weight, false)),
                ),
            }
        };
        assert_eq!(status == 0, allowed);
        if allowed {
            members.remove(&name);
            members.extend(next.map(|node| (name, node)));
        }
        let expected = if by_slots {
            slots.follow(&members);
            slots.ranking(&members, seed, key)
        } else {
            names_ranking(&members, seed, key)
        };
        let (mut ranking, mut written) = ([NO_TEXT; 40], 0);
        // SAFETY: the handle is alive, the array has room for every node, and texts last until the next change.
        unsafe {
            let read = |text: Text| {
                (!text.0.is_null()).then(|| str::from_utf8(std::slice::from_raw_parts(text.0, text.1)).unwrap())
            };
            assert_eq!(
                dxhash_cluster_replicas_u64(cluster, key, usize::MAX, false, ranking.as_mut_ptr(), &mut written),
                0
            );
            assert_eq!(Vec::from_iter(ranking[..written].iter().copied().filter_map(read)), expected);
            assert_eq!(read(dxhash_cluster_lookup_u64(cluster, key)), expected.first().copied());
        }
    }
    // SAFETY: the handle is alive until here.
    unsafe { dxhash_cluster_free(cluster) };
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[kind, options, nodes], rest)) = data.split_first_chunk() else { return };
    let Some((&seed, calls)) = rest.split_first_chunk() else { return };
    let (seed, calls) = (u64::from_le_bytes(seed), calls[..calls.len().min(120)].as_chunks().0);
    match kind % 4 {
        0 | 1 => run_cluster(kind % 4 == 1, seed, calls),
        _ => run_array([options, nodes], seed, calls),
    }
});
