//! The routines for long batches, each run on the array's kernel.

use std::marker::PhantomData;

use super::{crc32c, rounds, sieve};
use crate::cpu::{Cpu, Entry, Job, MAX_LANES};
use crate::probe::forms::Form;
use crate::probe::search::Search;

/// Below this many keys, setting up rounds costs more than they save on a loop.
pub(super) const MIN_ROUNDS: usize = 48;

/// Answers the first keys, and says how many. The single lookup takes those that it gives up on.
pub(super) type Routine = fn(&Search, &Entry<Search>, &[u64], &mut [u32]) -> usize;

// The methods. A generic constant cannot be an enum.
pub(super) const ROUNDS: u8 = 0;
pub(super) const SIEVE: u8 = 1;
pub(super) const CRC32C: u8 = 2;

/// The [`Routine`] of a method and a form.
pub(super) fn by<const METHOD: u8, F: Form>(
    search: &Search,
    single: &Entry<Search>,
    digests: &[u64],
    out: &mut [u32],
) -> usize {
    // The other two take whole vectors only.
    let len = if METHOD == CRC32C { digests.len() } else { digests.len() / MAX_LANES * MAX_LANES };
    search.kernel.run(Keys::<F, METHOD> {
        search,
        single,
        digests: &digests[..len],
        out: &mut out[..len],
        form: PhantomData,
    });
    len
}

struct Keys<'a, F, const METHOD: u8> {
    search: &'a Search,
    single: &'a Entry<Search>,
    digests: &'a [u64],
    out: &'a mut [u32],
    form: PhantomData<F>,
}

impl<F: Form, const METHOD: u8> Job for Keys<'_, F, METHOD> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { search, single, digests, out, .. } = self;
        let view = search.view();
        let one = |digest| single.call(search, digest);
        // With `if const`, each method compiles its own routine only.
        if const { METHOD == ROUNDS } {
            rounds::lookup_many::<C::KeyLanes, F>(cpu.proof(), view, search.salt, digests, out, one);
        } else if const { METHOD == SIEVE } {
            let misses = |digests: &[u64], out: &mut [u32]| {
                let done = if digests.len() >= MIN_ROUNDS { by::<ROUNDS, F>(search, single, digests, out) } else { 0 };
                for (slot, &digest) in out.iter_mut().zip(digests).skip(done) {
                    *slot = one(digest);
                }
            };
            sieve::lookup_many::<C::KeyLanes, F>(cpu.proof(), view, search.salt, digests, out, misses);
        } else {
            crc32c::lookup_many::<F>(cpu, view, digests, out, one);
        }
    }
}
