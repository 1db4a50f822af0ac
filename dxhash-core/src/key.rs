//! Keys and their digests.

use memchr::memchr;
use xxhash_rust::xxh3::xxh3_64;

use crate::Result;
use crate::error::error;
use crate::memory::with_block;
use crate::primitives::crc32;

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

/// Reduces a key to the integer key that routes the same, its *digest*, so that a caller need not
/// keep the bytes. Ask the `DxHash` or `Cluster` that will route them for its digester.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digester(pub(crate) Method);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// XXH3-64 of the bytes.
    Xxh3,
    /// XXH3-64 of the hash tag, or of all bytes where there is none.
    HashTag,
    /// CRC-32 of the bytes.
    Crc32,
}

impl Digester {
    /// That of a cluster or a plan.
    pub(crate) fn with_hash_tags(hash_tags: bool) -> Self {
        Self(if hash_tags { Method::HashTag } else { Method::Xxh3 })
    }

    /// The integer key that stands for `key`.
    #[inline(always)]
    pub fn digest<'k>(self, key: impl Into<Key<'k>>) -> u64 {
        match key.into() {
            Key::Integer(key) => key,
            Key::Bytes(bytes) if self.0 == Method::Xxh3 => xxh3_64(bytes),
            Key::Bytes(bytes) => self.digest_otherwise(bytes),
        }
    }

    /// Shows `route` the digests of `keys`, at most 512 at a time, so that a batch of any length
    /// needs no buffer of its own.
    #[inline]
    pub fn in_blocks<'k>(
        self,
        keys: impl IntoIterator<Item: Into<Key<'k>>>,
        mut route: impl FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let mut keys = keys.into_iter();
        let most = keys.size_hint().1.unwrap_or(usize::MAX);
        with_block(most, |digests: &mut [u64]| {
            loop {
                let mut len = 0;
                for (digest, key) in digests.iter_mut().zip(&mut keys) {
                    *digest = self.digest(key);
                    len += 1;
                }
                route(&digests[..len])?;
                if len < digests.len() || keys.size_hint().1 == Some(0) {
                    return Ok(());
                }
            }
        })
    }

    fn digest_otherwise(self, bytes: &[u8]) -> u64 {
        match self.0 {
            Method::Crc32 => crc32(bytes).into(),
            _ => xxh3_64(hash_tag(bytes).unwrap_or(bytes)),
        }
    }
}

fn hash_tag(key: &[u8]) -> Option<&[u8]> {
    let rest = &key[memchr(b'{', key)? + 1..];
    Some(&rest[..memchr(b'}', rest)?]).filter(|tag| !tag.is_empty())
}

#[inline(always)]
pub(crate) fn require_room(keys: &[u64], out: &[u32]) -> Result<()> {
    if keys.len() != out.len() {
        return Err(error!(InvalidValue, "{} keys need as many answers, not {}", keys.len(), out.len()));
    }
    Ok(())
}
