//! A batch of the `crc32c` sequence, in rounds as for `nested`. The CRC instruction has no vector form, so all the
//! gain is from having no branch on a key: each key is written to the list of the pending, and the end of the list
//! moves on only if its probe was rejected.

use crate::cpu::Crc;
use crate::probe::forms::{Form, View};
use crate::probe::sequence::crc32c;

/// Keys that need more probes go to the single lookup.
const MAX_ROUNDS: u64 = 1 << 12;

/// Answers `digests` in `out`. `single` answers the rare keys that outlast the rounds.
#[inline(always)]
pub(super) fn lookup_many<F: Form>(
    crc: impl Crc,
    view: View<'_>,
    digests: &[u64],
    out: &mut [u32],
    single: impl Fn(u64) -> u32,
) {
    // A larger block is faster, once there are keys enough to pay for clearing its list.
    if digests.len() < 128 {
        in_blocks::<F, 128>(crc, view, digests, out, single);
    } else {
        in_blocks::<F, 1024>(crc, view, digests, out, single);
    }
}

#[inline(always)]
fn in_blocks<F: Form, const BLOCK: usize>(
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
            let k = crc32c::fold(digest);
            *r = crc.step(crc32c::register(k), k);
            positions[len % BLOCK] = position as u16;
            len += usize::from(!F::accepts(view, *r & view.mask, || crc32c::gate(k, 0)));
        }
        for round in 1..MAX_ROUNDS.min(crc32c::length(view.mask)) {
            if len == 0 {
                break;
            }
            for index in 0..std::mem::take(&mut len) {
                let position = positions[index % BLOCK];
                let k = crc32c::fold(digests[usize::from(position)]);
                let r = &mut out[usize::from(position)];
                *r = crc.step(crc32c::register(k), *r);
                positions[len % BLOCK] = position;
                len += usize::from(!F::accepts(view, *r & view.mask, || crc32c::gate(k, round)));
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
