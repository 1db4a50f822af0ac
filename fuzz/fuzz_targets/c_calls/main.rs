//! Any sequence of C calls, bad arguments included, answers as the reference implementation does.

#![no_main]

extern crate dxhash;

mod abi;
mod array;
mod assign;
mod balancer;
mod checks;
mod cluster;
#[allow(dead_code)]
#[path = "../../../dxhash-core/tests/suite/model.rs"]
mod model;
mod plan;
#[allow(dead_code)]
#[path = "../../../dxhash-core/tests/suite/reference.rs"]
mod reference;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[kind, options, nodes], rest)) = data.split_first_chunk() else { return };
    let Some((&seed, calls)) = rest.split_first_chunk() else { return };
    let (seed, calls) = (u64::from_le_bytes(seed), calls[..calls.len().min(120)].as_chunks().0);
    match kind % 3 {
        0 => array::run([options, nodes], seed, calls),
        _ => cluster::run([kind, options, nodes], seed, calls),
    }
});
