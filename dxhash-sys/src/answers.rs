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
    fn route_one(&self, key: Key<'_>) -> Result<u32>;
    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()>;
}

impl LooksUp for DxHash {
    fn digester(&self) -> Digester {
        self.digester()
    }

    #[inline(always)]
    fn route_one(&self, key: Key<'_>) -> Result<u32> {
        self.lookup(key)
    }

    #[inline(always)]
    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        self.lookup_many_u64(digests, out)
    }
}

impl LooksUp for Cluster {
    fn digester(&self) -> Digester {
        self.digester()
    }

    #[inline(always)]
    fn route_one(&self, key: Key<'_>) -> Result<u32> {
        self.lookup_index(key)
    }

    #[inline(always)]
    fn route(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        self.lookup_indexes(digests, out)
    }
}

/// So few keys gain nothing from vectors, and are routed one by one with no buffer in between.
const FEW_KEYS: usize = 7;

/// Writes what `show` makes of each key's node. A failure writes nothing, since a batch fails for all keys or for none.
#[inline(always)]
pub(crate) fn of_keys<'k, T>(
    router: &impl LooksUp,
    keys: impl Iterator<Item: Into<Key<'k>>>,
    out: &mut [MaybeUninit<T>],
    show: impl Fn(u32) -> T,
) -> Outcome {
    if out.len() <= FEW_KEYS {
        for (place, key) in out.iter_mut().zip(keys) {
            place.write(show(router.route_one(key.into())?));
        }
        return Ok(());
    }
    of_many_keys(router, keys, out, show)
}

#[inline(never)]
fn of_many_keys<'k, T>(
    router: &impl LooksUp,
    keys: impl Iterator<Item: Into<Key<'k>>>,
    out: &mut [MaybeUninit<T>],
    show: impl Fn(u32) -> T,
) -> Outcome {
    let mut room = [MaybeUninit::uninit(); 512];
    let mut written = 0;
    Ok(router.digester().in_blocks(keys, |digests| {
        let nodes = of_integers(router, digests, &mut room[..digests.len()])?;
        written += fill(&mut out[written..], nodes.iter().map(|&node| show(node)));
        Ok(())
    })?)
}

/// Has the core write straight to `out`.
#[inline(always)]
pub(crate) fn of_integers<'a>(
    router: &impl LooksUp,
    keys: &[u64],
    out: &'a mut [MaybeUninit<u32>],
) -> Result<&'a [u32]> {
    // SAFETY: the two types have one layout. The core writes each answer before it reads it, and all of them unless it
    // fails. Valgrind watches that in the C tests.
    let out = unsafe { &mut *(std::ptr::from_mut(out) as *mut [u32]) };
    router.route(keys, out)?;
    Ok(out)
}

/// Writes what `show` makes of each node that `rank` lists, and counts them.
#[inline(always)]
pub(crate) fn of_ranking<T>(
    out: &mut [MaybeUninit<T>],
    rank: impl FnOnce(&mut [u32]) -> Result<usize>,
    show: impl Fn(u32) -> T,
) -> Outcome<usize> {
    let mut few = [0; 64];
    let mut many = Vec::new();
    if out.len() > few.len() {
        many.try_reserve_exact(out.len())?;
        many.resize(out.len(), 0);
    }
    let nodes = few.get_mut(..out.len()).unwrap_or(&mut many);
    let len = rank(nodes)?;
    Ok(fill(out, nodes[..len].iter().map(|&node| show(node))))
}
