//! The `nested` sequence. It probes a *span*, the slots below some power of two. A key's sequence over one span is
//! its sequence over any larger span with the extra slots left out, so scaling moves no key.
//!
//! The slots fall into *levels*: level 0 is slot 0, and level `b` has the slots of `b` bits. So the top level is
//! half of the span. A key has a *coin*, a random bit, for each level above 0. For each probe:
//!
//! 1. The highest coin that is set picks the level, or level 0 if none is.
//! 2. The key draws a number that depends only on that level, and on how often the key has *visited* it.
//! 3. The draw's low bits are the position within the level. Its high bits toss that coin and all higher ones anew.

use super::Probe;
use crate::primitives::{draw, event, lo};

/// The sequence ends with this many visits to slot 0.
pub(crate) const LAST_VISIT: u32 = 8;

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
        let e = 64 * *visits + 2 * u64::from(level);
        *visits += 1;
        let r = draw(self.h, event(e));
        // The slot takes the draw's low bits, and the coins take the rest.
        let swapped = (self.coins ^ r) & low_bits(level);
        let slot = self.coins ^ swapped;
        self.coins = (r ^ swapped) & self.mask;
        Some(Probe { slot, h: self.h, gate_event: e + 1 })
    }
}
