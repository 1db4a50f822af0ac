//! A batch of the `nested` sequence, in *rounds*. For each block of 512 keys:
//!
//! ```text
//! pending = all keys
//! while some are pending:
//!     make the next probe of each, a vector of keys at a time
//!     write each probe's slot as its key's answer, accepted or not
//!     pending = those whose probe was rejected, packed together
//! ```
//!
//! 1. A rejected probe leaves a wrong answer, which is safe: its key stays pending, and a later round overwrites it.
//! 2. A pending key's state moves with it, one column for each part.
//! 3. A key that overflows a count of its visits, or outlasts the rounds, is marked. A single lookup answers it at the end.
//! 4. The array's cells are fetched by scalar loads, in the loop that has to scatter the answers anyway: gather
//!    instructions are slow on many CPUs.

use super::probes::{Counted, Counters, Drawn};
use crate::cpu::{KeyLanes, Lanes, MAX_LANES, cold_path};
use crate::primitives::set_bits;
use crate::probe::array::slots_of;
use crate::probe::forms::{Form, View};

pub(super) const BLOCK: usize = 512;
/// A batch hands keys to the single lookup after this many probes.
const MAX_ROUNDS: u32 = 127;

/// A value for each key of a block, with room for a whole vector at any of them.
#[repr(align(64))]
pub(super) struct Column([u32; BLOCK + MAX_LANES]);

impl Column {
    const ZERO: Self = Self([0; BLOCK + MAX_LANES]);

    #[inline(always)]
    pub fn load<V: Lanes>(&self, proof: V::Proof, at: usize) -> V {
        V::load(proof, &self.0[at % BLOCK..])
    }

    #[inline(always)]
    fn at(&mut self, at: usize) -> &mut [u32] {
        &mut self.0[at % BLOCK..]
    }
}

/// 0, 1, 2 and so on.
pub(super) static POSITIONS: Column = {
    let mut column = Column::ZERO;
    let mut position = 0;
    while position < BLOCK {
        column.0[position] = position as u32;
        position += 1;
    }
    column
};

/// The keys that have no answer yet, and their latest probes.
struct Pending {
    /// Where each key is in the block.
    positions: Column,
    hash_low: Column,
    hash_high: Column,
    coins: Column,
    visits: Column,
    slots: Column,
    gates: Column,
    cells: Column,
}

/// Answers `digests`, whose number is a multiple of the lanes, in `out`. `single` answers the
/// rare keys whose counters overflow.
#[inline(always)]
pub(super) fn lookup_many<V: KeyLanes, F: Form>(
    proof: V::Proof,
    view: View<'_>,
    salt: u64,
    digests: &[u64],
    out: &mut [u32],
    single: impl Fn(u64) -> u32,
) {
    let counters = Counters::new(view.mask);
    let mut pending = Pending {
        positions: Column::ZERO,
        hash_low: Column::ZERO,
        hash_high: Column::ZERO,
        coins: Column::ZERO,
        visits: Column::ZERO,
        slots: Column::ZERO,
        gates: Column::ZERO,
        cells: Column::ZERO,
    };
    for (digests, out) in digests.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
        let mut overflowed = [0u64; BLOCK / 64];
        let mut overflow = |position: u32| overflowed[position as usize / 64] |= 1 << (position % 64);

        pending.hash::<V>(proof, digests, salt);
        pending.probe::<V, F, true>(proof, view.mask, counters, digests.len(), &mut overflow);
        out.copy_from_slice(&pending.slots.0[..out.len()]);
        if F::FETCHES {
            for (cell, &slot) in pending.cells.0.iter_mut().zip(&*out) {
                *cell = F::fetch(view, slot);
            }
        }
        let mut len = pending.keep_misses::<V, F, true>(proof, view, digests.len());

        for _ in 1..MAX_ROUNDS {
            if len == 0 {
                break;
            }
            pending.probe::<V, F, false>(proof, view.mask, counters, len, &mut overflow);
            pending.scatter_and_fetch::<F>(view, len, out);
            len = pending.keep_misses::<V, F, false>(proof, view, len);
        }

        for &position in &pending.positions.0[..len] {
            overflow(position);
        }
        for (group, &marks) in overflowed.iter().enumerate() {
            for position in slots_of(group, marks) {
                out[position as usize] = single(digests[position as usize]);
            }
        }
    }
}

impl Pending {
    #[inline(always)]
    fn hash<V: KeyLanes>(&mut self, proof: V::Proof, digests: &[u64], salt: u64) {
        for (vector, digests) in digests.chunks_exact(V::COUNT).enumerate() {
            let (low, high) = V::hash(proof, digests, salt);
            low.store(self.hash_low.at(vector * V::COUNT));
            high.store(self.hash_high.at(vector * V::COUNT));
        }
    }

    /// Makes the next probe of the first `len` keys.
    #[inline(always)]
    fn probe<V: Lanes, F: Form, const FIRST: bool>(
        &mut self,
        proof: V::Proof,
        mask: u32,
        counters: Counters,
        len: usize,
        overflow: &mut impl FnMut(u32),
    ) {
        for vector in 0..len.div_ceil(V::COUNT) {
            let at = vector * V::COUNT;
            let hash: (V, V) = (self.hash_low.load(proof, at), self.hash_high.load(proof, at));
            let coins = if FIRST { hash.0 } else { self.coins.load(proof, at) }.and(V::splat(proof, mask));
            let level = coins.bit_length();
            let earlier_visits = if FIRST { V::splat(proof, 0) } else { self.visits.load(proof, at) };
            let Counted { count, visits, overflows } = counters.visit(proof, level, earlier_visits);
            if !FIRST && overflows != 0 {
                cold_path();
                for key in set_bits(overflows.into()).map(|lane| at + lane as usize) {
                    if key < len {
                        overflow(self.positions.0[key]);
                    }
                }
            }

            let drawn = Drawn::new(proof, hash, coins, level, count);
            drawn.slots.store(self.slots.at(at));
            drawn.coins.store(self.coins.at(at));
            visits.store(self.visits.at(at));
            if F::GATED {
                drawn.gates.store(self.gates.at(at));
            }
        }
    }

    /// Takes each probe as its key's answer, which a later round overwrites if it missed.
    #[inline(always)]
    fn scatter_and_fetch<F: Form>(&mut self, view: View<'_>, len: usize, out: &mut [u32]) {
        for ((&position, &slot), cell) in self.positions.0[..len].iter().zip(&self.slots.0).zip(&mut self.cells.0) {
            out[position as usize] = slot;
            if F::FETCHES {
                *cell = F::fetch(view, slot);
            }
        }
    }

    /// Moves the keys whose probe was rejected to the front, and counts them.
    #[inline(always)]
    fn keep_misses<V: Lanes, F: Form, const FIRST: bool>(
        &mut self,
        proof: V::Proof,
        view: View<'_>,
        len: usize,
    ) -> usize {
        let mut kept = 0;
        let mut misses = 0;
        let vectors = len.div_ceil(V::COUNT);
        for vector in 0..vectors {
            let at = vector * V::COUNT;
            let slots = self.slots.load(proof, at);
            let cells = self.cells.load(proof, at);
            let gates = self.gates.load(proof, at);
            misses = F::rejects::<V>(proof, view, slots, cells, gates);
            let positions: V = if FIRST { &POSITIONS } else { &self.positions }.load(proof, at);
            positions.store_kept(misses, self.positions.at(kept));
            for column in [&mut self.hash_low, &mut self.hash_high, &mut self.coins, &mut self.visits] {
                column.load::<V>(proof, at).store_kept(misses, column.at(kept));
            }
            kept += misses.count_ones() as usize;
        }
        // The last vector may reach past the keys.
        let real_lanes = V::ALL >> (vectors * V::COUNT - len);
        kept - (misses & !real_lanes).count_ones() as usize
    }
}
