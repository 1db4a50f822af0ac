//! The SSE4.2 back end: four lanes and hardware CRC-32C, for x86 CPUs and virtual machines without AVX2.

use std::arch::x86_64::*;
use std::convert::identity;

use super::lanes::{KEPT_BYTES, KeyLanes, Lanes, binary_intrinsics};
use crate::primitives::key_hash;

super::back_end::detected_back_end!(Sse42, std::arch::is_x86_feature_detected["sse4.2", "popcnt"], crc32c, Sse42 = identity, Xmm, Xmm);

#[target_feature(enable = "sse4.2")]
#[inline]
pub(super) fn crc32c(register: u32, r: u32) -> u32 {
    _mm_crc32_u64(register.into(), r.into()) as u32
}

#[derive(Clone, Copy)]
pub(crate) struct Xmm(__m128i);

impl Xmm {
    #[inline(always)]
    fn lanes(self) -> [u32; 4] {
        bytemuck::cast(self.0)
    }

    /// A bit for each lane that is all ones.
    #[inline(always)]
    fn mask(self) -> u32 {
        // SAFETY: `self` proves SSE4.2.
        unsafe { _mm_movemask_ps(bytemuck::cast(self.0)) as u32 }
    }

    /// The bytes of `table` that those of `self` name. One with its top bit set gives 0.
    #[inline(always)]
    fn bytes_of(self, table: __m128i) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_shuffle_epi8(table, self.0) })
    }

    #[inline(always)]
    fn with(self, value: u32) -> Self {
        Self(bytemuck::cast([value; 4]))
    }
}

impl Lanes for Xmm {
    type Proof = Sse42;
    const COUNT: usize = 4;

    binary_intrinsics! {
        add => _mm_add_epi32,
        sub => _mm_sub_epi32,
        mul => _mm_mullo_epi32,
        and => _mm_and_si128,
        or => _mm_or_si128,
        xor => _mm_xor_si128,
        min => _mm_min_epu32,
        max => _mm_max_epu32,
    }

    #[inline(always)]
    fn splat(_: Sse42, value: u32) -> Self {
        Self(bytemuck::cast([value; 4]))
    }

    #[inline(always)]
    fn load(_: Sse42, source: &[u32]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&source[..4])))
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        target[..4].copy_from_slice(&self.lanes());
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        Self(bytemuck::cast(KEPT_BYTES[keep as usize % 16])).bytes_of(self.0).store(target);
    }

    #[inline(always)]
    fn with_low_half(self, other: Self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_blend_epi16::<0x55>(self.0, other.0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_srl_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    /// There is no instruction for it.
    #[inline(always)]
    fn shr_each(self, bits: Self) -> Self {
        let values = self.lanes();
        let bits = bits.lanes();
        Self(bytemuck::cast([0, 1, 2, 3].map(|lane| values[lane].wrapping_shr(bits[lane]))))
    }

    /// Multiplies by a power of two, which is made as a float. 2^31 overflows to the right bits.
    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        let powers = bits.add(self.with(127)).shl(23);
        // SAFETY: `self` proves SSE4.2.
        self.mul(Self(unsafe { _mm_cvttps_epi32(bytemuck::cast(powers.0)) }))
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        unsafe {
            // Without adjacent ones, rounding cannot carry into the exponent.
            let exponent = Self(_mm_andnot_si128(self.shr(1).0, self.0)).to_float().shr(23);
            Self(_mm_subs_epu16(exponent.0, self.with(126).0))
        }
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        let [low, high]: [__m128i; 2] = bytemuck::cast(*table);
        // The bytes 0 to 31. Each sum sets the top bit of those that lie in the other half of the table.
        let bytes = self.mul(self.with(0x0404_0404)).add(self.with(0x0302_0100));
        let in_low = bytes.add(self.with(0x7070_7070));
        in_low.bytes_of(low).or(in_low.xor(self.with(0x8080_8080)).bytes_of(high))
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_cmplt_epi32(self.0, other.0) }).mask()
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_cmpeq_epi32(self.0, other.0) }).mask()
    }

    #[inline(always)]
    fn least(self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        unsafe {
            let x = self.min(Self(_mm_shuffle_epi32::<0x4e>(self.0)));
            x.min(Self(_mm_shuffle_epi32::<0xb1>(x.0)))
        }
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(unsafe { _mm_blendv_epi8(self.0, other.0, _mm_cmpeq_epi32(self.0, value.0)) })
    }

    #[inline(always)]
    fn first(self) -> u32 {
        self.lanes()[0]
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(bytemuck::cast(unsafe { _mm_cvtepi32_ps(self.0) }))
    }

    #[inline(always)]
    fn add_float(self, other: Self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(bytemuck::cast(unsafe { _mm_add_ps(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }

    #[inline(always)]
    fn mul_float(self, other: Self) -> Self {
        // SAFETY: `self` proves SSE4.2.
        Self(bytemuck::cast(unsafe { _mm_mul_ps(bytemuck::cast(self.0), bytemuck::cast(other.0)) }))
    }
}

impl KeyLanes for Xmm {
    /// There is no vector form of a 64-bit multiplication, so the scalar one is faster.
    #[inline(always)]
    fn hash_ends(_: Sse42, digests: &[u64], salt: u64) -> (Self, Self) {
        let ends = [0, 1, digests.len() - 2, digests.len() - 1];
        let [first, second]: [__m128; 2] = bytemuck::cast(ends.map(|at| key_hash(digests[at], salt)));
        // SAFETY: the argument proves SSE4.2.
        let halves = unsafe { [_mm_shuffle_ps::<0x88>(first, second), _mm_shuffle_ps::<0xdd>(first, second)] };
        (Self(bytemuck::cast(halves[0])), Self(bytemuck::cast(halves[1])))
    }
}
