//! From the core's IDs and indexes to C's arrays, which may be uninitialised.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use dxhash_core::{Cluster, Digester, DxHash, Key, Result};

use crate::arguments::fill;
use crate::status::Outcome;

/// Hears of the nodes of a ranking once each and in order, until it returns true. `node` is an ID,
/// or in a cluster an index. It must not change or free the handle.
pub type DxHashAccept = Option<extern "C" fn(context: *mut c_void, node: u32) -> bool>;

/// What a batch needs of either kind of handle.
pub(crate) trait LooksUp {
    fn digester(&self) -> Digester;
    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()>;
}

impl LooksUp for DxHash {
    fn digester(&self) -> Digester {
        self.digester()
    }

    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        self.lookup_many_u64(digests, out)
    }
}

impl LooksUp for Cluster {
    fn digester(&self) -> Digester {
        self.digester()
    }

    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        self.lookup_indexes(digests, out)
    }
}

/// Writes what `show` makes of each key's node.
pub(crate) fn of_keys<'k, T>(
    router: &impl LooksUp,
    keys: impl Iterator<Item: Into<Key<'k>>>,
    out: &mut [MaybeUninit<T>],
    show: impl Fn(u32) -> T,
) -> Outcome {
    let (mut nodes, mut written) = ([0; 512], 0);
    Ok(router.digester().in_blocks(keys, |digests| {
        let nodes = &mut nodes[..digests.len()];
        router.route(digests, nodes)?;
        written += fill(&mut out[written..], nodes.iter().map(|&node| show(node)));
        Ok(())
    })?)
}

/// Has the core write straight to `out`, a stretch at a time, which is zeroed while it is in the cache.
pub(crate) fn of_integers(router: &impl LooksUp, keys: &[u64], out: &mut [MaybeUninit<u32>]) -> Outcome {
    const STRETCH: usize = 16_384;
    // A failure writes no output, and a batch fails for all keys or for none.
    router.route(&keys[..keys.len().min(1)], &mut [0][..keys.len().min(1)])?;
    for (keys, out) in keys.chunks(STRETCH).zip(out.chunks_mut(STRETCH)) {
        out.fill(MaybeUninit::new(0));
        // SAFETY: every item was just written, and the two types have one layout.
        router.route(keys, unsafe { &mut *(std::ptr::from_mut(out) as *mut [u32]) })?;
    }
    Ok(())
}

/// Writes what `show` makes of each node that `rank` lists, and counts them.
#[inline(always)]
pub(crate) fn of_ranking<T>(
    out: &mut [MaybeUninit<T>],
    rank: impl FnOnce(&mut [u32]) -> Result<usize>,
    show: impl Fn(u32) -> T,
) -> Outcome<usize> {
    let (mut few, mut many) = ([0; 64], Vec::new());
    if out.len() > few.len() {
        many.try_reserve_exact(out.len())?;
        many.resize(out.len(), 0);
    }
    let nodes = few.get_mut(..out.len()).unwrap_or(&mut many);
    let len = rank(nodes)?;
    Ok(fill(out, nodes[..len].iter().map(|&node| show(node))))
}
