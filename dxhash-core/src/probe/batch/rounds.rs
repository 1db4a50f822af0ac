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
//! 2. A pending key's state moves with it, one column for each part. So its counts of visits to the levels share one
//!    word, with fewer bits for lower levels, which are visited less.
//! 3. A key that overflows a count, or outlasts the rounds, is marked. A single lookup answers it at the end. The count
//!    of level 0 overflows before a sequence can end, so the race is never needed here.
//! 4. The array's cells are fetched by scalar loads, in the loop that has to scatter the answers anyway: gather
//!    instructions are slow on many CPUs.

use crate::cpu::lanes::draw;
use crate::cpu::{KeyLanes, Lanes, MAX_LANES, cold_path};
use crate::primitives::{EVENT_FACTOR, set_bits};
use crate::probe::array::slots_of;
use crate::probe::forms::{Form, View};
use crate::probe::sequence::nested::LAST_VISIT;

pub(super) const BLOCK: usize = 512;
/// A batch hands keys to the single lookup after this many probes.
const MAX_ROUNDS: u32 = 127;

/// The bits that count a key's visits to each level, from the top down, all in one word. All lower
/// levels share the last bit. It rightly reads 0 at the first visit to any of them, and a second overflows it.
const COUNTER_BITS: [u32; 8] = [7, 6, 5, 4, 4, 3, 2, 1];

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

/// Where each level's counter lies in the word of visits.
struct Counters {
    top_level: u32,
    /// By a level's depth below the top: `greatest count << 5 | offset in the word`. One shuffle so fetches both.
    fields: [u32; 8],
}

impl Counters {
    fn new(mask: u32) -> Self {
        let top_level = mask.count_ones();
        let mut offset = 0;
        let fields = std::array::from_fn(|depth| {
            let mut greatest = (1 << COUNTER_BITS[depth]) - 1;
            if depth as u32 == top_level {
                // Overflows before the sequence can end.
                greatest = Ord::min(greatest, LAST_VISIT - 1);
            }
            offset += COUNTER_BITS[depth];
            greatest << 5 | (offset - COUNTER_BITS[depth])
        });
        Self { top_level, fields }
    }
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
        pending.probe::<V, F, true>(proof, view.mask, &counters, digests.len(), &mut overflow);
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
            pending.probe::<V, F, false>(proof, view.mask, &counters, len, &mut overflow);
            pending.scatter_and_fetch::<F>(view, len, out);
            len = pending.keep_misses::<V, F, false>(proof, view, len);
        }

        pending.positions.0[..len].iter().copied().for_each(overflow);
        for (group, &marks) in overflowed.iter().enumerate() {
            for position in slots_of(group, marks) {
                out[position as usize] = single(digests[position as usize]);
            }
        }
    }
}

/// One probe of each key. What a caller leaves unused is never computed.
pub(super) struct Drawn<V> {
    pub slots: V,
    pub gates: V,
    /// Not yet masked.
    pub coins: V,
}

impl<V: Lanes> Drawn<V> {
    /// `half_event` is `32 * visits + level`: half of the draw's number, `e` in `sequence/nested.rs`.
    #[inline(always)]
    pub fn new(proof: V::Proof, (low, high): (V, V), coins: V, level: V, half_event: V) -> Self {
        let first = high.add(half_event.mul(V::splat(proof, EVENT_FACTOR.wrapping_mul(2))));
        let r = draw(proof, first, low);
        let low_bits = V::splat(proof, u32::MAX >> 2).shr_each(V::splat(proof, 31).sub(level));
        let swapped = coins.xor(r).and(low_bits);
        let gates = draw(proof, first.add(V::splat(proof, EVENT_FACTOR)), low).shr(1);
        Self { slots: coins.xor(swapped), gates, coins: r.xor(swapped) }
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

    /// Makes the next probe of the first `len` keys. A key that overflows goes on with wrong
    /// counts, which is harmless: its slots stay in range, and its answer is replaced.
    #[inline(always)]
    fn probe<V: Lanes, F: Form, const FIRST: bool>(
        &mut self,
        proof: V::Proof,
        mask: u32,
        counters: &Counters,
        len: usize,
        overflow: &mut impl FnMut(u32),
    ) {
        let (one, mask) = (V::splat(proof, 1), V::splat(proof, mask));
        for vector in 0..len.div_ceil(V::COUNT) {
            let at = vector * V::COUNT;
            let (low, high): (V, V) = (self.hash_low.load(proof, at), self.hash_high.load(proof, at));
            let coins = if FIRST { low } else { self.coins.load(proof, at) }.and(mask);
            let level = coins.bit_length();

            let depth = V::splat(proof, counters.top_level).sub(level).min(V::splat(proof, 7));
            let field = depth.pick(&counters.fields);
            let offset = field.and(V::splat(proof, 31));
            let mut visits = one.shl_each(offset);
            let mut half_event = level;
            if !FIRST {
                let (earlier, greatest) = (self.visits.load::<V>(proof, at), field.shr(5));
                let count = earlier.shr_each(offset).and(greatest);
                visits = visits.add(earlier);
                half_event = half_event.add(count.shl(5));
                let overflows = count.equal(greatest);
                if overflows != 0 {
                    cold_path();
                    for key in set_bits(overflows.into()).map(|lane| at + lane as usize) {
                        if key < len {
                            overflow(self.positions.0[key]);
                        }
                    }
                }
            }

            let drawn = Drawn::new(proof, (low, high), coins, level, half_event);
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
        let (mut kept, mut misses) = (0, 0);
        let vectors = len.div_ceil(V::COUNT);
        for vector in 0..vectors {
            let at = vector * V::COUNT;
            let (slots, cells, gates) =
                (self.slots.load(proof, at), self.cells.load(proof, at), self.gates.load(proof, at));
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
