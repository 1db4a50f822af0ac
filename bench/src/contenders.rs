//! Each algorithm behind one face, with the best settings that we found for it.

use std::fmt;
use std::hint::black_box;
use std::net::{Ipv4Addr, SocketAddr};

use consistent_choose_k::ConsistentPermutation;
use dxhash_core::{Cluster, ClusterOptions, Digester, DxHash, NodeSpec, Options};
use maglev::ConsistentHasher;
use pingora_ketama::{Bucket, Continuum, DEFAULT_POINT_MULTIPLE};

use crate::inputs::{Mixing, SplitMix, failures, mix};
use crate::plain;
use crate::timing::{Pass, batches, bursts, each};

/// Routes an integer key to a node's number, hashing included.
pub trait Contender {
    fn lookup(&self, key: u64) -> u32;

    /// The loop is compiled for each contender, so none pays for this trait.
    fn pass<'a>(&'a self, keys: &'a [u64]) -> Pass<'a> {
        each(keys, |&key| self.lookup(key).into())
    }

    /// Text gets dxhash's own hash first.
    fn text_pass<'a>(&'a self, digester: Digester, keys: &'a [String]) -> Pass<'a> {
        each(keys, move |key| self.lookup(digester.digest(key)).into())
    }
}

impl<F: Fn(u64) -> u32> Contender for F {
    #[inline(always)]
    fn lookup(&self, key: u64) -> u32 {
        self(key)
    }
}

pub type Boxed = Box<dyn Contender>;

/// Rings and Maglev tables stop growing here, to fit the machine. A smaller table is a faster one.
pub const MAX_ENTRIES: u32 = 100_000_000;
/// The maglev crate keeps a permutation of the whole table for each node while it builds.
pub const MAX_MAGLEV_CRATE: u32 = 1000;
/// pingora-ketama and anchorhash number their nodes in 16 bits.
pub const MAX_16_BITS: u32 = 65_535;

pub fn array(nodes: u32, active: f64, options: Options) -> DxHash {
    let mut dx = DxHash::with_options(nodes, options).unwrap();
    for id in failures(nodes, active) {
        dx.remove(id).unwrap();
    }
    dx
}

pub fn dxhash(dx: DxHash) -> Boxed {
    Box::new(move |key| dx.lookup(key).unwrap())
}

pub fn batch<'a>(dx: &'a DxHash, keys: &'a [u64]) -> Pass<'a> {
    batches(keys, |keys, out| dx.lookup_many_u64(keys, out).unwrap())
}

pub fn address(node: u32) -> SocketAddr {
    (Ipv4Addr::from(0x0a00_0000 + node), 11211).into()
}

pub fn continuum(weights: impl Iterator<Item = (u32, u32)>) -> Continuum {
    Continuum::new(&Vec::from_iter(weights.map(|(node, weight)| Bucket::new(address(node), weight))))
}

pub fn ketama(nodes: impl Iterator<Item = u32>) -> Boxed {
    let ring = continuum(nodes.map(|node| (node, 1)));
    Box::new(move |key: u64| number(ring.node(&key.to_le_bytes())))
}

/// The node of an [`address`].
#[inline(always)]
pub fn number(address: Option<SocketAddr>) -> u32 {
    match address {
        Some(SocketAddr::V4(address)) => address.ip().to_bits() & 0xff_ffff,
        _ => unreachable!("the ring has IPv4 nodes"),
    }
}

/// Named nodes in three zones, with equal weights or with 1 to 5.
#[derive(Clone, Copy)]
pub struct Field {
    pub nodes: u32,
    pub mixed: bool,
}

impl Field {
    pub fn weights(self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.nodes).map(move |node| (node, if self.mixed { node % 5 + 1 } else { 1 }))
    }

    pub fn cluster(self, options: ClusterOptions) -> Cluster {
        let spec = |(node, weight): (u32, u32)| {
            NodeSpec::new(address(node).to_string()).weight(weight.into()).zone(format!("zone-{}", node % 3))
        };
        Cluster::with_options(self.weights().map(spec), options).unwrap()
    }

    pub fn ring(self) -> Continuum {
        continuum(self.weights())
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.nodes, if self.mixed { "weighted nodes" } else { "nodes" })
    }
}

pub fn cluster_pass<'a>(cluster: &'a Cluster, keys: &'a [String]) -> Pass<'a> {
    each(keys, |key| black_box(cluster.lookup(key).unwrap()).len() as u64)
}

pub fn ring_pass<'a>(ring: &'a Continuum, keys: &'a [String]) -> Pass<'a> {
    each(keys, |key| black_box(ring.node(key.as_bytes())).unwrap().port().into())
}

pub fn plain_ring(nodes: u32, points: u32) -> Boxed {
    let ring = plain::Ring::new(0..nodes, points);
    Box::new(move |key| ring.lookup(key))
}

pub fn maglev_crate(nodes: impl Iterator<Item = u32>, entries: u32) -> Boxed {
    let table = maglev::Maglev::with_capacity_and_hasher(nodes, entries as usize, Mixing::default());
    Box::new(move |key: u64| *table.get(&key).unwrap())
}

/// Maglev's two crates. The second takes no hasher, so it puts SipHash on top of whatever it is given.
pub fn maglev_tables(nodes: u32) -> Vec<(&'static str, Boxed)> {
    let table = maglev_hash::MaglevTable::new(Vec::from_iter(0..nodes));
    vec![
        ("Maglev (maglev)", maglev_crate(0..nodes, 100 * nodes)),
        ("maglev-hash", Box::new(move |key| *table.get(&key).unwrap())),
    ]
}

pub fn plain_maglev(nodes: u32, entries: u32) -> Boxed {
    let table = plain::Maglev::new(nodes, entries);
    Box::new(move |key| table.lookup(key))
}

/// The loop lies in the caller, with no call in between.
pub fn maglev_bursts<'a>(table: &'a plain::Maglev, keys: &'a [u64], len: usize) -> Pass<'a> {
    bursts(keys, len, |keys, out| {
        for (node, &key) in out.iter_mut().zip(keys) {
            *node = table.lookup(key);
        }
    })
}

pub fn anchorhash_crate(nodes: u32, capacity: u32, failed: &[u32]) -> Boxed {
    let mut anchor =
        anchorhash::Builder::with_hasher(Mixing::default()).with_resources(0..nodes).build(capacity as u16);
    for node in failed {
        anchor.remove_resource(node).unwrap();
    }
    Box::new(move |key: u64| *anchor.get_resource(key).unwrap())
}

pub fn anchor(nodes: u32, active: f64) -> plain::Anchor {
    let mut anchor = plain::Anchor::new(nodes);
    for node in failures(nodes, active) {
        anchor.remove(node);
    }
    anchor
}

pub fn plain_anchor(nodes: u32, active: f64) -> Boxed {
    let anchor = anchor(nodes, active);
    Box::new(move |key| anchor.search(key).0)
}

pub fn jump(nodes: u32) -> Boxed {
    Box::new(move |key| jump_consistent_hash::hash(mix(key), nodes as usize))
}

/// It hashes the key itself.
pub fn flip(nodes: u32) -> Boxed {
    Box::new(move |key| fliphash::fliphash_64(key, ..=u64::from(nodes) - 1) as u32)
}

/// Its generator hashes the key.
fn jump_back(nodes: u32) -> Boxed {
    Box::new(move |key| jump_back_hash::bucket(&mut SplitMix(key), nodes))
}

/// JumpBackHash draws among all nodes that there have been, so it can grow, and AnchorHash's arrays replace those that left.
pub fn jump_back_anchor(nodes: u32, anchor: plain::Anchor) -> Boxed {
    Box::new(move |key| anchor.search_from(jump_back_hash::bucket(&mut SplitMix(key), nodes), key).0)
}

/// The first of the crate's ranking that needs no allocation.
fn choose_k(nodes: u32) -> Boxed {
    Box::new(move |key| ConsistentPermutation::new(nodes, mix(key)).next().unwrap())
}

/// The crate's quickest way to one node, with no ranking.
fn choose_one(nodes: u32) -> Boxed {
    Box::new(move |key| {
        consistent_choose_k::ConsistentHasher::new(SplitMix(key)).into_prev(nodes as usize).unwrap() as u32
    })
}

/// Peers that the paper does not have.
pub const LATER_PEERS: [Peer; 3] = [
    ("JumpBackHash (jump-back-hash)", jump_back),
    ("consistent-choose-k, a ranking", choose_k),
    ("consistent-choose-k, one node", choose_one),
];

/// A peer's name, and how to build it for a number of nodes.
pub type Peer = (&'static str, fn(u32) -> Boxed);

/// One of each algorithm: its crate where that can reach the size, or else the plain one.
pub fn peers(nodes: u32) -> [Peer; 5] {
    [
        match nodes {
            ..=MAX_16_BITS => ("Ring (pingora-ketama)", |nodes| ketama(0..nodes)),
            _ => ("Ring (plain)", |nodes| plain_ring(nodes, DEFAULT_POINT_MULTIPLE.min(MAX_ENTRIES / nodes))),
        },
        match nodes {
            ..=MAX_MAGLEV_CRATE => ("Maglev (maglev)", |nodes| maglev_crate(0..nodes, 100 * nodes)),
            _ => ("Maglev (plain)", |nodes| plain_maglev(nodes, MAX_ENTRIES.min(nodes.saturating_mul(100)))),
        },
        match nodes {
            ..=MAX_16_BITS => ("AnchorHash (anchorhash)", |nodes| anchorhash_crate(nodes, nodes, &[])),
            _ => ("AnchorHash (plain)", |nodes| plain_anchor(nodes, 1.0)),
        },
        ("Jump (jump-consistent-hash)", jump),
        ("FlipHash (fliphash)", flip),
    ]
}
