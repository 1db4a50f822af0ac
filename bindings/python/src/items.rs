//! Keys of one width in memory, as NumPy, `array` and Arrow lay them out.

use std::marker::PhantomData;
use std::slice;

use dxhash_core::{Digester, Result};

use crate::keys::uuid_text;
use crate::router::Router;

/// How many keys are digested and then routed at a time. Their digests stay in the nearest cache.
pub(crate) const BLOCK: usize = 2048;
const SHORT_BLOCK: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Item {
    /// Of 1, 2, 4 or 8 bytes.
    Integer {
        width: usize,
        signed: bool,
        swapped: bool,
    },
    Bytes {
        width: usize,
    },
    Uuid,
}

impl Item {
    pub fn width(self) -> usize {
        match self {
            Self::Integer { width, .. } | Self::Bytes { width } => width,
            Self::Uuid => 16,
        }
    }
}

pub(crate) struct Items<'a> {
    item: Item,
    start: *const u8,
    stride: isize,
    len: usize,
    memory: PhantomData<&'a [u8]>,
}

// SAFETY: it only reads, like the `&[u8]` that it stands for.
unsafe impl Sync for Items<'_> {}

impl<'a> Items<'a> {
    /// # Safety
    /// For as long as this lives, there must be `len` items from `start` on, `stride` bytes apart.
    /// As with NumPy's own functions, the caller must not write to them from another thread.
    pub unsafe fn strided(item: Item, start: *const u8, stride: isize, len: usize) -> Self {
        Self { item, start, stride, len, memory: PhantomData }
    }

    /// `len` items in a row, if the bytes hold as many.
    pub fn packed(item: Item, bytes: &'a [u8], len: usize) -> Option<Self> {
        let fits = len.checked_mul(item.width())? <= bytes.len();
        // SAFETY: the bytes hold all items.
        fits.then(|| unsafe { Self::strided(item, bytes.as_ptr(), item.width() as isize, len) })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Fills in an answer for each item.
    pub fn route(&self, router: &dyn Router, answers: &mut [u32]) -> Result<()> {
        let start = self.start.cast::<u64>();
        let are_digests = matches!(self.item, Item::Integer { width: 8, swapped: false, .. });
        if are_digests && self.stride == 8 && start.is_aligned() && self.len > 0 {
            // SAFETY: there are this many aligned `u64` in a row.
            return router.route(unsafe { slice::from_raw_parts(start, self.len) }, answers);
        }
        // Clearing a whole block would take longer than a short batch itself.
        let (mut short, mut whole);
        let digests: &mut [u64] = if self.len <= SHORT_BLOCK {
            short = [0; SHORT_BLOCK];
            &mut short
        } else {
            whole = [0; BLOCK];
            &mut whole
        };
        for (block, answers) in answers.chunks_mut(BLOCK).enumerate() {
            let digests = &mut digests[..answers.len()];
            self.digest(router.digester(), block * BLOCK, digests);
            router.route(digests, answers)?;
        }
        Ok(())
    }

    /// Fills in the digests of the items from `first` on. That of an integer is itself.
    pub fn digest(&self, digester: Digester, first: usize, digests: &mut [u64]) {
        macro_rules! widen {
            ($type:ty, $swapped:ident) => {{
                let read = |bytes: &[u8]| <$type>::from_ne_bytes(bytes.try_into().expect("the width is the type's"));
                if $swapped {
                    self.each(size_of::<$type>(), first, digests, |bytes| read(bytes).swap_bytes() as u64)
                } else {
                    self.each(size_of::<$type>(), first, digests, |bytes| read(bytes) as u64)
                }
            }};
        }
        match self.item {
            Item::Integer { width: 1, signed: false, swapped } => widen!(u8, swapped),
            Item::Integer { width: 1, signed: true, swapped } => widen!(i8, swapped),
            Item::Integer { width: 2, signed: false, swapped } => widen!(u16, swapped),
            Item::Integer { width: 2, signed: true, swapped } => widen!(i16, swapped),
            Item::Integer { width: 4, signed: false, swapped } => widen!(u32, swapped),
            Item::Integer { width: 4, signed: true, swapped } => widen!(i32, swapped),
            Item::Integer { swapped, .. } => widen!(u64, swapped),
            Item::Bytes { width } => self.each(width, first, digests, |bytes| digester.digest(bytes)),
            Item::Uuid => self.each(16, first, digests, |bytes| {
                digester.digest(&uuid_text(bytes.try_into().expect("a UUID has 16 bytes")))
            }),
        }
    }

    /// `width` is the item's, given again so that it is a constant where it can be.
    #[inline(always)]
    fn each(&self, width: usize, first: usize, digests: &mut [u64], digest: impl Fn(&[u8]) -> u64) {
        assert!(first + digests.len() <= self.len && width == self.item.width());
        for (place, position) in digests.iter_mut().zip(first..) {
            // SAFETY: there is an item of this width at each position below the length.
            *place =
                digest(unsafe { slice::from_raw_parts(self.start.offset(position as isize * self.stride), width) });
        }
    }
}
