//! The AVX2 back end: eight lanes.

use std::arch::x86_64::*;
use std::convert::identity;

use super::lanes::{Lanes, binary_intrinsics};
use super::pair::{Halves, Pair};

super::back_end::detected_back_end!(Avx2, std::arch::is_x86_feature_detected["avx2", "bmi1", "bmi2", "lzcnt", "popcnt", "sse4.2"], super::sse42::crc32c, Avx2 = identity, Pair<Ymm>, Ymm);

#[derive(Clone, Copy)]
pub(crate) struct Ymm(__m256i);

/// For each mask, the lanes that it marks, in order.
static KEPT_LANES: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let mut rest = mask;
        let mut kept = 0;
        while rest != 0 {
            table[mask][kept] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            kept += 1;
        }
        mask += 1;
    }
    table
};

impl Ymm {
    /// Each lane takes from one of two vectors, by a bit of its own.
    #[inline(always)]
    fn by_bit(self, bit: u32, if_clear: Self, if_set: Self) -> Self {
        let [if_clear, if_set, signs] = [if_clear.0, if_set.0, self.shl(31 - bit).0].map(bytemuck::cast);
        // SAFETY: `self` proves AVX2.
        Self(bytemuck::cast(unsafe { _mm256_blendv_ps(if_clear, if_set, signs) }))
    }

    /// The shuffle reads only the three low bits of an index.
    #[inline(always)]
    fn pick_of_16(self, first: &[u32; 8], second: &[u32; 8]) -> Self {
        self.by_bit(3, self.pick(first), self.pick(second))
    }
}

impl Halves for Ymm {
    #[inline(always)]
    fn split(_: Avx2, values: &[u64]) -> (Self, Self) {
        let first = values[..4].as_ptr().cast::<f32>();
        let last = values[values.len() - 4..].as_ptr().cast::<f32>();
        // SAFETY: the argument proves AVX2, and the four loads cover the two times 32 bytes checked above.
        unsafe {
            // Loading 128 bits at a time puts the keys in order without a shuffle across them.
            let a = _mm256_loadu2_m128(last, first);
            let b = _mm256_loadu2_m128(last.add(4), first.add(4));
            (
                Self(bytemuck::cast(_mm256_shuffle_ps::<0x88>(a, b))),
                Self(bytemuck::cast(_mm256_shuffle_ps::<0xdd>(a, b))),
            )
        }
    }

    #[inline(always)]
    fn widening_mul(self, other: Self) -> (Self, Self) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let even = _mm256_mul_epu32(self.0, other.0);
            let odd = _mm256_mul_epu32(_mm256_shuffle_epi32::<0xf5>(self.0), _mm256_shuffle_epi32::<0xf5>(other.0));
            let low = _mm256_blend_epi32::<0xaa>(even, _mm256_shuffle_epi32::<0xa0>(odd));
            (Self(low), Self(_mm256_blend_epi32::<0xaa>(_mm256_shuffle_epi32::<0xf5>(even), odd)))
        }
    }
}

impl Lanes for Ymm {
    type Proof = Avx2;
    const COUNT: usize = 8;

    binary_intrinsics! {
        add => _mm256_add_epi32,
        sub => _mm256_sub_epi32,
        mul => _mm256_mullo_epi32,
        and => _mm256_and_si256,
        or => _mm256_or_si256,
        xor => _mm256_xor_si256,
        min => _mm256_min_epu32,
        max => _mm256_max_epu32,
        shr_each => _mm256_srlv_epi32,
        shl_each => _mm256_sllv_epi32,
    }

    #[inline(always)]
    fn splat(_: Avx2, value: u32) -> Self {
        // SAFETY: the argument proves AVX2.
        Self(unsafe { _mm256_set1_epi32(value as i32) })
    }

    #[inline(always)]
    fn load(_: Avx2, source: &[u32]) -> Self {
        // SAFETY: the argument proves AVX2, and the slice is checked to hold the 32 bytes.
        Self(unsafe { _mm256_loadu_si256(source[..8].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        // SAFETY: `self` proves AVX2, and the slice is checked to hold the 32 bytes.
        unsafe { _mm256_storeu_si256(target[..8].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        let lanes = i64::from_le_bytes(KEPT_LANES[keep as usize % 256]);
        // SAFETY: `self` proves AVX2.
        let kept = unsafe { _mm256_permutevar8x32_epi32(self.0, _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(lanes))) };
        Self(kept).store(target);
    }

    #[inline(always)]
    fn with_low_half(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_blend_epi16::<0x55>(self.0, other.0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_srl_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // From the exponent of a float. Without adjacent ones, rounding cannot carry into it.
        // SAFETY: `self` proves AVX2.
        unsafe {
            let exponent = Self(_mm256_andnot_si256(self.shr(1).0, self.0)).to_float().shr(23);
            Self(_mm256_subs_epu16(exponent.0, _mm256_set1_epi32(126)))
        }
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_permutevar8x32_epi32(bytemuck::cast(*table), self.0) })
    }

    /// By shuffles: the gather instruction of AVX2 is slow on many CPUs.
    #[inline(always)]
    fn gather(self, table: &[u32]) -> Option<Self> {
        match table.as_chunks().0 {
            [a] => Some(self.pick(a)),
            [a, b] => Some(self.pick_of_16(a, b)),
            [a, b, c, d] => Some(self.by_bit(4, self.pick_of_16(a, b), self.pick_of_16(c, d))),
            [a, b, c, d, e, f, g, h] => {
                let first_half = self.by_bit(4, self.pick_of_16(a, b), self.pick_of_16(c, d));
                let second_half = self.by_bit(4, self.pick_of_16(e, f), self.pick_of_16(g, h));
                Some(self.by_bit(5, first_half, second_half))
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(other.0, self.0))) as u32 }
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(self.0, other.0))) as u32 }
    }

    #[inline(always)]
    fn least(self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let x = self.min(Self(_mm256_permute2x128_si256::<1>(self.0, self.0)));
            let x = x.min(Self(_mm256_shuffle_epi32::<0x4e>(x.0)));
            x.min(Self(_mm256_shuffle_epi32::<0xb1>(x.0)))
        }
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_blendv_epi8(self.0, other.0, _mm256_cmpeq_epi32(self.0, value.0)) })
    }

    #[inline(always)]
    fn first(self) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_cvtsi256_si32(self.0) as u32 }
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(bytemuck::cast(unsafe { _mm256_cvtepi32_ps(self.0) }))
    }

    #[inline(always)]
    fn add_float(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(bytemuck::cast(unsafe { _mm256_add_ps(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }

    #[inline(always)]
    fn mul_float(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(bytemuck::cast(unsafe { _mm256_mul_ps(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }
}
