//! The protocol between a ranking and its reader.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::{Error, Result};

/// Stands for no node, where an `Option` would slow a lookup.
pub(crate) const NONE: u32 = u32::MAX;

#[inline(always)]
pub(crate) fn found(answer: u32) -> Result<u32> {
    if answer == NONE { Err(Error::NO_NODES) } else { Ok(answer) }
}

/// A reader that takes at most this many nodes causes no allocation.
pub(crate) const FEW: usize = 64;

/// Whether to go on. It breaks off with an error only when memory runs out.
pub(crate) type Flow = ControlFlow<Result<()>>;

/// Goes on unless `done`.
#[inline(always)]
pub(crate) fn until(done: bool) -> Flow {
    if done { Break(Ok(())) } else { Continue(()) }
}

/// Goes on with the value, or breaks off with the error.
#[inline(always)]
pub(crate) fn attempt<T>(result: Result<T>) -> ControlFlow<Result<()>, T> {
    result.map_or_else(|error| Break(Err(error)), Continue)
}

/// How a reading ended.
#[inline(always)]
pub(crate) fn outcome(flow: Flow) -> Result<()> {
    flow.break_value().unwrap_or(Ok(()))
}

/// Is shown a key's nodes one by one, the best first, until it breaks off.
pub(crate) trait Reader {
    /// About how many nodes it will look at. Only speed depends on this.
    fn depth(&self) -> usize;

    /// A hint: a node that is not wanted may be skipped, or may be read all the same. Once this is false for a
    /// node, it must stay so, unless the reader can do without that node.
    #[inline(always)]
    fn wants(&self, _node: u32) -> bool {
        true
    }

    fn read(&mut self, node: u32) -> Flow;
}
