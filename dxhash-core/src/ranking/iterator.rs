//! A ranking as an iterator.

use super::ranks::Ranks;
use crate::memory;

/// A key's ranking, made as it is read: IDs from a [`DxHash`](crate::DxHash), and nodes from a
/// [`Cluster`](crate::Cluster).
///
/// Past its first 16 items it allocates. Like `clone`, it panics if memory runs out, where
/// `lookup_if` and `replicas` give an error.
#[derive(Debug)]
pub struct Ranking<'a, T> {
    pub(crate) source: &'a T,
    digest: u64,
    few: [u32; 16],
    many: Vec<u32>,
    known: usize,
    shown: usize,
    len: usize,
}

impl<'a, T> Ranking<'a, T> {
    pub(crate) fn new(source: &'a T, digest: u64, len: usize) -> Self {
        Self { source, digest, few: [0; 16], many: Vec::new(), known: 0, shown: 0, len }
    }

    pub(crate) fn left(&self) -> (usize, Option<usize>) {
        (self.len - self.shown, Some(self.len - self.shown))
    }

    /// Each time that it runs out, it starts again for four times as many.
    #[inline]
    pub(crate) fn advance(&mut self, ranks: &impl Ranks) -> Option<u32> {
        if self.shown == self.len {
            return None;
        }
        if self.shown == self.known {
            self.known = (4 * self.known).clamp(1, self.len);
            let mut refill = || {
                if self.known > self.few.len() {
                    self.many = memory::zeroed(self.known)?;
                }
                ranks.fill(self.digest, self.few.get_mut(..self.known).unwrap_or(&mut self.many))
            };
            refill().expect("cannot go on with a ranking");
        }
        self.shown += 1;
        Some(self.few.get(..self.known).unwrap_or(&self.many)[self.shown - 1])
    }
}
