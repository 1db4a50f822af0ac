//! An array with the routines that suit it.

use super::array::SlotArray;
use super::choice::Choice;
use super::owners::{self, Owners};
use super::search::Search;
use crate::cpu::Kernel;
use crate::primitives::salt;
use crate::ranking::{Flow, Ranks, Reader, found};
use crate::{Result, Sequence};

pub(crate) struct Prober {
    search: Search,
    choice: Choice,
}

impl Prober {
    pub fn new(slots: SlotArray, sequence: Sequence, seed: u64) -> Self {
        Self::of(Search::new(slots, sequence, salt(seed), Kernel::chosen()))
    }

    /// This prober over another array.
    pub fn with_slots(&self, slots: SlotArray) -> Self {
        Self::of(Search::new(slots, self.search.sequence, self.search.salt, self.search.kernel))
    }

    fn of(search: Search) -> Self {
        Self { choice: Choice::of(&search), search }
    }

    #[inline(always)]
    pub fn slots(&self) -> &SlotArray {
        &self.search.slots
    }

    pub fn sequence(&self) -> Sequence {
        self.search.sequence
    }

    pub fn search(&self) -> &Search {
        &self.search
    }

    /// Changes the array, and chooses anew.
    pub fn edit<R>(&mut self, change: impl FnOnce(&mut SlotArray) -> R) -> R {
        let result = self.search.edit(change);
        self.choice = Choice::of(&self.search);
        result
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.search.kernel = kernel;
        self.choice = Choice::of(&self.search);
    }

    /// The key's slot, or `NONE`.
    #[inline(always)]
    pub fn lookup(&self, digest: u64) -> u32 {
        let Self { search, choice: Choice { inline, single, .. } } = self;
        inline.lookup(search, single, digest).unwrap_or_else(|| single.call(search, digest))
    }

    /// The key's slot. An inline lookup always finds one, and so is spared the test.
    #[inline(always)]
    pub fn try_lookup(&self, digest: u64) -> Result<u32> {
        let Self { search, choice: Choice { inline, single, .. } } = self;
        inline.lookup(search, single, digest).map_or_else(|| found(single.call(search, digest)), Ok)
    }

    /// `out` is as long as `digests`.
    #[inline(always)]
    pub fn lookup_many(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        let Self { search, choice: Choice { batch, single, .. } } = self;
        let done = batch.as_ref().map_or(0, |batch| batch.lookup_many(search, single, digests, out));
        if done == digests.len() { Ok(()) } else { self.lookup_each(&digests[done..], &mut out[done..]) }
    }

    fn lookup_each(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        for (slot, &digest) in out.iter_mut().zip(digests) {
            *slot = self.try_lookup(digest)?;
        }
        Ok(())
    }

    /// Shows a reader the key's ranking of the slots' owners.
    #[inline(always)]
    pub fn rank_owners(&self, digest: u64, owners: &impl Owners, reader: &mut impl Reader) -> Flow {
        owners::rank(&self.search, &self.choice.lister, digest, owners, reader)
    }
}

impl Ranks for Prober {
    #[inline(always)]
    fn first(&self, digest: u64) -> u32 {
        self.lookup(digest)
    }

    #[inline(always)]
    fn rank_all(&self, digest: u64, reader: &mut impl Reader) -> Flow {
        self.rank_owners(digest, self.slots(), reader)
    }
}
