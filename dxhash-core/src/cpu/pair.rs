//! Two vectors that work as one. A hash is a long chain of dependent steps, and a CPU that is
//! shown two chains step by step keeps far more of its units busy than with one after the other.

use super::lanes::{KeyLanes, Lanes};
use crate::primitives::{MIX_FACTORS, hi, lo};

/// What a vector needs in order to hash with 64-bit values held as two halves.
pub(crate) trait Halves: Lanes {
    /// The low and the high halves of the values at the [ends](KeyLanes) of a slice.
    fn split(proof: Self::Proof, values: &[u64]) -> (Self, Self);
    /// The low and the high halves of the whole products.
    fn widening_mul(self, other: Self) -> (Self, Self);
}

#[derive(Clone, Copy)]
pub(crate) struct Pair<V>(V, V);

/// `mix(digest ^ salt)`, from the halves of the digests to those of the hashes.
#[inline(always)]
fn hash<V: Halves>(proof: V::Proof, (low, high): (V, V), salt: u64) -> (V, V) {
    let z = (low.xor(V::splat(proof, lo(salt))), high.xor(V::splat(proof, hi(salt))));
    let z = multiply(proof, xor_shift(z, 30), MIX_FACTORS[0]);
    let z = multiply(proof, xor_shift(z, 27), MIX_FACTORS[1]);
    xor_shift(z, 31)
}

#[inline(always)]
fn xor_shift<V: Lanes>((low, high): (V, V), bits: u32) -> (V, V) {
    (low.xor(low.shr(bits)).xor(high.shl(32 - bits)), high.xor(high.shr(bits)))
}

/// Four multiplications a vector, where whole 64-bit lanes would take six.
#[inline(always)]
fn multiply<V: Halves>(proof: V::Proof, (low, high): (V, V), factor: u64) -> (V, V) {
    let factor_low = V::splat(proof, lo(factor));
    let factor_high = V::splat(proof, hi(factor));
    let cross = low.mul(factor_high).add(high.mul(factor_low));
    let (product_low, product_high) = low.widening_mul(factor_low);
    (product_low, product_high.add(cross))
}

macro_rules! on_both {
    ($($method:ident($($other:ident),* $(; $plain:ident: $type:ty)?),)+) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)* $(, $plain: $type)?) -> Self {
            Self(self.0.$method($($other.0,)* $($plain)?), self.1.$method($($other.1,)* $($plain)?))
        }
    )+};
}

impl<V: Halves> Lanes for Pair<V> {
    type Proof = V::Proof;
    const COUNT: usize = 2 * V::COUNT;

    on_both! {
        add(other), sub(other), mul(other), and(other), or(other), xor(other), with_low_half(other), min(other), max(other),
        shr(; bits: u32), shl(; bits: u32), shr_each(bits), shl_each(bits), bit_length(), pick(; table: &[u32; 8]),
        replace(value, other), to_float(), add_float(other), mul_float(other),
    }

    #[inline(always)]
    fn splat(proof: V::Proof, value: u32) -> Self {
        Self(V::splat(proof, value), V::splat(proof, value))
    }

    #[inline(always)]
    fn load(proof: V::Proof, source: &[u32]) -> Self {
        let source = &source[..Self::COUNT];
        Self(V::load(proof, source), V::load(proof, &source[V::COUNT..]))
    }

    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        let target = &mut target[..Self::COUNT];
        self.0.store(target);
        self.1.store(&mut target[V::COUNT..]);
    }

    #[inline(always)]
    fn store_kept(self, keep: u32, target: &mut [u32]) {
        let target = &mut target[..Self::COUNT];
        self.0.store_kept(keep & V::ALL, target);
        self.1.store_kept(keep >> V::COUNT, &mut target[(keep & V::ALL).count_ones() as usize..]);
    }

    #[inline(always)]
    fn gather(self, table: &[u32]) -> Option<Self> {
        Some(Self(self.0.gather(table)?, self.1.gather(table)?))
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.below(other.0) | self.1.below(other.1) << V::COUNT
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        self.0.equal(other.0) | self.1.equal(other.1) << V::COUNT
    }

    #[inline(always)]
    fn least(self) -> Self {
        let least = self.0.min(self.1).least();
        Self(least, least)
    }

    #[inline(always)]
    fn first(self) -> u32 {
        self.0.first()
    }
}

impl<V: Halves> Halves for Pair<V> {
    #[inline(always)]
    fn split(proof: V::Proof, values: &[u64]) -> (Self, Self) {
        let first = V::split(proof, &values[..V::COUNT]);
        let second = V::split(proof, &values[values.len() - V::COUNT..]);
        (Self(first.0, second.0), Self(first.1, second.1))
    }

    #[inline(always)]
    fn widening_mul(self, other: Self) -> (Self, Self) {
        let first = self.0.widening_mul(other.0);
        let second = self.1.widening_mul(other.1);
        (Self(first.0, second.0), Self(first.1, second.1))
    }
}

impl<V: Halves> KeyLanes for V {
    #[inline(always)]
    fn hash_ends(proof: V::Proof, digests: &[u64], salt: u64) -> (Self, Self) {
        hash(proof, V::split(proof, digests), salt)
    }
}
