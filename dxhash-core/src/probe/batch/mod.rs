//! The lookup of many keys.
//!
//! One key's search branches on each probe. A batch instead probes all its keys, then packs together those whose
//! probes were rejected, and probes only those again. So no branch depends on whether one key's probe was accepted.
//!
//! | file | for | gain |
//! | --- | --- | --- |
//! | `rounds` | `nested`, in general | 5 to 6 times a loop, where half of the probes miss |
//! | `sieve` | `nested`, where most first probes are accepted | 1.3 to 1.9 times `rounds` |
//! | `crc32c` | that sequence | 2.5 times a loop |

mod crc32c;
mod rounds;
mod sieve;

use std::marker::PhantomData;

use super::forms::Form;
use super::search::Search;
use crate::cpu::{Cpu, Entry, Job};

/// Below this many keys, setting up a batch costs more than it saves.
pub(super) const MIN_BATCH: usize = 48;

/// Answers keys, whose number is a multiple of `MAX_LANES`. The single lookup takes those that it gives up on.
pub(super) type Batch = fn(&Search, &Entry<Search>, &[u64], &mut [u32]);

pub(super) fn by_rounds<F: Form>(search: &Search, single: &Entry<Search>, digests: &[u64], out: &mut [u32]) {
    search.kernel.run(Keys::<F, ROUNDS> { search, single, digests, out, form: PhantomData });
}

pub(super) fn by_sieve<F: Form>(search: &Search, single: &Entry<Search>, digests: &[u64], out: &mut [u32]) {
    search.kernel.run(Keys::<F, SIEVE> { search, single, digests, out, form: PhantomData });
}

pub(super) fn by_crc32c_rounds<F: Form>(search: &Search, single: &Entry<Search>, digests: &[u64], out: &mut [u32]) {
    search.kernel.run(Keys::<F, CRC32C> { search, single, digests, out, form: PhantomData });
}

// The methods. A generic constant cannot be an enum.
const ROUNDS: u8 = 0;
const SIEVE: u8 = 1;
const CRC32C: u8 = 2;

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
        let (proof, view, one) = (cpu.proof(), search.view(), |digest| single.call(search, digest));
        let misses = |digests: &[u64], out: &mut [u32]| match digests.len() {
            MIN_BATCH.. => by_rounds::<F>(search, single, digests, out),
            _ => out.iter_mut().zip(digests).for_each(|(slot, &digest)| *slot = one(digest)),
        };
        match METHOD {
            ROUNDS => rounds::lookup_many::<C::KeyLanes, F>(proof, view, search.salt, digests, out, one),
            SIEVE => sieve::lookup_many::<C::KeyLanes, F>(proof, view, search.salt, digests, out, misses),
            _ => crc32c::lookup_many::<F>(cpu, view, digests, out, one),
        }
    }
}
