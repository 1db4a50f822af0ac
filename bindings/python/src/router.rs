//! What `DxHash` and `Cluster` have in common, so that batches, columns and rankings are written once.

use dxhash_core::{Digester, DxHash, Node, Result};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::memory::filled;
use crate::objects::{self, Object};

/// One version of an instance. An answer is an ID, or the index of a named node.
pub(crate) trait Router: Send + Sync + 'static {
    fn digester(&self) -> Digester;

    /// No ranking is longer than this.
    fn node_count(&self) -> usize;

    fn route(&self, digests: &[u64], answers: &mut [u32]) -> Result<()>;

    /// Fills in the start of a ranking, and gives its length.
    fn rank(&self, digest: u64, answers: &mut [u32]) -> Result<usize>;

    /// The `int` or `str` that stands for an answer.
    fn node<'py>(&self, py: Python<'py>, answer: u32) -> Outcome<Object<'py>>;

    /// All nodes in the order of their names, if they have names.
    fn named_nodes(&self) -> Result<Option<Vec<&Node>>>;

    fn node_list<'py>(&self, py: Python<'py>, answers: &[u32]) -> Outcome<Object<'py>> {
        objects::list(py, answers, |&answer| self.node(py, answer))
    }

    /// A list of the nodes that `rank` puts into room for `count`.
    fn replica_list<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        rank: impl FnOnce(&mut [u32]) -> Result<usize>,
    ) -> Outcome<Object<'py>>
    where
        Self: Sized,
    {
        let count = count.min(self.node_count());
        let mut few = [0; 16];
        let mut many = Vec::new();
        if count > few.len() {
            many = filled(count, 0)?;
        }
        let answers = few.get_mut(..count).unwrap_or(&mut many);
        let len = rank(answers)?;
        self.node_list(py, &answers[..len])
    }
}

impl Router for DxHash {
    fn digester(&self) -> Digester {
        self.digester()
    }

    fn node_count(&self) -> usize {
        self.len()
    }

    fn route(&self, digests: &[u64], answers: &mut [u32]) -> Result<()> {
        self.lookup_many_u64(digests, answers)
    }

    fn rank(&self, digest: u64, answers: &mut [u32]) -> Result<usize> {
        self.replicas_into(digest, answers)
    }

    #[inline(always)]
    fn node<'py>(&self, py: Python<'py>, id: u32) -> Outcome<Object<'py>> {
        Ok(objects::int(py, id)?)
    }

    fn named_nodes(&self) -> Result<Option<Vec<&Node>>> {
        Ok(None)
    }
}
