//! `DxHash` from Rust beside the published crates, with all nodes active.

use dxhash_core::{DxHash, Options, Sequence};

use super::row;
use crate::contenders::{LATER_PEERS, batch, dxhash, peers};
use crate::inputs::{KEYS, integer_keys};
use crate::timing::rates;

pub fn run() {
    let keys = integer_keys();
    for nodes in [10, 100, 1000, 1_000_000] {
        let dx = DxHash::new(nodes).unwrap();
        let crc32c = DxHash::with_options(nodes, Options::default().sequence(Sequence::Crc32c)).unwrap();
        let ours = [dxhash(dx.clone()), dxhash(crc32c)];
        let peers =
            Vec::from_iter(peers(nodes).into_iter().chain(LATER_PEERS).map(|(name, build)| (name, build(nodes))));
        let mut passes = vec![ours[0].pass(&keys), ours[1].pass(&keys), batch(&dx, &keys)];
        passes.extend(peers.iter().map(|(_, peer)| peer.pass(&keys)));
        let rates = rates(KEYS, &mut passes);

        let peers = Vec::from_iter(peers.iter().map(|(name, _)| *name).zip(rates[3..].iter().copied()));
        let is_crate = |name: &str| !name.contains("plain");
        for &peer in &peers {
            row("crates", &format!("single|{nodes} nodes"), rates[0], peer, None);
        }
        let fastest = peers.into_iter().filter(|peer| is_crate(peer.0)).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        row("crates", &format!("crc32c, single|{nodes} nodes"), rates[1], fastest, None);
        row("crates", &format!("batch|{nodes} nodes"), rates[2], fastest, None);
    }
}
