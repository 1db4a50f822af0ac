//! Keys and failures that are the same in every run.

use std::hash::{BuildHasherDefault, Hasher};

/// Too many for a branch predictor or a cache to learn.
pub const KEYS: usize = 1 << 20;

/// The SplitMix64 finaliser, with which dxhash hashes an integer key. Peers get the same.
#[inline(always)]
pub fn mix(z: u64) -> u64 {
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// For the crates that take a hasher, whose default is the far slower SipHash.
pub type Mixing = BuildHasherDefault<Mixer>;

#[derive(Default)]
pub struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = mix(self.0 ^ u64::from(byte));
        }
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.0 = self.0.rotate_left(32) ^ u64::from(word);
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 ^= word;
    }

    #[inline]
    fn finish(&self) -> u64 {
        mix(self.0)
    }
}

/// The SplitMix64 generator, for the crates that draw a key's numbers from one.
#[derive(Clone)]
pub struct SplitMix(pub u64);

impl rand_core::RngCore for SplitMix {
    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(self.0)
    }

    fn next_u32(&mut self) -> u32 {
        self.next_u64() as u32
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        rand_core::impls::fill_bytes_via_next(self, bytes);
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core::Error> {
        self.fill_bytes(bytes);
        Ok(())
    }
}

impl Hasher for SplitMix {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.write_u64(byte.into());
        }
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = self.0.wrapping_add(word.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    }

    #[inline]
    fn finish(&self) -> u64 {
        mix(self.0)
    }
}

pub fn random(stream: u64) -> impl Iterator<Item = u64> {
    (1u64..).map(move |i| mix(mix(stream).wrapping_add(i.wrapping_mul(0x9e37_79b9_7f4a_7c15))))
}

pub fn integer_keys() -> Vec<u64> {
    random(0).take(KEYS).collect()
}

/// Keys such as "user:1234567".
pub fn text_keys() -> Vec<String> {
    random(0).take(KEYS / 4).map(|r| format!("user:{}", r % 10_000_000)).collect()
}

/// The IDs that fail, in random order, to leave a share of `nodes` active.
pub fn failures(nodes: u32, active: f64) -> Vec<u32> {
    let mut ids: Vec<u32> = (0..nodes).collect();
    let count = (f64::from(nodes) * (1.0 - active)).round() as usize;
    for (i, r) in (0..count).zip(random(1)) {
        ids.swap(i, i + r as usize % (nodes as usize - i));
    }
    ids.truncate(count);
    ids
}
