//! The specialised lookups, and which of them suits an array.

use std::marker::PhantomData;

use super::shortcut::Shortcut;
use super::{NONE, Router};
use crate::Sequence;
use crate::kernel::forms::{Bits, Bytes, Dense, FewBits, Form, Full, Thresholds};
use crate::kernel::lanes::{Lanes, MAX_LANES};
use crate::kernel::leading_probes::{LEADING, Leading};
use crate::kernel::scalar::Scalar;
use crate::kernel::{Cpu, Entry, Job, Kernel, Routine, crc32c_batch, nested_batch, nested_sieve, nested_single};
use crate::sequence::{crc32c, nested};
use crate::slots::{SlotArray, Width};
use crate::weight::FULL;

/// Below this many keys, setting up a batch costs more than it saves.
const MIN_BATCH: usize = 48;

pub(super) struct Route {
    pub shortcut: Shortcut,
    pub single: Entry<Router>,
    pub batch: fn(&Router, &[u64], &mut [u32]),
    /// Lists about so many more of a key's accepted probes, or none if it gives up.
    pub leading: fn(&Router, u64, usize, &mut Leading),
    /// How many probes, in sixteenths, nearly always find a slot; 0 where so few are rejected that a branch costs less.
    probes_a_slot: usize,
}

impl Route {
    pub fn choose(slots: &SlotArray, sequence: Sequence, mask: u32, kernel: Kernel) -> Self {
        if slots.len() <= 1 {
            return Self::plain(kernel.entry::<OnlyNode>());
        }
        if slots.total_threshold() < u64::from(FULL / 8) {
            return Self::plain(kernel.entry::<Search>());
        }
        let covers = |slots_wanted: u32| slots.total_threshold() == u64::from(slots_wanted) * u64::from(FULL);
        let choose = match slots.width() {
            _ if covers(mask + 1) => Self::of::<Full>,
            _ if covers(slots.end()) => Self::of::<Dense>,
            Width::Bit if mask < FewBits::SLOTS => Self::of::<FewBits>,
            Width::Bit => Self::of::<Bits>,
            Width::Byte => Self::of::<Bytes>,
            Width::Threshold => Self::of::<Thresholds>,
        };
        let accepted_of_128 = slots.total_threshold() >> (mask.count_ones() + 24);
        let (nested, is_full) = (sequence == Sequence::Nested, covers(mask + 1));
        let (solid, least) = if covers(slots.end()) { (slots.end(), 110) } else { (0, 88) };
        let has_enough_bits = nested && slots.width() == Width::Bit && accepted_of_128 >= least;
        let shortcut = match Scalar::of(kernel) {
            Some(scalar) if nested && is_full => Shortcut::Full(scalar),
            Some(scalar) if is_full || has_enough_bits => Shortcut::Other { scalar, solid },
            _ => Shortcut::None,
        };
        Self { shortcut, ..choose(sequence, accepted_of_128, kernel) }
    }

    fn plain(single: Entry<Router>) -> Self {
        Self { shortcut: Shortcut::None, single, batch: one_by_one, leading: |_, _, _, _| (), probes_a_slot: 0 }
    }

    /// The bounds are near where the measured rates cross.
    fn of<F: Form>(sequence: Sequence, accepted_of_128: u64, kernel: Kernel) -> Self {
        let probes_a_slot = match accepted_of_128 {
            120.. => 0,
            _ => (16 * (192 - accepted_of_128 / 2) / accepted_of_128.max(1)) as usize,
        };
        if sequence == Sequence::Crc32c {
            let batch = if accepted_of_128 >= 24 { batched::<F, CRC32C> } else { one_by_one };
            return Self {
                shortcut: Shortcut::None,
                single: kernel.entry::<Crc32c<F>>(),
                batch,
                leading: leading::<F, true>,
                probes_a_slot,
            };
        }
        let single = match accepted_of_128 {
            ..110 if F::NO_HOLES => kernel.entry::<Ladder>(),
            88.. => kernel.entry::<FirstProbe<F>>(),
            24.. => kernel.entry::<Walk<F, 2>>(),
            _ => kernel.entry::<Walk<F, 1>>(),
        };
        let batch = match accepted_of_128 {
            108.. if !F::GATED => batched::<F, SIEVE>,
            2.. => batched::<F, ROUNDS>,
            // Most keys would overflow the counters of a batch.
            _ => one_by_one,
        };
        Self { shortcut: Shortcut::None, single, batch, leading: leading::<F, false>, probes_a_slot }
    }
}

/// With at most one node there is nothing to search for, however high its ID.
struct OnlyNode;

impl Routine for OnlyNode {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(_: C, router: &Router, _: u64) -> u32 {
        router.slots.end().checked_sub(1).unwrap_or(NONE)
    }
}

/// With so little weight in all, most keys reach the race, and a faster route would only give up.
struct Search;

impl Routine for Search {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(_: C, router: &Router, digest: u64) -> u32 {
        router.search(digest)
    }
}

struct FirstProbe<F>(PhantomData<F>);

impl<F: Form> Routine for FirstProbe<F> {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, router: &Router, digest: u64) -> u32 {
        match nested_single::first_probe::<F>(router.view(), nested::hash(digest, router.salt)) {
            Some(slot) => slot,
            None if F::NO_HOLES => cpu.call::<Ladder>(router, digest),
            None => cpu.call::<Walk<F, 2>>(router, digest),
        }
    }
}

struct Ladder;

impl Routine for Ladder {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, router: &Router, digest: u64) -> u32 {
        let h = nested::hash(digest, router.salt);
        nested_single::ladder::<C::Lanes>(cpu.proof(), router.view(), h).unwrap_or_else(|| router.search(digest))
    }
}

struct Walk<F, const STRIDE: usize>(PhantomData<F>);

impl<F: Form, const STRIDE: usize> Routine for Walk<F, STRIDE> {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(_: C, router: &Router, digest: u64) -> u32 {
        let h = nested::hash(digest, router.salt);
        nested_single::walk::<F, STRIDE>(router.view(), h).unwrap_or_else(|| router.search(digest))
    }
}

struct Crc32c<F>(PhantomData<F>);

impl<F: Form> Routine for Crc32c<F> {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, router: &Router, digest: u64) -> u32 {
        let view = router.view();
        for probe in crc32c::Probes::new(cpu, digest, view.mask) {
            if F::accepts(view, probe.slot, || probe.gate()) {
                return probe.slot;
            }
        }
        router.search(digest)
    }
}

fn one_by_one(router: &Router, digests: &[u64], out: &mut [u32]) {
    for (slot, &digest) in out.iter_mut().zip(digests) {
        *slot = router.lookup(digest);
    }
}

const ROUNDS: u8 = 0;
const SIEVE: u8 = 1;
const SECOND_SIEVE: u8 = 2;
const CRC32C: u8 = 3;

fn batched<F: Form, const METHOD: u8>(router: &Router, digests: &[u64], out: &mut [u32]) {
    let whole = if digests.len() < MIN_BATCH { 0 } else { digests.len() / MAX_LANES * MAX_LANES };
    let ((digests, last_digests), (out, last_out)) = (digests.split_at(whole), out.split_at_mut(whole));
    if whole > 0 {
        router.kernel.run(Batch::<F, METHOD> { router, digests, out, form: PhantomData });
    }
    one_by_one(router, last_digests, last_out);
}

struct Batch<'a, F, const METHOD: u8> {
    router: &'a Router,
    digests: &'a [u64],
    out: &'a mut [u32],
    form: PhantomData<F>,
}

impl<F: Form, const METHOD: u8> Job for Batch<'_, F, METHOD> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { router, digests, out, .. } = self;
        let (proof, view, salt, single) = (cpu.proof(), router.view(), router.salt, |digest| router.lookup(digest));
        let rounds = |digests: &[u64], out: &mut [u32]| batched::<F, ROUNDS>(router, digests, out);
        match METHOD {
            ROUNDS => nested_batch::lookup_many::<C::KeyLanes, F>(proof, view, salt, digests, out, single),
            // With few lanes, a probe costs too much to make it twice.
            SIEVE if const { C::KeyLanes::COUNT >= 16 && F::REJECTS } => {
                let again = |digests: &[u64], out: &mut [u32]| batched::<F, SECOND_SIEVE>(router, digests, out);
                nested_sieve::lookup_many::<C::KeyLanes, F, false>(proof, view, salt, digests, out, again)
            }
            SIEVE => nested_sieve::lookup_many::<C::KeyLanes, F, false>(proof, view, salt, digests, out, rounds),
            SECOND_SIEVE => nested_sieve::lookup_many::<C::KeyLanes, F, true>(proof, view, salt, digests, out, rounds),
            _ => crc32c_batch::lookup_many::<F>(cpu, view, digests, out, single),
        }
    }
}

fn leading<F: Form, const CRC: bool>(router: &Router, digest: u64, wanted: usize, list: &mut Leading) {
    router.kernel.run(Extend::<F, CRC> { router, digest, wanted, list, form: PhantomData });
}

struct Extend<'a, F, const CRC: bool> {
    router: &'a Router,
    digest: u64,
    wanted: usize,
    list: &'a mut Leading,
    form: PhantomData<F>,
}

impl<F: Form, const CRC: bool> Job for Extend<'_, F, CRC> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { router, digest, wanted, list, .. } = self;
        let (view, wanted, (state, count)) = (router.view(), wanted.min(LEADING), list.cursor);
        let planned = (wanted * router.route.probes_a_slot + 8) / 16;
        if CRC {
            let mut probes = crc32c::Probes::new(cpu, digest, view.mask);
            if count > 0 {
                (probes.r, probes.made) = (state, count);
            }
            list.extend(
                #[inline(always)]
                || probes.next().map(|probe| (probe.slot, F::accepts(view, probe.slot, || probe.gate()))),
                planned,
                wanted,
            );
            list.cursor = (probes.r, probes.made);
        } else {
            let h = nested::hash(digest, router.salt);
            let mut walk = nested_single::Walk { h, coins: if count > 0 { state } else { h as u32 }, visits: count };
            // With few lanes, the visits to the top often outrun the vector. A nearly full span needs none.
            if const { F::NO_HOLES && F::REJECTS && C::Lanes::COUNT >= 8 } && router.route.probes_a_slot > 0 {
                list.climb::<C::Lanes>(cpu.proof(), view, &mut walk, wanted);
            } else {
                list.extend(
                    #[inline(always)]
                    || walk.next::<F>(view, |coins| coins.leading_zeros() as usize),
                    planned,
                    wanted,
                );
            }
            list.cursor = (walk.coins, walk.visits);
        }
    }
}
