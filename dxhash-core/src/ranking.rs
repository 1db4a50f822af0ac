//! Reading a key's ranking. Each placement shows its ranking to a [`Reader`], and replicas, zones,
//! iterators and bounded loads are all readers.

use std::ops::ControlFlow::{self, Break, Continue};

use hashbrown::HashMap;

use crate::Result;
use crate::memory::{self, table_full};
use crate::router::NONE;

/// A reader that takes at most this many nodes causes no allocation.
pub(crate) const FEW: usize = 64;

/// Whether to go on. It breaks off with an error only when memory runs out.
pub(crate) type Flow = ControlFlow<Result<()>>;

#[inline(always)]
pub(crate) fn until(done: bool) -> Flow {
    if done { Break(Ok(())) } else { Continue(()) }
}

#[inline(always)]
pub(crate) fn attempt<T>(result: Result<T>) -> ControlFlow<Result<()>, T> {
    result.map_or_else(|error| Break(Err(error)), Continue)
}

#[inline(always)]
pub(crate) fn outcome(flow: Flow) -> Result<()> {
    flow.break_value().unwrap_or(Ok(()))
}

pub(crate) trait Reader {
    /// About how many nodes it will look at. Only speed depends on this.
    fn depth(&self) -> usize;

    /// A node that is not wanted may be left out of the ranking, so it must never be wanted again.
    #[inline(always)]
    fn wants(&self, _node: u32) -> bool {
        true
    }

    fn read(&mut self, node: u32) -> Flow;
}

/// A ranking whose first node has a faster route than the rest.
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
            self.rank(digest, &mut Leaders { out, len: 0 })?;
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

struct AfterFirst<'a> {
    first: u32,
    reader: &'a mut dyn Reader,
}

impl Reader for AfterFirst<'_> {
    fn depth(&self) -> usize {
        3
    }

    fn wants(&self, node: u32) -> bool {
        node != self.first && self.reader.wants(node)
    }

    #[inline(always)]
    fn read(&mut self, node: u32) -> Flow {
        if node == self.first { Continue(()) } else { self.reader.read(node) }
    }
}

struct Leaders<'a> {
    out: &'a mut [u32],
    len: usize,
}

impl Reader for Leaders<'_> {
    #[inline(always)]
    fn depth(&self) -> usize {
        self.out.len()
    }

    #[inline(always)]
    fn read(&mut self, node: u32) -> Flow {
        self.out[self.len] = node;
        self.len += 1;
        until(self.len == self.out.len())
    }
}

struct Asking<F> {
    accept: F,
    found: Option<u32>,
}

impl<F: FnMut(u32) -> bool> Reader for Asking<F> {
    fn depth(&self) -> usize {
        1
    }

    #[inline(always)]
    fn read(&mut self, node: u32) -> Flow {
        self.found = (self.accept)(node).then_some(node);
        until(self.found.is_some())
    }
}

struct Testing<F> {
    test: F,
    found: Option<u32>,
}

impl<F: Fn(u32) -> bool> Reader for Testing<F> {
    fn depth(&self) -> usize {
        1
    }

    fn wants(&self, node: u32) -> bool {
        (self.test)(node)
    }

    #[inline(always)]
    fn read(&mut self, node: u32) -> Flow {
        self.found = (self.test)(node).then_some(node);
        until(self.found.is_some())
    }
}

/// Lends `len` zeros, from the stack if they are few.
#[inline(always)]
pub(crate) fn with_scratch<T>(len: usize, work: impl FnOnce(&mut [u32]) -> Result<T>) -> Result<T> {
    let (mut few, mut many);
    work(if len <= FEW {
        few = [0; FEW];
        &mut few[..len]
    } else {
        many = memory::zeroed(len)?;
        &mut many
    })
}

/// Counts how often each number was met. The first [`FEW`] numbers need no allocation.
pub(crate) struct Tally {
    numbers: [u32; FEW],
    counts: [u32; FEW],
    len: usize,
    others: Option<HashMap<u32, u32>>,
}

impl Tally {
    #[inline(always)]
    pub fn new() -> Self {
        Self { numbers: [0; FEW], counts: [0; FEW], len: 0, others: None }
    }

    #[inline(always)]
    fn position(&self, number: u32) -> Option<usize> {
        self.numbers[..self.len].iter().position(|&met| met == number)
    }

    #[inline(always)]
    pub fn count(&self, number: u32) -> u32 {
        match self.position(number) {
            Some(position) => self.counts[position],
            None => self.others.as_ref().and_then(|others| others.get(&number)).map_or(0, |&count| count),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, number: u32) -> Result<()> {
        if let Some(position) = self.position(number) {
            self.counts[position] += 1;
        } else if self.len < FEW {
            (self.numbers[self.len], self.counts[self.len]) = (number, 1);
            self.len += 1;
        } else {
            let others = self.others.get_or_insert_default();
            others.try_reserve(1).map_err(table_full)?;
            *others.entry(number).or_default() += 1;
        }
        Ok(())
    }
}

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
