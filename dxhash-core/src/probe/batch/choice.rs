//! Which routines suit the batches of an array. The thresholds are near where the measured rates cross.
//!
//! | the array | a short batch | a long one |
//! | --- | --- | --- |
//! | has few holes or none, and no fractional weights | bursts by `TopLevel` | `sieve` if it accepts most probes, or else `rounds` |
//! | has many holes, or fractional weights | bursts by `AllLevels` | the same, but always `rounds` with fractional weights |
//! | accepts almost no probe | a loop | a loop |
//! | has the `crc32c` sequence | `crc32c::Burst` | `crc32c::lookup_many` |
//!
//! In a short batch of `nested`, a kernel with fewer than 16 lanes for keys gains only from `TopLevel`, and only where the
//! array's top level is far from full.

use super::burst::{AllLevels, Burst, TopLevel};
use super::long::{self, MIN_ROUNDS, by};
use super::{Batches, Bursts, crc32c};
use crate::cpu::{Entry, MAX_LANES};
use crate::probe::forms::Form;
use crate::probe::loops::{LowerLoop, NestedLoop};
use crate::probe::search::Search;

// The least acceptance, in 128ths of all probes, at which each routine pays.
const SIEVE: u64 = 108;
/// Below it, most keys would overflow their counters.
const ROUNDS: u64 = 2;
const CRC32C_ROUNDS: u64 = 24;

/// From so many keys, a batch of `crc32c` pays for clearing its list.
const CRC32C_LONG: usize = 128;

/// With at most so many holes in 128 slots, `TopLevel` hardly ever needs the single lookup.
const RARE_HOLES: u64 = 3;

impl Batches {
    /// `single` is the array's single lookup.
    pub fn crc32c<F: Form>(search: &Search, acceptance: u64, single: Entry<Search>) -> Option<Self> {
        if acceptance < CRC32C_ROUNDS {
            return None;
        }
        let mut burst = search.kernel.burst_entry::<crc32c::Burst<F>>();
        // It uses no vectors, so it takes as many keys on every kernel.
        burst.lanes = crc32c::MAX_BURST / 2;
        Some(Self { bursts: Some(Bursts { burst, single }), long: by::<{ long::CRC32C }, F>, long_from: CRC32C_LONG })
    }

    /// `has_sparse_top` says that many probes fall beyond the array's end. `single` is the array's single lookup.
    #[inline(always)]
    pub fn nested<F: Form>(
        search: &Search,
        acceptance: u64,
        has_sparse_top: bool,
        single: Entry<Search>,
    ) -> Option<Self> {
        if acceptance < ROUNDS {
            return None;
        }
        let long = if const { !F::GATED } && acceptance >= SIEVE {
            by::<{ long::SIEVE }, F>
        } else {
            by::<{ long::ROUNDS }, F>
        };
        let kernel = search.kernel;
        let is_wide = kernel.key_lanes() == MAX_LANES;
        // `AllLevels` tests every probe, and `TopLevel` only the last.
        let tests_cheaply = is_wide && (!F::FETCHES || kernel.gathers_cheaply());
        let end = u64::from(search.slots.end());
        let has_holes_up_to = |in_128: u64| 128 * (end - u64::from(search.slots.len())) <= in_128 * end;
        let most_holes = match (tests_cheaply, has_sparse_top) {
            (true, false) => RARE_HOLES,
            (true, true) => 14,
            (false, false) => 20,
            (false, true) => 40,
        };

        if const { !F::GATED } && has_holes_up_to(most_holes) && (is_wide || has_sparse_top) {
            // The array's own single lookup would begin by finding the same hole again.
            let single = if const { F::NO_HOLES } {
                single
            } else if has_sparse_top {
                kernel.entry::<LowerLoop<F>>()
            } else {
                kernel.entry::<NestedLoop<F, 2>>()
            };
            let long_from = if !is_wide {
                MIN_ROUNDS
            } else if !F::REJECTS {
                64
            } else if has_holes_up_to(RARE_HOLES) {
                320
            } else {
                128
            };
            let burst = kernel.burst_entry::<Burst<TopLevel<F>>>();
            return Some(Self { bursts: Some(Bursts { burst, single }), long, long_from });
        }
        let mut bursts = None;
        if const { !F::NO_HOLES } && is_wide {
            bursts = Some(Bursts { burst: kernel.burst_entry::<Burst<AllLevels<F>>>(), single });
        }
        Some(Self { bursts, long, long_from: if tests_cheaply { 128 } else { MIN_ROUNDS } })
    }
}
