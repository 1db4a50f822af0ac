//! The `crc32c` sequence: that of the paper's Algorithm 1 and of its authors' program.

use super::Probe;
use crate::primitives::{hi, lo, mix, salt};

/// A way to compute x86's 64-bit `crc32` instruction.
pub(crate) trait Step: Copy {
    fn step(self, register: u32, r: u32) -> u32;
}

/// The portable [`Step`].
#[derive(Clone, Copy)]
pub(crate) struct Tables;

/// What each byte of a register becomes after 64 shifts. That is all of the step, because a CRC
/// is linear and the upper four bytes of its data are zero.
static TABLES: [[u32; 256]; 4] = {
    let mut tables = [[0; 256]; 4];
    let mut entry = 0;
    while entry < 1024 {
        let (position, byte) = (entry / 256, entry % 256);
        let mut crc = (byte as u32) << (8 * position);
        let mut shifts = 0;
        while shifts < 64 {
            crc = (crc >> 1) ^ ((crc & 1) * 0x82f6_3b78);
            shifts += 1;
        }
        tables[position][byte] = crc;
        entry += 1;
    }
    tables
};

impl Step for Tables {
    #[inline(always)]
    fn step(self, register: u32, r: u32) -> u32 {
        let [a, b, c, d] = (register ^ r).to_le_bytes().map(usize::from);
        TABLES[0][a] ^ TABLES[1][b] ^ TABLES[2][c] ^ TABLES[3][d]
    }
}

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
    mix(u64::from(k) ^ salt(0))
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

impl<S: Step> Probes<S> {
    #[inline(always)]
    pub fn new(crc: S, digest: u64, mask: u32) -> Self {
        let k = fold(digest);
        Self { h: hash(k), crc, k, r: k, mask, made: 0 }
    }
}

impl<S: Step> Iterator for Probes<S> {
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
