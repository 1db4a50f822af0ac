//! The hash functions under every answer. Their output may never change.

pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
pub(crate) const MIX_FACTORS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
pub(crate) const DRAW_FACTORS: [u32; 2] = [0x21f0_aaad, 0x735a_2d97];
pub(crate) const EVENT_FACTOR: u32 = 0x9e37_79b9;

#[inline(always)]
pub(crate) const fn lo(x: u64) -> u32 {
    x as u32
}

#[inline(always)]
pub(crate) const fn hi(x: u64) -> u32 {
    (x >> 32) as u32
}

/// The SplitMix64 finaliser.
#[inline(always)]
pub(crate) const fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(MIX_FACTORS[0]);
    z = (z ^ (z >> 27)).wrapping_mul(MIX_FACTORS[1]);
    z ^ (z >> 31)
}

/// What a seed contributes to a key's hash. It is also a slot's tag.
#[inline(always)]
pub(crate) const fn salt(seed: u64) -> u64 {
    mix(seed.wrapping_add(GOLDEN))
}

/// A key's hash, `h`, from which all its random numbers are drawn.
#[inline(always)]
pub(crate) const fn key_hash(digest: u64, salt: u64) -> u64 {
    mix(digest ^ salt)
}

/// A key's partition among `count`.
#[inline(always)]
pub(crate) const fn partition(digest: u64, salt: u64, count: u32) -> u32 {
    partition_of_hash(hi(key_hash(digest, salt)), count)
}

/// The same, from the high half of the key's hash.
#[inline(always)]
pub(crate) const fn partition_of_hash(high: u32, count: u32) -> u32 {
    hi(high as u64 * count as u64)
}

/// One pseudo-random number of the key whose hash is `h`.
#[inline(always)]
pub(crate) const fn draw(h: u64, tag: u64) -> u32 {
    let mut x = hi(h).wrapping_add(lo(tag));
    x ^= x >> 16;
    x = x.wrapping_mul(DRAW_FACTORS[0]).wrapping_add(lo(h).wrapping_add(hi(tag)));
    x ^= x >> 15;
    x = x.wrapping_mul(DRAW_FACTORS[1]);
    x ^ (x >> 15)
}

/// The tag of a key's `e`-th draw.
#[inline(always)]
pub(crate) const fn event(e: u64) -> u64 {
    (e & !0xffff_ffff) | lo(e).wrapping_mul(EVENT_FACTOR) as u64
}

/// CRC-32 (IEEE).
#[cfg(not(target_family = "wasm"))]
pub(crate) use crc32fast::hash as crc32;

/// CRC-32 (IEEE) a byte at a time. The tables of crc32fast would be a twelfth of the packed module.
#[cfg(target_family = "wasm")]
pub(crate) fn crc32(bytes: &[u8]) -> u32 {
    static TABLE: std::sync::LazyLock<[u32; 256]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|byte| (0..8).fold(byte as u32, |crc, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320)))
    });
    let table = &*TABLE;
    !bytes.iter().fold(!0, |crc, &byte| (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)])
}

/// The positions of the set bits, ascending.
#[inline]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(position)
    })
}
