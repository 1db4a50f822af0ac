//! `DxHash` from Rust beside the fastest published crate, with all nodes active.

use std::hint::black_box;

use consistent_choose_k::ConsistentPermutation;
use dxhash_core::DxHash;

use super::row;
use crate::contenders::{LATER_PEERS, batch, dxhash, peers};
use crate::inputs::{KEYS, integer_keys, mix, text_keys};
use crate::timing::{each, into_buffer, rates};

fn lookups(keys: &[u64], nodes: u32) {
    let dx = DxHash::new(nodes).unwrap();
    let single = dxhash(dx.clone());
    let peers = Vec::from_iter(peers(nodes).into_iter().chain(LATER_PEERS).map(|(name, build)| (name, build(nodes))));
    let mut passes = vec![single.pass(keys), batch(&dx, keys)];
    passes.extend(peers.iter().map(|(_, peer)| peer.pass(keys)));
    let rates = rates(KEYS, &mut passes);

    let timed = peers.iter().map(|(name, _)| *name).zip(rates[2..].iter().copied());
    let fastest = timed.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    row("crates", &format!("single|{nodes} nodes"), rates[0], fastest, None);
    row("crates", &format!("batch|{nodes} nodes"), rates[1], fastest, None);
}

fn replicas(keys: &[String], nodes: u32) {
    let dx = DxHash::new(nodes).unwrap();
    let digester = dx.digester();
    let mut passes = [
        into_buffer(keys, |key, out| dx.replicas_into(key, out).unwrap()),
        // The crate takes a finished hash, so it gets dxhash's own.
        each(keys, |key| {
            ConsistentPermutation::new(black_box(nodes), mix(digester.digest(key))).take(3).map(u64::from).sum()
        }),
    ];
    let rates = rates(keys.len(), &mut passes);
    row("crates", &format!("3 replicas|{nodes} nodes"), rates[0], ("consistent-choose-k", rates[1]), None);
}

pub fn run() {
    let keys = integer_keys();
    for nodes in [10, 1000, 1_000_000] {
        lookups(&keys, nodes);
    }
    replicas(&text_keys(), 1000);
}
