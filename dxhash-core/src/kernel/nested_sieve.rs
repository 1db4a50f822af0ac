//! The batch kernel of the `nested` sequence for an array that accepts most first probes and
//! has no gates. It makes those probes straight from the keys to the answers and keeps nothing
//! of them. The few keys that missed are gathered, and
//! sieved once more by their second probes, or else start again in the general kernel.

use super::forms::{Form, View};
use super::lanes::{KeyLanes, MAX_LANES};
use super::nested_batch::{BLOCK, Drawn, POSITIONS};

/// How many vectors of keys are sieved at a time.
const VECTORS: usize = 1024;
/// How many cells are fetched before they are tested.
const FETCHED: usize = 256;
const ROOM: usize = BLOCK + MAX_LANES;

/// Answers `digests`, whose number is a multiple of `MAX_LANES`, in `out`. `rest` answers the misses.
/// With `SECOND`, the keys' first probes are known to miss, and it makes their second ones.
#[inline(always)]
pub(crate) fn lookup_many<V: KeyLanes, F: Form, const SECOND: bool>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    rest: impl Fn(&[u64], &mut [u32]),
) {
    let (mut positions, mut missed, mut answers) = ([0; ROOM], [0; ROOM], [0; ROOM]);
    for (digests, out) in digests.chunks(VECTORS * V::COUNT).zip(out.chunks_mut(VECTORS * V::COUNT)) {
        let mut misses = [0; VECTORS];
        if view.mask < 1 << 24 {
            probes::<V, F, SECOND, true>(proof, view, salt, digests, out, &mut misses);
        } else {
            probes::<V, F, SECOND, false>(proof, view, salt, digests, out, &mut misses);
        }

        if !F::REJECTS {
            continue;
        }
        if F::FETCHES {
            for (out, misses) in out.chunks(FETCHED).zip(misses.chunks_mut(FETCHED / V::COUNT)) {
                fetch::<V, F>(proof, view, out, misses);
            }
        }

        let (vectors, mut len) = (digests.len() / V::COUNT, 0);
        let mut lanes: V = POSITIONS.load(proof, 0);
        for (vector, &marks) in misses[..vectors].iter().enumerate() {
            lanes.store_kept(marks.into(), &mut positions[len % BLOCK..]);
            lanes = lanes.add(V::splat(proof, V::COUNT as u32));
            len += marks.count_ones() as usize;

            if len >= BLOCK - MAX_LANES || (vector + 1 == vectors && len > 0) {
                let positions = positions[..len].iter().map(|&position| position as usize);
                missed.iter_mut().zip(positions.clone()).for_each(|(digest, position)| *digest = digests[position]);
                // Whatever follows the keys fills their last vector.
                let padded = len.next_multiple_of(MAX_LANES);
                rest(&missed[..padded], &mut answers[..padded]);
                positions.zip(&answers).for_each(|(position, &slot)| out[position] = slot);
                len = 0;
            }
        }
    }
}

/// Sets a bit in `misses` for each key whose probe is rejected.
#[inline(always)]
fn probes<V: KeyLanes, F: Form, const SECOND: bool, const SHORT: bool>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    misses: &mut [u16],
) {
    // Each turn hashes the keys of the next, so that the CPU has two short chains and not one long.
    let (first, later) = digests.split_at(V::COUNT);
    let ((out, last_out), (misses, last_misses)) =
        (out.split_at_mut(later.len()), misses.split_at_mut(later.len() / V::COUNT));
    let mut hash = V::hash(proof, first, salt);
    for ((next, out), misses) in later.chunks_exact(V::COUNT).zip(out.chunks_exact_mut(V::COUNT)).zip(misses) {
        let next = V::hash(proof, next, salt);
        *misses = probe::<V, F, SECOND, SHORT>(proof, view, hash, out);
        hash = next;
    }
    last_misses[0] = probe::<V, F, SECOND, SHORT>(proof, view, hash, last_out);
}

#[inline(always)]
fn probe<V: KeyLanes, F: Form, const SECOND: bool, const SHORT: bool>(
    proof: V::Proof,
    view: View<'_>,
    hash: (V, V),
    out: &mut [u32],
) -> u16 {
    let coins = hash.0.and(V::splat(proof, view.mask));
    let level = if SHORT { coins.short_bit_length() } else { coins.bit_length() };
    let mut drawn = Drawn::new(proof, hash, coins, level, level);
    if SECOND {
        let coins = drawn.coins.and(V::splat(proof, view.mask));
        let next = if SHORT { coins.short_bit_length() } else { coins.bit_length() };
        drawn = Drawn::new(proof, hash, coins, next, next.replace(level, level.add(V::splat(proof, 32))));
    }
    let Drawn { slots, gates, .. } = drawn;
    slots.store(out);
    if F::FETCHES { 0 } else { F::rejects(proof, view, slots, slots, gates) as u16 }
}

/// Sets a bit in `misses` for each slot that its cell rejects.
#[inline(always)]
fn fetch<V: KeyLanes, F: Form>(proof: V::Proof, view: View<'_>, slots: &[u32], misses: &mut [u16]) {
    let mut cells = [0; FETCHED];
    for (cells, slots) in cells.chunks_exact_mut(MAX_LANES).zip(slots.chunks_exact(MAX_LANES)) {
        cells.iter_mut().zip(slots).for_each(|(cell, &slot)| *cell = F::fetch(view, slot));
    }
    for ((slots, cells), misses) in slots.chunks_exact(V::COUNT).zip(cells.chunks_exact(V::COUNT)).zip(misses) {
        let slots = V::load(proof, slots);
        *misses = F::rejects(proof, view, slots, V::load(proof, cells), slots) as u16;
    }
}
