//! The back end for any CPU.

use std::array::from_fn;

use super::lanes::{self, Lanes};
use crate::primitives::{hi, key_hash, lo};

super::back_end::plain_back_end!(Portable, Quad);

const N: usize = 4;

/// Four lanes, which compilers turn into the vectors that every 64-bit CPU has.
#[derive(Clone, Copy)]
pub(crate) struct Quad([u32; N]);

impl Quad {
    #[inline(always)]
    fn map(self, f: impl Fn(u32) -> u32) -> Self {
        Self(from_fn(|lane| f(self.0[lane])))
    }

    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32) -> Self {
        Self(from_fn(|lane| f(self.0[lane], other.0[lane])))
    }

    #[inline(always)]
    fn test(self, other: Self, f: impl Fn(u32, u32) -> bool) -> u32 {
        (0..N).map(|lane| u32::from(f(self.0[lane], other.0[lane])) << lane).sum()
    }
}

macro_rules! lanewise {
    ($($method:ident => $f:expr,)+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            self.zip(other, $f)
        }
    )+};
}

impl Lanes for Quad {
    type Proof = ();
    const COUNT: usize = N;

    lanewise! {
        add => u32::wrapping_add,
        sub => u32::wrapping_sub,
        mul => u32::wrapping_mul,
        and => |a, b| a & b,
        or => |a, b| a | b,
        xor => |a, b| a ^ b,
        with_low_half => |a, b| a & 0xffff_0000 | b & 0xffff,
        min => Ord::min,
        max => Ord::max,
        shr_each => |a, b| a >> b,
        shl_each => |a, b| a << b,
        add_float => |a, b| (f32::from_bits(a) + f32::from_bits(b)).to_bits(),
        mul_float => |a, b| (f32::from_bits(a) * f32::from_bits(b)).to_bits(),
    }

    #[inline(always)]
    fn splat((): (), value: u32) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    fn load((): (), source: &[u32]) -> Self {
        let source = &source[..N];
        Self(from_fn(|lane| source[lane]))
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        target[..N].copy_from_slice(&self.0);
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        let mut kept = 0;
        for (lane, &value) in self.0.iter().enumerate() {
            target[kept] = value;
            kept += (keep >> lane & 1) as usize;
        }
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self.map(|x| x >> bits)
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        self.map(|x| x << bits)
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        // The exponent of a float, since few vector units count leading zeros. Without adjacent
        // ones, rounding cannot carry into it.
        self.map(|x| (x & !(x >> 1)) << 1 | 1).to_float().map(|bits| (bits >> 23) - 127)
    }

    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        self.map(|index| table[index as usize % 8])
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.test(other, |a, b| a < b)
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        self.test(other, |a, b| a == b)
    }

    #[inline(always)]
    fn least(self) -> Self {
        Self([self.0.into_iter().fold(u32::MAX, Ord::min); N])
    }

    #[inline(always)]
    fn replace(self, value: Self, other: Self) -> Self {
        Self(from_fn(|lane| if self.0[lane] == value.0[lane] { other.0[lane] } else { self.0[lane] }))
    }

    #[inline(always)]
    fn first(self) -> u32 {
        self.0[0]
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        self.map(|x| (x as i32 as f32).to_bits())
    }
}

impl lanes::KeyLanes for Quad {
    #[inline(always)]
    fn hash_ends((): (), digests: &[u64], salt: u64) -> (Self, Self) {
        let hashes = [0, 1, digests.len() - 2, digests.len() - 1].map(|at| key_hash(digests[at], salt));
        (Self(hashes.map(lo)), Self(hashes.map(hi)))
    }
}
