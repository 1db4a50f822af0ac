//! The back end of WebAssembly: four lanes. A module that has these instructions loads only where
//! they run, so the build chooses it, and there is nothing to detect or prove.

use std::arch::wasm32::*;

use super::lanes::{KEPT_BYTES, KeyLanes, Lanes};
use crate::primitives::mix;

super::back_end::plain_back_end!(Simd128, Quad);

#[derive(Clone, Copy)]
pub(crate) struct Quad(v128);

macro_rules! binary {
    ($($method:ident => $instruction:ident,)+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self($instruction(self.0, other.0))
        }
    )+};
}

impl Quad {
    /// For the shifts by lane, which have no instruction.
    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32) -> Self {
        let a: [u32; 4] = bytemuck::cast(self.0);
        let b: [u32; 4] = bytemuck::cast(other.0);
        Self(u32x4(f(a[0], b[0]), f(a[1], b[1]), f(a[2], b[2]), f(a[3], b[3])))
    }
}

impl Lanes for Quad {
    type Proof = ();
    const COUNT: usize = 4;

    binary! {
        add => u32x4_add,
        sub => u32x4_sub,
        mul => u32x4_mul,
        and => v128_and,
        or => v128_or,
        xor => v128_xor,
        min => u32x4_min,
        max => u32x4_max,
        add_float => f32x4_add,
        mul_float => f32x4_mul,
    }

    #[inline(always)]
    fn splat((): (), value: u32) -> Self {
        Self(u32x4_splat(value))
    }

    #[inline(always)]
    fn load((): (), source: &[u32]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&source[..4])))
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        target[..4].copy_from_slice(&bytemuck::cast::<_, [u32; 4]>(self.0));
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        Self(u8x16_swizzle(self.0, bytemuck::cast(KEPT_BYTES[keep as usize % 16]))).store(target);
    }

    #[inline(always)]
    fn with_low_half(self, other: Self) -> Self {
        Self(u16x8_shuffle::<8, 1, 10, 3, 12, 5, 14, 7>(self.0, other.0))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(u32x4_shr(self.0, bits))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(u32x4_shl(self.0, bits))
    }

    #[inline(always)]
    fn shr_each(self, bits: Self) -> Self {
        self.zip(bits, u32::wrapping_shr)
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        self.zip(bits, u32::wrapping_shl)
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // Without adjacent ones, rounding cannot carry into the exponent.
        let exponent = Self(v128_andnot(self.0, self.shr(1).0)).to_float().shr(23);
        Self(u16x8_sub_sat(exponent.0, u32x4_splat(126)))
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        // A byte that is out of range selects 0.
        let bytes = u32x4_add(u32x4_mul(self.0, u32x4_splat(0x0404_0404)), u32x4_splat(0x0302_0100));
        let low = u8x16_swizzle(Self::load((), table).0, bytes);
        Self(v128_or(low, u8x16_swizzle(Self::load((), &table[4..]).0, u8x16_sub(bytes, u8x16_splat(16)))))
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        u32x4_bitmask(i32x4_lt(self.0, other.0)).into()
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        u32x4_bitmask(u32x4_eq(self.0, other.0)).into()
    }

    #[inline(always)]
    fn least(self) -> Self {
        let x = u32x4_min(self.0, u32x4_shuffle::<2, 3, 0, 1>(self.0, self.0));
        Self(u32x4_min(x, u32x4_shuffle::<1, 0, 3, 2>(x, x)))
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        Self(v128_bitselect(other.0, self.0, u32x4_eq(self.0, value.0)))
    }

    #[inline(always)]
    fn first(self) -> u32 {
        u32x4_extract_lane::<0>(self.0)
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        Self(f32x4_convert_i32x4(self.0))
    }
}

impl KeyLanes for Quad {
    /// Hosts have no vector form of a 64-bit multiplication, so the scalar one is faster.
    #[inline(always)]
    fn hash_ends((): (), digests: &[u64], salt: u64) -> (Self, Self) {
        let hash = |at: usize| mix(digests[at] ^ salt);
        let first = u64x2(hash(0), hash(1));
        let second = u64x2(hash(digests.len() - 2), hash(digests.len() - 1));
        (Self(u32x4_shuffle::<0, 2, 4, 6>(first, second)), Self(u32x4_shuffle::<1, 3, 5, 7>(first, second)))
    }
}
