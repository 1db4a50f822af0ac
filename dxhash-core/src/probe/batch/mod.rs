//! The lookup of many keys.
//!
//! One key's search branches on each probe. A batch instead probes all its keys, and then again those whose probes were
//! rejected. So no branch depends on whether one key's probe was accepted.
//!
//! | file | for | gain |
//! | --- | --- | --- |
//! | `burst` | a short batch of `nested` | 2 to 5 times a loop |
//! | `rounds` | a long one, in general | 5 to 6 times a loop, where half of the probes miss |
//! | `sieve` | a long one, where most first probes are accepted | 1.3 to 1.9 times `rounds` |
//! | `crc32c` | that sequence, in a short batch or a long one | up to 2.5 times a loop |
//!
//! `probes` makes the probes of the first three, `long` compiles the last three for each kernel, and `choice` says which
//! of them suit an array.

mod burst;
mod choice;
mod crc32c;
mod long;
mod probes;
mod rounds;
mod sieve;

use super::search::Search;
use crate::cpu::{BurstEntry, Entry};
use crate::primitives::set_bits;

/// With fewer keys, a loop of single lookups is faster than a burst. It is at least half of any vector.
const MIN_BURST: usize = 8;

/// The routines that suit an array.
pub(super) struct Batches {
    bursts: Option<Bursts>,
    long: long::Routine,
    /// From so many keys, `long` is the faster.
    long_from: usize,
}

struct Bursts {
    burst: BurstEntry<Search>,
    /// For the keys that a burst fails to answer.
    single: Entry<Search>,
}

impl Batches {
    /// Answers the first keys, and says how many. A loop of single lookups is best for the rest.
    #[inline(always)]
    pub fn lookup_many(&self, search: &Search, single: &Entry<Search>, digests: &[u64], out: &mut [u32]) -> usize {
        match &self.bursts {
            _ if digests.len() < MIN_BURST => 0,
            Some(bursts) if digests.len() <= 2 * bursts.burst.lanes => {
                bursts.lookup_one(search, digests, out);
                digests.len()
            }
            _ => self.lookup_in_parts(search, single, digests, out),
        }
    }

    fn lookup_in_parts(&self, search: &Search, single: &Entry<Search>, digests: &[u64], out: &mut [u32]) -> usize {
        let len = digests.len();
        let done = if len >= self.long_from { (self.long)(search, single, digests, out) } else { 0 };
        let Some(bursts) = self.bursts.as_ref().filter(|_| done < len) else { return done };
        // If too few keys are left for a burst, it repeats some.
        let start = done.min(len - MIN_BURST);
        bursts.lookup_many(search, &digests[start..], &mut out[start..]);
        len
    }
}

impl Bursts {
    #[inline(always)]
    fn lookup_one(&self, search: &Search, digests: &[u64], out: &mut [u32]) {
        let failed = self.burst.call(search, digests, out);
        if failed != 0 {
            self.mend(search, digests, out, failed);
        }
    }

    #[inline(never)]
    fn mend(&self, search: &Search, digests: &[u64], out: &mut [u32], failed: u32) {
        for position in set_bits(failed.into()) {
            out[position as usize] = self.single.call(search, digests[position as usize]);
        }
    }

    fn lookup_many(&self, search: &Search, digests: &[u64], out: &mut [u32]) {
        let len = digests.len();
        let lanes = self.burst.lanes;
        let mut start = 0;
        while start < len {
            // What is left for the last burst must fill half a vector.
            let end = if len - start <= 2 * lanes { len } else { (start + 2 * lanes).min(len - lanes / 2) };
            self.lookup_one(search, &digests[start..end], &mut out[start..end]);
            start = end;
        }
    }
}
