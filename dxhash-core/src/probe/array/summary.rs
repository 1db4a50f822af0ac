//! A bit set whose searches take one step for each factor of 64 in its size.

use crate::{Result, memory};

/// Enough for the 2^24 groups of the largest array.
const MAX_LEVELS: usize = 4;

/// Level 0 holds the bits. A bit of a higher level marks a word below that holds a match.
///
/// With `CLEAR`, a match is a clear bit and marks are inverted too, so that a new tree is all
/// zeros either way and needs no page touched.
pub(super) struct Summary<const CLEAR: bool> {
    words: Vec<u64>,
    /// Where each level starts in `words`, and then where the last ends.
    starts: [usize; MAX_LEVELS + 1],
    levels: usize,
}

impl<const CLEAR: bool> Summary<CLEAR> {
    pub fn new(bits: usize) -> Result<Self> {
        let mut starts = [0; MAX_LEVELS + 1];
        let mut levels = 0;
        let mut len = bits;
        while levels == 0 || len > 1 {
            len = len.div_ceil(64);
            starts[levels + 1] = starts[levels] + len;
            levels += 1;
        }
        Ok(Self { words: memory::zeroed(starts[levels])?, starts, levels })
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(self.words.as_slice())
    }

    /// The matches in a word; none beyond the end of the level.
    fn matches(&self, level: usize, index: usize) -> u64 {
        let words = &self.words[self.starts[level]..self.starts[level + 1]];
        words.get(index).map_or(0, |&word| if CLEAR { !word } else { word })
    }

    pub fn set(&mut self, mut index: usize, mut bit: bool) {
        for level in 0..self.levels {
            let word = &mut self.words[self.starts[level] + index / 64];
            let before = *word;
            *word = (before & !(1 << (index % 64))) | (u64::from(bit) << (index % 64));
            if *word == before {
                return;
            }
            bit = if CLEAR { *word == u64::MAX } else { *word != 0 };
            index /= 64;
        }
    }

    /// The first match from `index` on. With `CLEAR` it may lie in the padding after the bits.
    pub fn next(&self, mut index: usize) -> Option<usize> {
        for level in 0..self.levels {
            let ahead = self.matches(level, index / 64) >> (index % 64);
            if ahead != 0 {
                let found = index + ahead.trailing_zeros() as usize;
                return self.descend(level, found, |word| (word != 0).then(|| word.trailing_zeros()));
            }
            index = index / 64 + 1;
        }
        None
    }

    /// Copies from a summary of the same size the word that holds this bit, and the words above it.
    pub fn copy_word(&mut self, source: &Self, mut index: usize) {
        for level in 0..self.levels {
            index /= 64;
            let at = self.starts[level] + index;
            self.words[at] = source.words[at];
        }
    }

    /// The last match in the same word as the match at `index`.
    pub fn last_in_word(&self, index: usize) -> usize {
        index / 64 * 64 + self.matches(0, index / 64).ilog2() as usize
    }

    pub fn last(&self) -> Option<usize> {
        self.descend(self.levels, 0, u64::checked_ilog2)
    }

    fn descend(&self, from: usize, index: usize, pick: impl Fn(u64) -> Option<u32>) -> Option<usize> {
        (0..from).rev().try_fold(index, |index, level| Some(index * 64 + pick(self.matches(level, index))? as usize))
    }
}
