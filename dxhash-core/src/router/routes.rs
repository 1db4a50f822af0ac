//! The specialised lookups, and which of them suits an array.

use std::marker::PhantomData;

use super::{NONE, Router};
use crate::Sequence;
use crate::kernel::forms::{Bits, Bytes, Dense, FewBits, Form, Full, Thresholds};
use crate::kernel::lanes::MAX_LANES;
use crate::kernel::{Cpu, Entry, Job, Kernel, Routine, crc32c_batch, nested_batch};
use crate::primitives::lo;
use crate::sequence::{crc32c, nested};
use crate::slots::{SlotArray, Width};
use crate::weight::FULL;

/// Below this many keys, setting up a batch costs more than it saves.
const MIN_BATCH: usize = 48;
/// Beyond this many probes a key, most keys would overflow the counters of a `nested` batch.
const MAX_BATCH_SEARCH: u64 = 64;

pub(super) struct Route {
    pub single: Entry<Router>,
    pub batch: fn(&Router, &[u64], &mut [u32]),
}

impl Route {
    pub fn choose(slots: &SlotArray, sequence: Sequence, mask: u32, kernel: Kernel) -> Self {
        if slots.len() <= 1 {
            return Self { single: kernel.entry::<OnlyNode>(), batch: one_by_one };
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
        let search_length = (u64::from(mask) + 1) * u64::from(FULL) / slots.total_threshold();
        choose(sequence, search_length, kernel)
    }

    fn of<F: Form>(sequence: Sequence, search_length: u64, kernel: Kernel) -> Self {
        match sequence {
            Sequence::Nested => Self {
                single: kernel.entry::<Nested<F>>(),
                batch: if search_length <= MAX_BATCH_SEARCH { batched::<F> } else { one_by_one },
            },
            Sequence::Crc32c => Self { single: kernel.entry::<Crc32c<F>>(), batch: batched::<F> },
        }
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

struct Nested<F>(PhantomData<F>);

impl<F: Form> Routine for Nested<F> {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(_: C, router: &Router, digest: u64) -> u32 {
        let (view, h) = (router.view(), nested::hash(digest, router.salt));
        let coins = lo(h) & view.mask;
        let (probe, _) = nested::probe(h, coins, nested::level(coins), 0, view.mask);
        if F::accepts(view, probe) {
            return probe.slot;
        }
        for probe in nested::Probes::new(h, view.mask).skip(1) {
            if F::accepts(view, probe) {
                return probe.slot;
            }
        }
        router.race(h)
    }
}

struct Crc32c<F>(PhantomData<F>);

impl<F: Form> Routine for Crc32c<F> {
    type Table = Router;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, router: &Router, digest: u64) -> u32 {
        let view = router.view();
        let mut probes = crc32c::Probes::new(cpu, digest, view.mask);
        for probe in &mut probes {
            if F::accepts(view, probe) {
                return probe.slot;
            }
        }
        router.race(probes.h)
    }
}

fn one_by_one(router: &Router, digests: &[u64], out: &mut [u32]) {
    for (slot, &digest) in out.iter_mut().zip(digests) {
        *slot = router.lookup(digest);
    }
}

fn batched<F: Form>(router: &Router, digests: &[u64], out: &mut [u32]) {
    let whole = if digests.len() < MIN_BATCH { 0 } else { digests.len() / MAX_LANES * MAX_LANES };
    let ((digests, last_digests), (out, last_out)) = (digests.split_at(whole), out.split_at_mut(whole));
    if whole > 0 {
        router.kernel.run(Batch::<F> { router, digests, out, form: PhantomData });
    }
    one_by_one(router, last_digests, last_out);
}

struct Batch<'a, F> {
    router: &'a Router,
    digests: &'a [u64],
    out: &'a mut [u32],
    form: PhantomData<F>,
}

impl<F: Form> Job for Batch<'_, F> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { router, digests, out, .. } = self;
        let (view, scalar) = (router.view(), |digest| router.lookup(digest));
        match router.sequence {
            Sequence::Nested => {
                nested_batch::lookup_many::<C::KeyLanes, F>(cpu.key_lanes(), view, router.salt, digests, out, scalar);
            }
            Sequence::Crc32c => crc32c_batch::lookup_many::<F>(cpu, view, digests, out, scalar),
        }
    }
}
