//! The first probe of a nearly full array, made in the caller's own function.
//!
//! Such a lookup is so short that the indirect call to a routine would be much of it. Sparing that gains a tenth
//! with `nested`, and doubles the rate with `crc32c`. The caller is not compiled for the CPU's features, so this
//! gets its two special instructions from [`Scalar`].

use super::forms::{Bits, Form};
use super::levels::{Cursor, Visit};
use super::search::Search;
use super::sequence::crc32c;
use crate::cpu::{Crc, Entry, Scalar};
use crate::primitives::lo;

/// With a fourth kind it would be matched through a table, which is an indirect jump again.
#[derive(Clone, Copy)]
pub(super) enum Inline {
    None,
    /// All slots below `solid` are active. If a probe can go beyond it, the cells are bits.
    Nested {
        scalar: Scalar,
        solid: u32,
    },
    /// Every slot is active.
    Crc32c(Scalar),
}

impl Inline {
    /// The key's slot, or `None` if this array has no inline lookup.
    #[inline(always)]
    pub fn lookup(&self, search: &Search, single: &Entry<Search>, digest: u64) -> Option<u32> {
        match *self {
            Self::None => None,
            Self::Nested { scalar, solid } => {
                let h = search.hash(digest);
                let coins = lo(h) & search.mask;
                let zeros = scalar.leading_zeros(coins);
                let first = Visit::new(h, coins, zeros, 0);
                let is_accepted = first.slot < solid || Bits::accepts(search.view(), first.slot, || 0);
                Some(if is_accepted {
                    first.slot
                } else {
                    go_on(search, single, scalar, digest, h, first.coins, zeros)
                })
            }
            Self::Crc32c(scalar) => {
                let k = crc32c::fold(digest);
                Some(scalar.step(crc32c::register(k), k) & search.mask)
            }
        }
    }
}

/// Goes on after a first probe that missed, at a level of so many leading zeros. That gains up to 1.5 times on
/// starting over.
#[cold]
#[inline(never)]
fn go_on(
    search: &Search,
    single: &Entry<Search>,
    scalar: Scalar,
    digest: u64,
    h: u64,
    coins: u32,
    zeros: usize,
) -> u32 {
    let view = search.view();
    let mut cursor = Cursor { h, coins, visits: Cursor::one_visit(zeros) };
    if Cursor::can_count(view, lo(h) & view.mask) {
        while let Some((slot, accepted)) = cursor.next::<Bits>(view, |coins| scalar.leading_zeros(coins)) {
            if accepted {
                return slot;
            }
        }
    }
    single.call(search, digest)
}
