//! The lookup of a nearly full array, made in the caller's own function with no indirect call.

use super::{Router, found};
use crate::kernel::forms::{Bits, Form};
use crate::kernel::nested_single::{Step, Walk};
use crate::kernel::scalar::Scalar;
use crate::primitives::lo;
use crate::sequence::crc32c::{self, Step as _};
use crate::sequence::nested;
use crate::{Result, Sequence};

/// With a fourth kind it would be matched through a table, which is an indirect jump again.
#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    None,
    /// `nested`, with every slot active.
    Full(Scalar),
    /// `crc32c`, with every slot active; or `nested` in cells that are bits, of which all below `solid` are active.
    Other {
        scalar: Scalar,
        solid: u32,
    },
}

impl Router {
    /// The key's slot, or `NONE`.
    #[inline(always)]
    pub fn lookup(&self, digest: u64) -> u32 {
        self.shortcut(digest).unwrap_or_else(|| self.route.single.call(self, digest))
    }

    /// The key's slot, with no test for `NONE` on the shortcut.
    #[inline(always)]
    pub fn try_lookup(&self, digest: u64) -> Result<u32> {
        self.shortcut(digest).map_or_else(|| found(self.route.single.call(self, digest)), Ok)
    }

    #[inline(always)]
    fn shortcut(&self, digest: u64) -> Option<u32> {
        match self.route.shortcut {
            Shortcut::None => None,
            Shortcut::Full(scalar) => Some(self.first_probe(scalar, digest).0.slot),
            Shortcut::Other { scalar, solid } if self.sequence == Sequence::Nested => {
                let (first, h, zeros) = self.first_probe(scalar, digest);
                let is_accepted = first.slot < solid || Bits::accepts(self.view(), first.slot, || 0);
                Some(if is_accepted { first.slot } else { self.go_on(scalar, digest, h, first.coins, zeros) })
            }
            Shortcut::Other { scalar, .. } => {
                let k = crc32c::fold(digest);
                Some(scalar.step(crc32c::register(k), k) & self.mask)
            }
        }
    }

    /// With the key's hash, and the leading zeros of its coins.
    #[inline(always)]
    fn first_probe(&self, scalar: Scalar, digest: u64) -> (Step, u64, usize) {
        let h = nested::hash(digest, self.salt);
        let coins = lo(h) & self.mask;
        let zeros = scalar.leading_zeros(coins);
        (Step::new(h, coins, zeros, 0), h, zeros)
    }

    /// After a first probe that missed, at a level of so many leading zeros.
    #[cold]
    #[inline(never)]
    fn go_on(&self, scalar: Scalar, digest: u64, h: u64, coins: u32, zeros: usize) -> u32 {
        let (view, mut walk) = (self.view(), Walk { h, coins, visits: Walk::after(zeros) });
        if Walk::can_count(view, lo(h) & view.mask) {
            while let Some((slot, accepted)) = walk.next::<Bits>(view, |coins| scalar.leading_zeros(coins)) {
                if accepted {
                    return slot;
                }
            }
        }
        self.route.single.call(self, digest)
    }
}
