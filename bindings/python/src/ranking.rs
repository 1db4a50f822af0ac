//! The iterator that `ranking` gives.

use std::sync::Arc;

use dxhash_core::Key;
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::memory::filled;
use crate::objects::Object;
use crate::router::Router;

/// A key's nodes from best to worst, as they were when the ranking was asked for.
#[pyclass(module = "dxhash")]
pub(crate) struct Ranking {
    router: Arc<dyn Router>,
    digest: u64,
    /// The start of the ranking, which grows fourfold whenever it is used up.
    known: Vec<u32>,
    complete: bool,
    given: usize,
}

impl Ranking {
    pub fn new(router: Arc<dyn Router>, key: Key<'_>) -> Self {
        Self { digest: router.digester().digest(key), router, known: Vec::new(), complete: false, given: 0 }
    }
}

#[pymethods]
impl Ranking {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Outcome<Option<Object<'py>>> {
        if self.given == self.known.len() && !self.complete {
            let wanted = self.given.saturating_mul(4).max(1);
            let mut known = filled(wanted.min(self.router.node_count()), 0)?;
            let len = self.router.rank(self.digest, &mut known)?;
            known.truncate(len);
            (self.known, self.complete) = (known, len < wanted);
        }
        let node = self.known.get(self.given).map(|&answer| self.router.node(py, answer)).transpose()?;
        self.given += usize::from(node.is_some());
        Ok(node)
    }
}
