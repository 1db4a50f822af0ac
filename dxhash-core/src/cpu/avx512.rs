//! The AVX-512 back end: sixteen lanes.

use std::arch::x86_64::*;
use std::convert::identity;

use super::lanes::{KeyLanes, Lanes, binary_intrinsics};
use crate::primitives::MIX_FACTORS;

super::back_end::detected_back_end!(Avx512, std::arch::is_x86_feature_detected["avx512f", "avx512cd", "avx512dq", "avx2", "fma", "f16c", "bmi1", "bmi2", "lzcnt", "popcnt", "sse4.2"], super::sse42::crc32c,
    Avx512 = identity,
    Zmm,
    Zmm
);

#[derive(Clone, Copy)]
pub(crate) struct Zmm(__m512i);

#[target_feature(enable = "avx512f,avx512dq")]
#[inline]
fn mix(z: __m512i) -> __m512i {
    let z = _mm512_xor_si512(z, _mm512_srli_epi64::<30>(z));
    let z = _mm512_mullo_epi64(z, _mm512_set1_epi64(MIX_FACTORS[0] as i64));
    let z = _mm512_xor_si512(z, _mm512_srli_epi64::<27>(z));
    let z = _mm512_mullo_epi64(z, _mm512_set1_epi64(MIX_FACTORS[1] as i64));
    _mm512_xor_si512(z, _mm512_srli_epi64::<31>(z))
}

impl Lanes for Zmm {
    type Proof = Avx512;
    const COUNT: usize = 16;
    const GATHERS_CHEAPLY: bool = true;

    binary_intrinsics! {
        add => _mm512_add_epi32,
        sub => _mm512_sub_epi32,
        mul => _mm512_mullo_epi32,
        and => _mm512_and_si512,
        or => _mm512_or_si512,
        xor => _mm512_xor_si512,
        min => _mm512_min_epu32,
        max => _mm512_max_epu32,
        shr_each => _mm512_srlv_epi32,
        shl_each => _mm512_sllv_epi32,
    }

    #[inline(always)]
    fn splat(_: Avx512, value: u32) -> Self {
        // SAFETY: the argument proves AVX-512.
        Self(unsafe { _mm512_set1_epi32(value as i32) })
    }

    #[inline(always)]
    fn load(_: Avx512, source: &[u32]) -> Self {
        // SAFETY: the argument proves AVX-512, and the slice is checked to hold the 64 bytes.
        Self(unsafe { _mm512_loadu_si512(source[..16].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        // SAFETY: `self` proves AVX-512, and the slice is checked to hold the 64 bytes.
        unsafe { _mm512_storeu_si512(target[..16].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        // Compressing straight to memory is microcoded on some CPUs, so it goes by a register.
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_mask_compress_epi32(self.0, keep as u16, self.0) }).store(target);
    }

    #[inline(always)]
    fn with_low_half(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512. 0xca selects each bit of the second or third by the first.
        Self(unsafe { _mm512_ternarylogic_epi32::<0xca>(_mm512_set1_epi32(0xffff), other.0, self.0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_srl_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // SAFETY: `self` proves AVX-512 with its CD extension.
        Self(unsafe { _mm512_sub_epi32(_mm512_set1_epi32(32), _mm512_lzcnt_epi32(self.0)) })
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_permutexvar_epi32(self.0, _mm512_zextsi256_si512(bytemuck::cast(*table))) })
    }

    #[inline(always)]
    fn gather(self, table: &[u32]) -> Option<Self> {
        let last = i32::try_from(table.len().checked_sub(1)?).ok()?;
        // SAFETY: `self` proves AVX-512. Each load covers one array of 64 bytes, and the gather stays within the table.
        unsafe {
            let vector = |words: &[u32; 16]| _mm512_loadu_si512(words.as_ptr().cast());
            // Shuffles reach up to 64 words, and are several times as fast as the instruction.
            Some(Self(match table.as_chunks() {
                ([only], []) => _mm512_permutexvar_epi32(self.0, vector(only)),
                ([a, b], []) => _mm512_permutex2var_epi32(vector(a), self.0, vector(b)),
                ([a, b, c, d], []) => {
                    let first_half = _mm512_permutex2var_epi32(vector(a), self.0, vector(b));
                    let second_half = _mm512_permutex2var_epi32(vector(c), self.0, vector(d));
                    let in_second = _mm512_test_epi32_mask(self.0, _mm512_set1_epi32(32));
                    _mm512_mask_mov_epi32(first_half, in_second, second_half)
                }
                _ => _mm512_i32gather_epi32::<4>(
                    _mm512_min_epu32(self.0, _mm512_set1_epi32(last)),
                    table.as_ptr().cast(),
                ),
            }))
        }
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmplt_epu32_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmpeq_epi32_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmple_epu32_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn least(self) -> Self {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let x = self.min(Self(_mm512_shuffle_i32x4::<0x4e>(self.0, self.0)));
            let x = x.min(Self(_mm512_shuffle_i32x4::<0xb1>(x.0, x.0)));
            let x = x.min(Self(_mm512_shuffle_epi32::<0x4e>(x.0)));
            x.min(Self(_mm512_shuffle_epi32::<0xb1>(x.0)))
        }
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_mask_mov_epi32(self.0, _mm512_cmpeq_epi32_mask(self.0, value.0), other.0) })
    }

    #[inline(always)]
    fn replace_marked(self, _: Avx512, marks: u32, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_mask_mov_epi32(self.0, marks as u16, other.0) })
    }

    #[inline(always)]
    fn first(self) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cvtsi512_si32(self.0) as u32 }
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_castps_si512(_mm512_cvtepi32_ps(self.0)) })
    }

    #[inline(always)]
    fn add_float(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_castps_si512(_mm512_add_ps(_mm512_castsi512_ps(self.0), _mm512_castsi512_ps(other.0))) })
    }

    #[inline(always)]
    fn mul_float(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_castps_si512(_mm512_mul_ps(_mm512_castsi512_ps(self.0), _mm512_castsi512_ps(other.0))) })
    }
}

impl KeyLanes for Zmm {
    #[inline(always)]
    fn hash_ends(_: Avx512, digests: &[u64], salt: u64) -> (Self, Self) {
        let first = digests[..8].as_ptr().cast::<__m512i>();
        let last = digests[digests.len() - 8..].as_ptr().cast::<__m512i>();
        // SAFETY: the argument proves AVX-512, and each load covers 64 bytes that were checked above.
        unsafe {
            let salt = _mm512_set1_epi64(salt as i64);
            let a = mix(_mm512_xor_si512(_mm512_loadu_si512(first), salt));
            let b = mix(_mm512_xor_si512(_mm512_loadu_si512(last), salt));
            let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            let odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
            (Self(_mm512_permutex2var_epi32(a, even, b)), Self(_mm512_permutex2var_epi32(a, odd, b)))
        }
    }
}
