//! Keys and their digests.

use memchr::memchr;
use xxhash_rust::xxh3::xxh3_64;

use crate::Result;

/// What is routed. Integers, text and bytes convert into it.
///
/// Text is its UTF-8 bytes, so `"k"` and `b"k"` agree, while `42` and `"42"` do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key<'a> {
    /// An integer modulo 2^64; signed ones sign-extend.
    Integer(u64),
    /// Any bytes.
    Bytes(&'a [u8]),
}

macro_rules! integer_keys {
    ($($type:ty),+) => {$(
        impl From<$type> for Key<'_> {
            #[inline]
            fn from(key: $type) -> Self {
                Self::Integer(key as u64)
            }
        }
    )+};
}
integer_keys!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Key<'a> {
    #[inline]
    fn from(key: &'a T) -> Self {
        Self::Bytes(key.as_ref())
    }
}

/// Reduces a key to the integer key that routes the same, so that a binding need not keep its
/// bytes. An instance's digester never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digester {
    /// XXH3-64 of the bytes.
    Xxh3,
    /// XXH3-64 of the hash tag, or of all bytes where there is none.
    HashTag,
    /// CRC-32 of the bytes.
    Crc32,
}

impl Digester {
    /// The integer key that stands for `key`.
    #[inline(always)]
    pub fn digest<'k>(self, key: impl Into<Key<'k>>) -> u64 {
        match key.into() {
            Key::Integer(key) => key,
            Key::Bytes(bytes) if self == Self::Xxh3 => xxh3_64(bytes),
            Key::Bytes(bytes) => self.digest_otherwise(bytes),
        }
    }

    fn digest_otherwise(self, bytes: &[u8]) -> u64 {
        match self {
            Self::Crc32 => crc32fast::hash(bytes).into(),
            _ => xxh3_64(hash_tag(bytes).unwrap_or(bytes)),
        }
    }
}

fn hash_tag(key: &[u8]) -> Option<&[u8]> {
    let rest = &key[memchr(b'{', key)? + 1..];
    Some(&rest[..memchr(b'}', rest)?]).filter(|tag| !tag.is_empty())
}

/// Digests keys a block at a time, so that a batch of any length needs no buffer of its own.
#[inline]
pub fn for_each_block<'k>(
    digester: Digester,
    keys: impl IntoIterator<Item: Into<Key<'k>>>,
    mut route: impl FnMut(&[u64], &mut [u32]) -> Result<()>,
) -> Result<()> {
    const BLOCK: usize = 512;
    let (mut digests, mut answers) = ([0; BLOCK], [0; BLOCK]);
    let mut keys = keys.into_iter();
    loop {
        let mut len = 0;
        for (digest, key) in digests.iter_mut().zip(&mut keys) {
            *digest = digester.digest(key);
            len += 1;
        }
        route(&digests[..len], &mut answers[..len])?;
        if len < BLOCK {
            return Ok(());
        }
    }
}
