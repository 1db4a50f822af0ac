//! The lookup of a nearly full array, made in the caller's own function with no indirect call.

use super::Router;
use crate::kernel::forms::{Bits, Form};
use crate::kernel::nested_single::{self, Step};
use crate::kernel::scalar::Scalar;
use crate::sequence::crc32c::{self, Step as _};
use crate::sequence::nested;

#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    /// `nested`. Every slot below `solid` is active, and the cells are bits if any other can be probed.
    Nested {
        scalar: Scalar,
        solid: u32,
    },
    /// `crc32c`, with every slot active.
    Crc32c(Scalar),
    None,
}

impl Router {
    /// The key's slot, or [`NONE`](super::NONE).
    #[inline(always)]
    pub fn lookup(&self, digest: u64) -> u32 {
        match self.route.shortcut {
            Shortcut::Nested { scalar, solid } => {
                let h = nested::hash(digest, self.salt);
                let first = Step::first(scalar, h, self.mask);
                if first.slot < solid || Bits::accepts(self.view(), first.slot, || 0) {
                    return first.slot;
                }
                self.go_on(scalar, digest, h, first.coins, first.row)
            }
            Shortcut::Crc32c(scalar) => {
                let k = crc32c::fold(digest);
                scalar.step(crc32c::register(k), k) & self.mask
            }
            Shortcut::None => self.route.single.call(self, digest),
        }
    }

    #[cold]
    #[inline(never)]
    fn go_on(&self, scalar: Scalar, digest: u64, h: u64, coins: u32, row: usize) -> u32 {
        nested_single::go_on(scalar, self.view(), h, coins, row).unwrap_or_else(|| self.route.single.call(self, digest))
    }
}
