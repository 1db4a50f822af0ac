//! The `crc32c` sequence: that of the paper's Algorithm 1 and of its authors' program.

use super::Probe;
use crate::cpu::Crc;
use crate::primitives::{hi, key_hash, lo, salt};

/// The paper's 32-bit key.
#[inline(always)]
pub(crate) fn fold(digest: u64) -> u32 {
    lo(digest) ^ hi(digest)
}

#[inline(always)]
pub(crate) fn register(k: u32) -> u32 {
    k.wrapping_mul(421_757).wrapping_add(1)
}

/// The gate of `k`'s `i`-th probe, from 0.
#[inline(always)]
pub(crate) fn gate(k: u32, i: u64) -> u32 {
    probe(hash(k), i, 0).gate()
}

#[inline(always)]
fn probe(h: u64, i: u64, slot: u32) -> Probe {
    Probe { slot, h, gate_event: 2 * i + 1 }
}

#[inline(always)]
fn hash(k: u32) -> u64 {
    key_hash(k.into(), salt(0))
}

/// How many probes the sequence has: the paper's 8n.
#[inline(always)]
pub(crate) fn length(mask: u32) -> u64 {
    8 * (u64::from(mask) + 1)
}

#[derive(Clone)]
pub(crate) struct Probes<S> {
    pub h: u64,
    crc: S,
    k: u32,
    pub r: u32,
    mask: u32,
    pub made: u64,
}

impl<S: Crc> Probes<S> {
    #[inline(always)]
    pub fn new(crc: S, digest: u64, mask: u32) -> Self {
        let k = fold(digest);
        Self { h: hash(k), crc, k, r: k, mask, made: 0 }
    }
}

impl<S: Crc> Iterator for Probes<S> {
    type Item = Probe;

    #[inline(always)]
    fn next(&mut self) -> Option<Probe> {
        if self.made == length(self.mask) {
            return None;
        }
        self.r = self.crc.step(register(self.k), self.r);
        self.made += 1;
        Some(probe(self.h, self.made - 1, self.r & self.mask))
    }
}
