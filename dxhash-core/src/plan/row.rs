//! Views of a plan, which borrow it and allocate nothing.

use std::fmt;
use std::ops::Range;

use super::table::{JOINING, LEAVING, PIN, RowTable, SERVING, STALE};
use super::{Item, Plan};

/// All that a plan says of one item. No node has two roles.
#[derive(Clone, Copy)]
pub struct PlanRow<'a> {
    pub(super) plan: &'a Plan,
    pub(super) position: usize,
}

impl<'a> PlanRow<'a> {
    #[inline(always)]
    pub(super) fn lists(self, lists: Range<usize>) -> PlanNodes<'a> {
        PlanNodes { table: &self.plan.table, indexes: self.plan.table.lists(self.position, lists) }
    }

    /// The item.
    #[inline]
    pub fn item(self) -> Item<'a> {
        self.plan.items.at(self.position)
    }

    /// Where it is among the plan's [`rows`](Plan::rows). For a shard, that is its number.
    #[inline]
    pub fn position(self) -> usize {
        self.position
    }

    /// The nodes that are read and written, with the leader first.
    #[inline]
    pub fn serving(self) -> PlanNodes<'a> {
        self.lists(SERVING..JOINING)
    }

    /// The node that is being filled, if there is one. It is written, and not read.
    pub fn joining(self) -> PlanNodes<'a> {
        self.lists(JOINING..LEAVING)
    }

    /// The nodes that are written only because a router with the plan before may still read them.
    pub fn leaving(self) -> PlanNodes<'a> {
        self.lists(LEAVING..STALE)
    }

    /// The nodes that are to be emptied. They are neither read nor written.
    pub fn stale(self) -> PlanNodes<'a> {
        self.lists(STALE..PIN)
    }

    /// The serving nodes, and then the joining and the leaving ones.
    #[inline]
    pub fn writers(self) -> PlanNodes<'a> {
        self.lists(SERVING..STALE)
    }

    /// The nodes that it is pinned to; none if it has no pin.
    pub fn pin(self) -> PlanNodes<'a> {
        self.lists(PIN..PIN + 1)
    }

    /// Its size as it was given, if the plan has sizes.
    pub fn size(self) -> Option<f64> {
        self.plan.sizes.get(self.position).copied()
    }

    /// Whether some node has a role other than serving.
    pub(super) fn is_changing(self) -> bool {
        self.lists(JOINING..PIN).len() > 0
    }
}

impl fmt::Debug for PlanRow<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlanRow")
            .field("item", &self.item())
            .field("serving", &self.serving())
            .field("joining", &self.joining())
            .field("leaving", &self.leaving())
            .field("stale", &self.stale())
            .finish()
    }
}

/// Some nodes of a plan: an iterator of their names, which also has their indexes.
#[derive(Clone)]
pub struct PlanNodes<'a> {
    table: &'a RowTable,
    indexes: &'a [u32],
}

impl<'a> PlanNodes<'a> {
    /// The plan's [indexes](Plan::index_of) of these nodes, for a router that keeps an array of connections.
    #[inline]
    pub fn indexes(&self) -> &'a [u32] {
        self.indexes
    }
}

impl<'a> Iterator for PlanNodes<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        self.indexes.split_off_first().map(|&index| self.table.names.name(index))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.indexes.len(), Some(self.indexes.len()))
    }
}

impl ExactSizeIterator for PlanNodes<'_> {}

impl fmt::Debug for PlanNodes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
