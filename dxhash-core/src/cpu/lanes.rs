//! A vector of 32-bit lanes, and the primitives of the mapping on it.

use crate::primitives::DRAW_FACTORS;

/// The most lanes that any back end has.
pub(crate) const MAX_LANES: usize = 16;

/// Making a vector takes a `Proof` of CPU support, so every operation on one is safe.
///
/// Arithmetic wraps. A `u32` result has a bit for each lane. Slices have at least `COUNT` items.
pub(crate) trait Lanes: Copy {
    type Proof: Copy;
    const COUNT: usize;
    const ALL: u32 = (1 << Self::COUNT) - 1;
    /// Whether [`gather`](Self::gather) takes any table, and is cheap beside a probe.
    const GATHERS_CHEAPLY: bool = false;

    fn splat(proof: Self::Proof, value: u32) -> Self;
    fn load(proof: Self::Proof, source: &[u32]) -> Self;
    fn store(self, target: &mut [u32]);
    /// Stores the lanes that `keep` marks, in order, and anything after them.
    fn store_kept(self, keep: u32, target: &mut [u32]);

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// The high 16 bits of `self` with the low 16 of `other`.
    fn with_low_half(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn shr(self, bits: u32) -> Self;
    fn shl(self, bits: u32) -> Self;
    /// Counts are below 32.
    fn shr_each(self, bits: Self) -> Self;
    /// Counts are below 32.
    fn shl_each(self, bits: Self) -> Self;
    /// For values below 2^30.
    fn bit_length(self) -> Self;
    /// `table[self]`, for indexes below 8.
    fn pick(self, table: &[u32; 8]) -> Self;
    /// `table[self]`, for a table whose length is a power of two. It is `None` if a load for each lane is the better way.
    #[inline(always)]
    fn gather(self, _table: &[u32]) -> Option<Self> {
        None
    }

    /// For values below 2^31.
    fn below(self, other: Self) -> u32;
    fn equal(self, other: Self) -> u32;
    #[inline(always)]
    fn at_most(self, other: Self) -> u32 {
        self.min(other).equal(self)
    }
    /// The least lane, in every lane.
    fn least(self) -> Self;
    /// `other` in the lanes that equal `value`, and `self` in the rest.
    fn replace(self, value: Self, other: Self) -> Self;
    /// `other` in the lanes that `marks` has a bit for, and `self` in the rest.
    #[inline(always)]
    fn replace_marked(self, proof: Self::Proof, marks: u32, other: Self) -> Self {
        let lane_bits = Self::load(proof, &LANE_BITS);
        let marked = Self::splat(proof, marks).and(lane_bits).replace(lane_bits, Self::splat(proof, u32::MAX));
        self.xor(self.xor(other).and(marked))
    }
    fn first(self) -> u32;

    /// From values below 2^31 to the bits of an `f32`.
    fn to_float(self) -> Self;
    fn add_float(self, other: Self) -> Self;
    fn mul_float(self, other: Self) -> Self;
}

/// Each lane's own bit.
static LANE_BITS: [u32; MAX_LANES] = {
    let mut bits = [0; MAX_LANES];
    let mut lane = 0;
    while lane < MAX_LANES {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    bits
};

/// A vector of keys. It can also take a slice that is too short for it, down to half its length, by its *ends*: the
/// first half of the lanes take the start of the slice, and the second half its end. Keys in the middle are then in both.
pub(crate) trait KeyLanes: Lanes {
    /// The low and high halves of `mix(digest ^ salt)`, for the ends of `digests`.
    fn hash_ends(proof: Self::Proof, digests: &[u64], salt: u64) -> (Self, Self);

    /// The same, for the first `COUNT` digests.
    #[inline(always)]
    fn hash(proof: Self::Proof, digests: &[u64], salt: u64) -> (Self, Self) {
        Self::hash_ends(proof, &digests[..Self::COUNT], salt)
    }

    /// Writes the lanes to the ends of `target`.
    #[inline(always)]
    fn store_ends(self, target: &mut [u32]) {
        let half = Self::COUNT / 2;
        let mut lanes = [0; MAX_LANES];
        self.store(&mut lanes);
        let second = target.len() - half;
        target[..half].copy_from_slice(&lanes[..half]);
        target[second..].copy_from_slice(&lanes[half..Self::COUNT]);
    }

    /// From a bit for each lane to a bit for each position of a slice of this length.
    #[inline(always)]
    fn positions_of_ends(marks: u32, len: usize) -> u32 {
        let half = Self::COUNT / 2;
        marks & ((1 << half) - 1) | marks >> half << (len - half)
    }
}

/// `draw` without its last step, `x ^ (x >> 15)`. The 15 highest significant bits are right already.
///
/// `first` is `hi(h) + lo(tag)` and `second` is `lo(h) + hi(tag)`.
#[inline(always)]
pub(crate) fn draw_top<V: Lanes>(proof: V::Proof, first: V, second: V) -> V {
    let x = first.xor(first.shr(16)).mul(V::splat(proof, DRAW_FACTORS[0])).add(second);
    x.xor(x.shr(15)).mul(V::splat(proof, DRAW_FACTORS[1]))
}

#[inline(always)]
pub(crate) fn draw<V: Lanes>(proof: V::Proof, first: V, second: V) -> V {
    let x = draw_top(proof, first, second);
    x.xor(x.shr(15))
}

/// For each mask of four lanes, the bytes of those that it marks, in order.
#[allow(dead_code, reason = "only the back ends that shuffle bytes use it")]
pub(super) static KEPT_BYTES: [[u32; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut mask = 0;
    while mask < 16 {
        let mut rest = mask;
        let mut kept = 0;
        while rest != 0 {
            table[mask][kept] = 0x0302_0100 + 0x0404_0404 * rest.trailing_zeros();
            rest &= rest - 1;
            kept += 1;
        }
        mask += 1;
    }
    table
};

/// Implements methods of two vectors, each by one intrinsic.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
macro_rules! binary_intrinsics {
    ($($method:ident => $intrinsic:ident,)+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: `self` proves the CPU feature.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )+};
}
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
pub(super) use binary_intrinsics;
