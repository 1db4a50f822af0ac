//! Which routines suit an array. They are chosen whenever it changes, so that a lookup has nothing to decide.
//!
//! Most of it hangs on the *acceptance*: how many of 128 probes the array accepts. Its *fill* is how many it would
//! accept if it had no holes. The thresholds are near where the measured rates cross.
//!
//! An array takes the first row that fits it. `batch/choice.rs` has the table for batches.
//!
//! | the array | looks up one key by | starts a ranking by |
//! | --- | --- | --- |
//! | has at most one active slot | `OnlyNode` | the plain form |
//! | has almost no weight | `Plain` | the plain form |
//! | has the `crc32c` sequence | `Crc32cLoop` | `Lister::crc32c` |
//! | has no holes, and an acceptance of 120 or more | `FirstProbe` | `Lister::nested` |
//! | has no holes, and an acceptance of 110 or more | `FirstProbe` | `Lister::by_top_level` |
//! | has no holes | `TopLevel` | `Lister::by_top_level` |
//! | is at most a fifth holes, with no fractional weights and a fill below 99 | `TopLevel` | `Lister::by_top_level` |
//! | has an acceptance of 88 or more | `FirstProbe` | `Lister::nested` |
//! | fits in a register, with an acceptance of 24 or more and a fill below 88 | `LowerLoop` | `Lister::nested` |
//! | has an acceptance of 24 or more | `NestedLoop`, two probes a branch | `Lister::nested` |
//! | is any other | `NestedLoop`, one probe a branch | `Lister::nested` |
//!
//! Where the kernel allows it, `inline` makes the first probe in the caller and saves the call. It does so before
//! `FirstProbe` if the array has a bit a slot, and before `FirstProbe` or `Crc32cLoop` if it accepts every probe.

use super::array::Width;
use super::batch::Batches;
use super::forms::{Bits, Bytes, Dense, FewBits, Form, Full, Thresholds};
use super::inline::Inline;
use super::leading::Lister;
use super::loops::{LowerLoop, NestedLoop};
use super::search::Search;
use super::single::{Crc32cLoop, FirstProbe, OnlyNode, Plain, TopLevel};
use crate::Sequence;
use crate::cpu::{Entry, Scalar};
use crate::weight::FULL;

/// With less weight than this in all, most sequences end with no accepted probe.
const MIN_TOTAL_THRESHOLD: u32 = FULL / 8;

// The least acceptance at which each routine pays.
/// A branch on the first probe, where a miss goes on in a loop.
const FIRST_PROBE: u64 = 88;
/// The same in an array without holes, where `TopLevel` needs no branch at all.
const FIRST_PROBE_WITHOUT_HOLES: u64 = 110;
const TWO_PROBES_A_BRANCH: u64 = 24;
/// A branch on each probe of a ranking.
const BRANCHING_RANKING: u64 = 120;

// The fill below which each routine pays.
/// Taking the array for one with no holes, where at most a fifth of it is holes.
const AS_IF_WITHOUT_HOLES: u64 = 99;
const LOWER_LOOP: u64 = 88;

pub(super) struct Choice {
    pub inline: Inline,
    pub single: Entry<Search>,
    /// `None` looks the keys up one by one.
    pub batch: Option<Batches>,
    pub lister: Lister,
}

impl Choice {
    pub fn of(search: &Search) -> Self {
        let Search { slots, mask, kernel, .. } = search;
        if slots.len() <= 1 {
            return Self::only(kernel.entry::<OnlyNode>());
        }
        if slots.total_threshold() < MIN_TOTAL_THRESHOLD.into() {
            return Self::only(kernel.entry::<Plain>());
        }
        let has_no_holes_below = |end: u32| slots.total_threshold() == u64::from(end) * u64::from(FULL);
        let for_form = match slots.width() {
            _ if has_no_holes_below(mask + 1) => Self::for_form::<Full>,
            _ if has_no_holes_below(slots.end()) => Self::for_form::<Dense>,
            Width::Bit if *mask < FewBits::SLOTS => Self::for_form::<FewBits>,
            Width::Bit => Self::for_form::<Bits>,
            Width::Byte => Self::for_form::<Bytes>,
            Width::Threshold => Self::for_form::<Thresholds>,
        };
        // The total weight over the slots that are probed, in 128ths: a threshold is a weight times 2^31.
        for_form(search, slots.total_threshold() >> (mask.count_ones() + 31 - 7))
    }

    fn only(single: Entry<Search>) -> Self {
        Self { inline: Inline::None, single, batch: None, lister: Lister::NONE }
    }

    fn for_form<F: Form>(search: &Search, acceptance: u64) -> Self {
        let kernel = search.kernel;
        let scalar = Scalar::of(search.kernel);
        let sixteenths_a_slot = match acceptance {
            BRANCHING_RANKING.. => 0,
            // The mean number of probes for one slot, and up to half as many again as more are rejected.
            _ => (16 * (192 - acceptance / 2) / acceptance.max(1)) as usize,
        };
        if search.sequence == Sequence::Crc32c {
            let single = kernel.entry::<Crc32cLoop<F>>();
            return Self {
                inline: scalar.filter(|_| !F::REJECTS).map_or(Inline::None, Inline::Crc32c),
                single,
                batch: Batches::crc32c::<F>(search, acceptance, single),
                lister: Lister::crc32c::<F>(sixteenths_a_slot),
            };
        }
        let end = u64::from(search.slots.end());
        let is_plainly_holed = const { !F::NO_HOLES && !F::GATED };
        let fill = 128 * end / (u64::from(search.mask) + 1);
        let has_few_holes = is_plainly_holed && fill < AS_IF_WITHOUT_HOLES && 5 * search.slots.len() as u64 >= 4 * end;
        let is_first_likely =
            !has_few_holes && acceptance >= if F::NO_HOLES { FIRST_PROBE_WITHOUT_HOLES } else { FIRST_PROBE };
        let may_inline = is_first_likely && (!F::REJECTS || search.slots.width() == Width::Bit);
        let solid = if F::NO_HOLES { search.slots.end() } else { 0 };
        let inline = scalar.filter(|_| may_inline).map_or(Inline::None, |scalar| Inline::Nested { scalar, solid });
        let single = match acceptance {
            _ if is_first_likely => kernel.entry::<FirstProbe<F>>(),
            _ if F::NO_HOLES => kernel.entry::<TopLevel<Dense>>(),
            _ if has_few_holes => kernel.entry::<TopLevel<F>>(),
            TWO_PROBES_A_BRANCH.. if !F::FETCHES && fill < LOWER_LOOP => kernel.entry::<LowerLoop<F>>(),
            TWO_PROBES_A_BRANCH.. => kernel.entry::<NestedLoop<F, 2>>(),
            _ => kernel.entry::<NestedLoop<F, 1>>(),
        };
        let batch = Batches::nested::<F>(search, acceptance, fill < AS_IF_WITHOUT_HOLES, single);
        let lister = match acceptance {
            // A nearly full span needs no visits to the top.
            ..BRANCHING_RANKING if F::NO_HOLES => Lister::by_top_level::<Dense>,
            _ if has_few_holes => Lister::by_top_level::<F>,
            _ => Lister::nested::<F>,
        };
        Self { inline, single, batch, lister: lister(sixteenths_a_slot) }
    }
}
