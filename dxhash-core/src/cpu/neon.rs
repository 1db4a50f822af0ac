//! The NEON back end of aarch64, with its CRC-32C instruction: two vectors of four lanes.

use std::arch::aarch64::*;
use std::convert::identity;

use super::lanes::{KEPT_BYTES, Lanes, binary_intrinsics};
use super::pair::{Halves, Pair};

super::back_end::detected_back_end!(
    Neon,
    std::arch::is_aarch64_feature_detected["neon", "crc"],
    crc32c,
    Neon = identity,
    Pair<Quad>,
    Pair<Quad>
);

#[target_feature(enable = "crc")]
#[inline]
fn crc32c(register: u32, r: u32) -> u32 {
    __crc32cd(register, r.into())
}

#[derive(Clone, Copy)]
pub(crate) struct Quad(uint32x4_t);

impl Quad {
    /// A bit for each lane that is all ones.
    #[inline(always)]
    fn marks(self) -> u32 {
        // SAFETY: `self` proves NEON.
        unsafe { vaddvq_u32(vandq_u32(self.0, bytemuck::cast([1u32, 2, 4, 8]))) }
    }
}

impl Halves for Quad {
    #[inline(always)]
    fn split(_: Neon, values: &[u64]) -> (Self, Self) {
        let [first, last] = [0, values.len() - 2].map(|at| bytemuck::cast([values[at], values[at + 1]]));
        // SAFETY: the argument proves NEON.
        unsafe { (Self(vuzp1q_u32(first, last)), Self(vuzp2q_u32(first, last))) }
    }

    #[inline(always)]
    fn widening_mul(self, other: Self) -> (Self, Self) {
        // SAFETY: `self` proves NEON.
        unsafe {
            let first = bytemuck::cast(vmull_u32(vget_low_u32(self.0), vget_low_u32(other.0)));
            let second = bytemuck::cast(vmull_high_u32(self.0, other.0));
            (Self(vuzp1q_u32(first, second)), Self(vuzp2q_u32(first, second)))
        }
    }
}

impl Lanes for Quad {
    type Proof = Neon;
    const COUNT: usize = 4;

    binary_intrinsics! {
        add => vaddq_u32,
        sub => vsubq_u32,
        mul => vmulq_u32,
        and => vandq_u32,
        or => vorrq_u32,
        xor => veorq_u32,
        min => vminq_u32,
        max => vmaxq_u32,
    }

    #[inline(always)]
    fn splat(_: Neon, value: u32) -> Self {
        Self(bytemuck::cast([value; 4]))
    }

    #[inline(always)]
    fn load(_: Neon, source: &[u32]) -> Self {
        // SAFETY: the argument proves NEON, and the slice is checked to hold the 16 bytes.
        Self(unsafe { vld1q_u32(source[..4].as_ptr()) })
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        // SAFETY: `self` proves NEON, and the slice is checked to hold the 16 bytes.
        unsafe { vst1q_u32(target[..4].as_mut_ptr(), self.0) }
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        // SAFETY: `self` proves NEON.
        let kept = unsafe { vqtbl1q_u8(bytemuck::cast(self.0), bytemuck::cast(KEPT_BYTES[keep as usize % 16])) };
        Self(bytemuck::cast(kept)).store(target);
    }

    #[inline(always)]
    fn with_low_half(self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vbslq_u32(vdupq_n_u32(0xffff), other.0, self.0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self.shr_each(Self(bytemuck::cast([bits; 4])))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        self.shl_each(Self(bytemuck::cast([bits; 4])))
    }

    #[inline(always)]
    fn shr_each(self, bits: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vshlq_u32(self.0, vnegq_s32(bytemuck::cast(bits.0))) })
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vshlq_u32(self.0, bytemuck::cast(bits.0)) })
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vsubq_u32(vdupq_n_u32(32), vclzq_u32(self.0)) })
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        // SAFETY: `self` proves NEON.
        unsafe {
            let bytes = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), self.0, 0x0404_0404);
            Self(bytemuck::cast(vqtbl2q_u8(bytemuck::cast(*table), bytemuck::cast(bytes))))
        }
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vcltq_u32(self.0, other.0) }).marks()
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vceqq_u32(self.0, other.0) }).marks()
    }

    #[inline(always)]
    fn least(self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vdupq_n_u32(vminvq_u32(self.0)) })
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vbslq_u32(vceqq_u32(self.0, value.0), other.0, self.0) })
    }

    #[inline(always)]
    fn first(self) -> u32 {
        // SAFETY: `self` proves NEON.
        unsafe { vgetq_lane_u32::<0>(self.0) }
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(bytemuck::cast(unsafe { vcvtq_f32_u32(self.0) }))
    }

    #[inline(always)]
    fn add_float(self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(bytemuck::cast(unsafe { vaddq_f32(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }

    #[inline(always)]
    fn mul_float(self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(bytemuck::cast(unsafe { vmulq_f32(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }
}
