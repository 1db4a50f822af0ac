//! A batch of the `crc32c` sequence, in rounds as for `nested`. The CRC instruction has no vector form, so all the
//! gain is from having no branch on a key.
//!
//! - [`lookup_many`] writes each key to a list of the pending, whose end moves on only if the key's probe was rejected.
//! - A [`Burst`] has too few keys to pay for that list, and keeps a bit for each pending key in one word.

use std::marker::PhantomData;

use crate::cpu::{BurstLookup, Cpu, Crc};
use crate::primitives::set_bits;
use crate::probe::forms::{Form, View};
use crate::probe::search::Search;
use crate::probe::sequence::crc32c;

/// Keys that need more probes go to the single lookup.
const MAX_ROUNDS: u64 = 1 << 12;
const BLOCK: usize = 1024;
/// The most keys of a burst.
pub(super) const MAX_BURST: usize = u32::BITS as usize;

/// Answers `digests` in `out`. `single` answers the rare keys that outlast the rounds.
#[inline(always)]
pub(super) fn lookup_many<F: Form>(
    crc: impl Crc,
    view: View<'_>,
    digests: &[u64],
    out: &mut [u32],
    single: impl Fn(u64) -> u32,
) {
    let mut positions = [0u16; BLOCK];
    for (digests, out) in digests.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
        // Until the end, `out` holds each key's whole random number, from which the next follows.
        let mut len = 0;
        for (position, (&digest, r)) in digests.iter().zip(&mut *out).enumerate() {
            let is_accepted = probe::<F>(crc, view, digest, 0, r);
            positions[len % BLOCK] = position as u16;
            len += usize::from(!is_accepted);
        }
        for round in 1..MAX_ROUNDS.min(crc32c::length(view.mask)) {
            if len == 0 {
                break;
            }
            for index in 0..std::mem::take(&mut len) {
                let position = usize::from(positions[index % BLOCK]);
                let is_accepted = probe::<F>(crc, view, digests[position], round, &mut out[position]);
                positions[len % BLOCK] = position as u16;
                len += usize::from(!is_accepted);
            }
        }
        for r in out.iter_mut() {
            *r &= view.mask;
        }
        for &position in &positions[..len] {
            out[usize::from(position)] = single(digests[usize::from(position)]);
        }
    }
}

/// For 8 keys it gains from a fifth to a half on the list.
pub(super) struct Burst<F>(PhantomData<F>);

impl<F: Form> BurstLookup for Burst<F> {
    type State = Search;

    #[inline(always)]
    fn run<C: Cpu>(cpu: C, search: &Search, digests: &[u64], out: &mut [u32]) -> u32 {
        let view = search.view();
        let out = &mut out[..digests.len()];
        let mut randoms = [0; MAX_BURST];
        let mut pending = 0;
        for position in (0..digests.len()).rev() {
            let r = &mut randoms[position % MAX_BURST];
            let is_accepted = probe::<F>(cpu, view, digests[position], 0, r);
            out[position] = *r & view.mask;
            pending = 2 * pending + u32::from(!is_accepted);
        }
        for round in 1..MAX_ROUNDS.min(crc32c::length(view.mask)) {
            if pending == 0 {
                break;
            }
            for position in set_bits(pending.into()).map(|position| position as usize) {
                let r = &mut randoms[position % MAX_BURST];
                let is_accepted = probe::<F>(cpu, view, digests[position], round, r);
                out[position] = *r & view.mask;
                pending ^= u32::from(is_accepted) << position;
            }
        }
        pending
    }
}

/// Makes a key's probe of this round, from 0, and says whether it is accepted. `r` is the random number of its last
/// probe, and becomes that of this one.
#[inline(always)]
fn probe<F: Form>(crc: impl Crc, view: View<'_>, digest: u64, round: u64, r: &mut u32) -> bool {
    let k = crc32c::fold(digest);
    *r = crc.step(crc32c::register(k), if round == 0 { k } else { *r });
    F::accepts(view, *r & view.mask, || crc32c::gate(k, round))
}
