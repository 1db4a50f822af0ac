//! What has rankings, and the usual ways to read one.

use std::ops::ControlFlow::{Break, Continue};

use super::reader::{Flow, NONE, Reader, outcome};
use super::readers::{AfterFirst, Asking, Filling, Testing};
use crate::Result;

/// Gives each key a ranking. A lookup finds its first node sooner than a ranking does, so a reader that
/// expects to take that node is shown it first.
pub(crate) trait Ranks {
    /// The first node, or [`NONE`].
    fn first(&self, digest: u64) -> u32;

    /// Shows the reader all of the ranking.
    fn rank_all(&self, digest: u64, reader: &mut impl Reader) -> Flow;

    /// Shows the reader the ranking, until it breaks off.
    #[inline(always)]
    fn rank(&self, digest: u64, reader: &mut impl Reader) -> Result<()> {
        if reader.depth() > 1 {
            return outcome(self.rank_all(digest, reader));
        }
        match self.first(digest) {
            NONE => Ok(()),
            first => match reader.read(first) {
                Break(result) => result,
                Continue(()) => self.rank_after(digest, first, reader),
            },
        }
    }

    #[inline(never)]
    fn rank_after(&self, digest: u64, first: u32, reader: &mut dyn Reader) -> Result<()> {
        outcome(self.rank_all(digest, &mut AfterFirst { first, reader }))
    }

    /// Fills `out` from the ranking, which has at least as many nodes.
    #[inline(never)]
    fn fill(&self, digest: u64, out: &mut [u32]) -> Result<usize> {
        if !out.is_empty() {
            self.rank(digest, &mut Filling { out, len: 0 })?;
        }
        Ok(out.len())
    }

    /// The first node that `accept` takes. It hears of each node once, in order.
    #[inline(always)]
    fn find(&self, digest: u64, accept: impl FnMut(u32) -> bool) -> Result<Option<u32>> {
        let mut reader = Asking { accept, found: None };
        self.rank(digest, &mut reader)?;
        Ok(reader.found)
    }

    /// The same for a test without effects, which may be tried on any node at any time.
    #[inline(always)]
    fn find_where(&self, digest: u64, test: impl Fn(u32) -> bool) -> Result<Option<u32>> {
        let mut reader = Testing { test, found: None };
        self.rank(digest, &mut reader)?;
        Ok(reader.found)
    }
}
