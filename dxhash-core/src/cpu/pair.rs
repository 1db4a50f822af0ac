//! Two vectors that work as one. A hash is a long chain of dependent steps, and a CPU that is
//! shown two chains step by step keeps far more of its units busy than with one after the other.

use super::lanes::{KeyLanes, Lanes};
use crate::primitives::{MIX_FACTORS, hi, lo};

/// What a vector needs in order to hash with 64-bit values held as two halves.
pub(crate) trait Halves: Lanes {
    /// The low and the high halves of `COUNT` values.
    fn split(proof: Self::Proof, values: &[u64]) -> (Self, Self);
    /// The low and the high halves of the whole products.
    fn widening_mul(self, other: Self) -> (Self, Self);
}

#[derive(Clone, Copy)]
pub(crate) struct Pair<V>(V, V);

impl<V: Halves> Pair<V> {
    #[inline(always)]
    fn xor_shift((low, high): (Self, Self), bits: u32) -> (Self, Self) {
        (low.xor(low.shr(bits)).xor(high.shl(32 - bits)), high.xor(high.shr(bits)))
    }

    /// Four multiplications a vector, where whole 64-bit lanes would take six.
    #[inline(always)]
    fn multiply(proof: V::Proof, (low, high): (Self, Self), factor: u64) -> (Self, Self) {
        let (factor_low, factor_high) = (Self::splat(proof, lo(factor)), Self::splat(proof, hi(factor)));
        let cross = low.mul(factor_high).add(high.mul(factor_low));
        let (a, b) = (low.0.widening_mul(factor_low.0), low.1.widening_mul(factor_low.1));
        (Self(a.0, b.0), Self(a.1, b.1).add(cross))
    }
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

impl<V: Halves> KeyLanes for Pair<V> {
    #[inline(always)]
    fn hash(proof: V::Proof, digests: &[u64], salt: u64) -> (Self, Self) {
        let (a, b) = (V::split(proof, digests), V::split(proof, &digests[V::COUNT..]));
        let z = (Self(a.0, b.0).xor(Self::splat(proof, lo(salt))), Self(a.1, b.1).xor(Self::splat(proof, hi(salt))));
        let z = Self::multiply(proof, Self::xor_shift(z, 30), MIX_FACTORS[0]);
        let z = Self::multiply(proof, Self::xor_shift(z, 27), MIX_FACTORS[1]);
        Self::xor_shift(z, 31)
    }
}
