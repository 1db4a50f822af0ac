//! Two instructions that any function may use, once detection has proved them. An intrinsic would
//! need a function compiled for its feature, and calling that costs a quarter of a lookup.

use super::crc::Crc;
use super::kernel::Kernel;

/// Proves LZCNT and SSE4.2. No other architecture needs the detour, so there it is never made.
#[derive(Clone, Copy)]
pub(crate) struct Scalar(());

impl Scalar {
    pub fn of(kernel: Kernel) -> Option<Self> {
        match kernel.0 {
            #[cfg(target_arch = "x86_64")]
            super::kernel::BackEnd::Avx2(_) | super::kernel::BackEnd::Avx512(_) => Some(Self(())),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn leading_zeros(self, bits: u32) -> usize {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `self` proves LZCNT, which counts at most 32.
        unsafe {
            let zeros: usize;
            std::arch::asm!("lzcnt {0:e}, {1:e}", lateout(reg) zeros, in(reg) bits, options(pure, nomem, nostack));
            std::hint::assert_unchecked(zeros <= 32);
            zeros
        }
        #[cfg(not(target_arch = "x86_64"))]
        (bits.leading_zeros() as usize)
    }
}

impl Crc for Scalar {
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
        super::CrcTables.step(register, r)
    }
}
