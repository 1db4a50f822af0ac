//! The readers behind replicas, `lookup_if` and bounded loads.

use std::ops::ControlFlow::Continue;

use super::reader::{Flow, Reader, until};

/// Shows another reader all but the first node, which that has seen.
pub(super) struct AfterFirst<'a> {
    pub first: u32,
    pub reader: &'a mut dyn Reader,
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

/// Fills a slice.
pub(crate) struct Filling<'a> {
    pub out: &'a mut [u32],
    pub len: usize,
}

impl Reader for Filling<'_> {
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

/// Asks about each node in turn, until one is accepted.
pub(super) struct Asking<F> {
    pub accept: F,
    pub found: Option<u32>,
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

/// Finds the first node that passes a test. Since the test has no effects, nodes that fail it need not be ranked.
pub(super) struct Testing<F> {
    pub test: F,
    pub found: Option<u32>,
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
