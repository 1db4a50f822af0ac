//! The sequences of probes, one probe at a time. Every faster path must agree with these.

pub(crate) mod crc32c;
pub(crate) mod nested;

use crate::Sequence;
use crate::cpu::CrcTables;
use crate::primitives::{draw, event, key_hash};

/// One look at the array.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub slot: u32,
    h: u64,
    gate_event: u64,
}

impl Probe {
    /// Drawn on demand, since only weighted arrays need it.
    #[inline(always)]
    pub fn gate(self) -> u32 {
        draw(self.h, event(self.gate_event)) >> 1
    }
}

/// A key's probes under either sequence.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a lookup must not allocate")]
pub(crate) enum Probes {
    Nested(nested::Probes),
    Crc32c(crc32c::Probes<CrcTables>),
}

impl Probes {
    /// The probes of `digest` over the slots `0..=mask`.
    pub fn new(sequence: Sequence, salt: u64, digest: u64, mask: u32) -> Self {
        match sequence {
            Sequence::Nested => Self::Nested(nested::Probes::new(key_hash(digest, salt), mask)),
            Sequence::Crc32c => Self::Crc32c(crc32c::Probes::new(CrcTables, digest, mask)),
        }
    }

    /// The key's hash, with which it enters the race.
    pub fn hash(&self) -> u64 {
        match self {
            Self::Nested(probes) => probes.h,
            Self::Crc32c(probes) => probes.h,
        }
    }
}

impl Iterator for Probes {
    type Item = Probe;

    #[inline(always)]
    fn next(&mut self) -> Option<Probe> {
        match self {
            Self::Nested(probes) => probes.next(),
            Self::Crc32c(probes) => probes.next(),
        }
    }
}
