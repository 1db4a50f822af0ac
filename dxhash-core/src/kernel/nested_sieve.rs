//! The batch kernel of the `nested` sequence for an array that accepts most first probes and has
//! no gates. It makes those probes straight from the keys to the answers and keeps nothing of them.
//! The few keys that missed are gathered, and sieved once more by their second probes, or else
//! start again in the general kernel.

use super::forms::{Form, View};
use super::lanes::{KeyLanes, MAX_LANES};
use super::nested_batch::{BLOCK, Drawn, POSITIONS};

/// The misses are answered once there are this many.
const GATHERED: usize = 2 * BLOCK;
const ROOM: usize = GATHERED + BLOCK + MAX_LANES;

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
    if !F::REJECTS {
        return probes::<V, F, SECOND>(proof, view, salt, digests, out, &mut []);
    }
    let (mut positions, mut missed, mut answers, mut cells) = ([0; ROOM], [0; ROOM], [0; ROOM], [0; BLOCK]);
    // Positions have 32 bits.
    for (digests, out) in digests.chunks(1 << 30).zip(out.chunks_mut(1 << 30)) {
        let (mut len, mut lanes): (_, V) = (0, POSITIONS.load(proof, 0));
        for start in (0..digests.len()).step_by(BLOCK) {
            let block = start..digests.len().min(start + BLOCK);
            probes::<V, F, SECOND>(proof, view, salt, &digests[block.clone()], &mut out[block.clone()], &mut cells);
            for (slots, cells) in out[block.clone()].chunks_exact(V::COUNT).zip(cells.chunks_exact(V::COUNT)) {
                let slots = V::load(proof, slots);
                let misses = F::rejects(proof, view, slots, V::load(proof, cells), slots);
                lanes.store_kept(misses, &mut positions[len..]);
                lanes = lanes.add(V::splat(proof, V::COUNT as u32));
                len += misses.count_ones() as usize;
            }

            if len >= GATHERED || (len > 0 && block.end == digests.len()) {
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

/// Writes a probe of each key to `out`, and if the form needs them, their cells to `cells`.
#[inline(always)]
fn probes<V: KeyLanes, F: Form, const SECOND: bool>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    cells: &mut [u32],
) {
    macro_rules! run {
        ($short:literal) => {{
            // Each turn hashes the keys of the next, and fetches for the last, so that the CPU has
            // three short chains and not one long.
            let mut hash = V::hash(proof, digests, salt);
            for at in (0..digests.len()).step_by(V::COUNT) {
                let next = V::hash(proof, &digests[(at + V::COUNT).min(digests.len() - V::COUNT)..], salt);
                probe::<V, SECOND, $short>(proof, view, hash).store(&mut out[at..]);
                hash = next;
                if F::FETCHES && at >= LAG {
                    fetch::<F>(view, &out[at - LAG..][..V::COUNT], &mut cells[at - LAG..][..V::COUNT]);
                }
            }
        }};
    }
    const LAG: usize = 2 * MAX_LANES;
    // With few lanes, the shorter way to a level saves too little to compile the loop twice.
    if V::COUNT == MAX_LANES && view.mask < 1 << 24 {
        run!(true)
    } else {
        run!(false)
    }
    if F::FETCHES {
        let last = out.len().saturating_sub(LAG);
        fetch::<F>(view, &out[last..], &mut cells[last..]);
    }
}

#[inline(always)]
fn fetch<F: Form>(view: View<'_>, slots: &[u32], cells: &mut [u32]) {
    cells.iter_mut().zip(slots).for_each(|(cell, &slot)| *cell = F::fetch(view, slot));
}

#[inline(always)]
fn probe<V: KeyLanes, const SECOND: bool, const SHORT: bool>(proof: V::Proof, view: View<'_>, hash: (V, V)) -> V {
    let coins = hash.0.and(V::splat(proof, view.mask));
    let level = if SHORT { coins.short_bit_length() } else { coins.bit_length() };
    let drawn = Drawn::new(proof, hash, coins, level, level);
    if !SECOND {
        return drawn.slots;
    }
    let coins = drawn.coins.and(V::splat(proof, view.mask));
    let next = if SHORT { coins.short_bit_length() } else { coins.bit_length() };
    Drawn::new(proof, hash, coins, next, next.replace(level, level.add(V::splat(proof, 32)))).slots
}
