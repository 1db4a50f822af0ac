//! Two instructions that any function may use, once detection has proved them. An intrinsic would
//! need a function compiled for its feature, and calling that costs a quarter of a lookup.

use super::Kernel;
use crate::sequence::crc32c::Step;

/// Proves LZCNT and SSE4.2. No other architecture needs the detour, so there it is never made.
#[derive(Clone, Copy)]
pub(crate) struct Scalar(());

impl Scalar {
    pub fn of(kernel: Kernel) -> Option<Self> {
        match kernel.0 {
            #[cfg(target_arch = "x86_64")]
            super::BackEnd::Avx2(_) | super::BackEnd::Avx512(_) => Some(Self(())),
            _ => None,
        }
    }

    /// The leading zeros of `2 * coins + 1`.
    #[inline(always)]
    pub fn row(self, coins: u32) -> usize {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `self` proves LZCNT, which counts at most 31 zeros in an odd number.
        unsafe {
            let mut row = (2 * coins + 1) as usize;
            std::arch::asm!("lzcnt {0:e}, {0:e}", inout(reg) row, options(pure, nomem, nostack));
            std::hint::assert_unchecked(row < 32);
            row
        }
        #[cfg(not(target_arch = "x86_64"))]
        super::nested_single::row(coins)
    }
}

impl Step for Scalar {
    #[inline(always)]
    fn step(self, register: u32, r: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `self` proves SSE4.2.
        unsafe {
            let mut crc = u64::from(register);
            std::arch::asm!("crc32 {0}, {1}", inout(reg) crc, in(reg) u64::from(r), options(pure, nomem, nostack, preserves_flags));
            crc as u32
        }
        #[cfg(not(target_arch = "x86_64"))]
        crate::sequence::crc32c::Tables.step(register, r)
    }
}
