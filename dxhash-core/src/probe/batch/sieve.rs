//! A batch of the `nested` sequence, for an array that accepts most first probes and has no gates.
//!
//! Rounds store each key's state for its next probe, which most keys here never make. So this *sieves* the keys: it
//! writes their first probes straight to the answers, keeps nothing else, and lists the positions of those that were
//! rejected. These few are gathered over several blocks, and start again in rounds, whose answers replace theirs.

use super::probes::Drawn;
use super::rounds::{BLOCK, POSITIONS};
use crate::cpu::{KeyLanes, MAX_LANES};
use crate::probe::forms::{Form, View};

/// The misses are answered once there are this many.
const GATHERED: usize = 2 * BLOCK;
const ROOM: usize = GATHERED + BLOCK + MAX_LANES;

/// Answers `digests`, whose number is a multiple of `MAX_LANES`, in `out`. `rest` answers the misses.
#[inline(always)]
pub(super) fn lookup_many<V: KeyLanes, F: Form>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    rest: impl Fn(&[u64], &mut [u32]),
) {
    if !F::REJECTS {
        return first_probes::<V, F>(proof, view, salt, digests, out, &mut []);
    }
    let mut positions = [0; ROOM];
    let mut missed = [0; ROOM];
    let mut answers = [0; ROOM];
    let mut cells = [0; BLOCK];
    // Positions have 32 bits.
    for (digests, out) in digests.chunks(1 << 30).zip(out.chunks_mut(1 << 30)) {
        let mut len = 0;
        let mut next_positions: V = POSITIONS.load(proof, 0);
        for start in (0..digests.len()).step_by(BLOCK) {
            let block = start..digests.len().min(start + BLOCK);
            first_probes::<V, F>(proof, view, salt, &digests[block.clone()], &mut out[block.clone()], &mut cells);
            for (slots, cells) in out[block.clone()].chunks_exact(V::COUNT).zip(cells.chunks_exact(V::COUNT)) {
                let slots = V::load(proof, slots);
                let misses = F::rejects(proof, view, slots, V::load(proof, cells), slots);
                next_positions.store_kept(misses, &mut positions[len..]);
                next_positions = next_positions.add(V::splat(proof, V::COUNT as u32));
                len += misses.count_ones() as usize;
            }

            if len >= GATHERED || (len > 0 && block.end == digests.len()) {
                let positions = positions[..len].iter().map(|&position| position as usize);
                for (digest, position) in missed.iter_mut().zip(positions.clone()) {
                    *digest = digests[position];
                }
                // Whatever follows the keys fills their last vector.
                let padded = len.next_multiple_of(MAX_LANES);
                rest(&missed[..padded], &mut answers[..padded]);
                for (position, &slot) in positions.zip(&answers) {
                    out[position] = slot;
                }
                len = 0;
            }
        }
    }
}

/// Writes the first probe of each key to `out`, and if the form needs them, their cells to `cells`.
#[inline(always)]
fn first_probes<V: KeyLanes, F: Form>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    cells: &mut [u32],
) {
    // Each turn hashes the keys of the next, and fetches for those that lie `LAG` behind, so that the CPU has three
    // short chains of work and not one long.
    const LAG: usize = 2 * MAX_LANES;
    let mut hash = V::hash(proof, digests, salt);
    for at in (0..digests.len()).step_by(V::COUNT) {
        let next = V::hash(proof, &digests[(at + V::COUNT).min(digests.len() - V::COUNT)..], salt);
        Drawn::first(proof, hash, view.mask).slots.store(&mut out[at..]);
        hash = next;
        if F::FETCHES && at >= LAG {
            fetch::<F>(view, &out[at - LAG..][..V::COUNT], &mut cells[at - LAG..][..V::COUNT]);
        }
    }
    if F::FETCHES {
        let last = out.len().saturating_sub(LAG);
        fetch::<F>(view, &out[last..], &mut cells[last..]);
    }
}

#[inline(always)]
fn fetch<F: Form>(view: View<'_>, slots: &[u32], cells: &mut [u32]) {
    for (cell, &slot) in cells.iter_mut().zip(slots) {
        *cell = F::fetch(view, slot);
    }
}
