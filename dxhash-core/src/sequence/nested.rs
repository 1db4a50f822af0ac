//! The `nested` sequence. That of a span is that of any larger span, less the slots beyond it.

use super::Probe;
use crate::primitives::{draw, event, lo, mix};

/// The sequence ends with this many visits to slot 0.
pub(crate) const LAST_VISIT: u32 = 8;

#[inline(always)]
pub(crate) fn hash(digest: u64, salt: u64) -> u64 {
    mix(digest ^ salt)
}

#[inline(always)]
pub(crate) fn level(coins: u32) -> u32 {
    // The extra bit spares CPUs without `lzcnt` a test for zero.
    (2 * coins + 1).ilog2()
}

/// The bits that give a position within `level`.
#[inline(always)]
pub(crate) const fn low_bits(level: u32) -> u32 {
    ((1 << level) - 1) >> 1
}

/// Spends the draw `r` on a probe of `level`. Returns its slot and the next coins.
#[inline(always)]
pub(crate) fn spend(coins: u32, level: u32, r: u32, mask: u32) -> (u32, u32) {
    let swapped = (coins ^ r) & low_bits(level);
    (coins ^ swapped, (r ^ swapped) & mask)
}

/// The probe that is the `visits`-th, from 0, to the level that `coins` pick; and the next coins.
#[inline(always)]
pub(crate) fn probe(h: u64, coins: u32, level: u32, visits: u64, mask: u32) -> (Probe, u32) {
    let e = 64 * visits + 2 * u64::from(level);
    let (slot, coins) = spend(coins, level, draw(h, event(e)), mask);
    (Probe { slot, h, gate_event: e + 1 }, coins)
}

#[derive(Clone)]
pub(crate) struct Probes {
    pub h: u64,
    mask: u32,
    coins: u32,
    visits: [u64; 32],
}

impl Probes {
    #[inline(always)]
    pub fn new(h: u64, mask: u32) -> Self {
        Self { h, mask, coins: lo(h) & mask, visits: [0; 32] }
    }
}

impl Iterator for Probes {
    type Item = Probe;

    #[inline(always)]
    fn next(&mut self) -> Option<Probe> {
        if self.visits[0] == u64::from(LAST_VISIT) {
            return None;
        }
        let level = level(self.coins);
        let visits = &mut self.visits[level as usize];
        let (probe, coins) = probe(self.h, self.coins, level, *visits, self.mask);
        *visits += 1;
        self.coins = coins;
        Some(probe)
    }
}
