//! The iterator that `ranking` gives.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dxhash_core::{Key, Result};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::lock::Lock;
use crate::memory::filled;
use crate::objects::Object;
use crate::router::Router;

/// A key's nodes from best to worst, as they were when the ranking was asked for.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Ranking {
    router: Arc<dyn Router>,
    digest: u64,
    known: Lock<Known>,
    given: AtomicUsize,
}

/// The start of the ranking, which grows fourfold whenever it is used up.
#[derive(Default)]
struct Known {
    answers: Vec<u32>,
    complete: bool,
}

impl Ranking {
    pub fn new(router: Arc<dyn Router>, key: Key<'_>) -> Self {
        let digest = router.digester().digest(key);
        Self { router, digest, known: Lock::new(Known::default()), given: AtomicUsize::new(0) }
    }

    fn answer_at(&self, py: Python<'_>, rank: usize) -> Result<Option<u32>> {
        let mut known = self.known.hold(py);
        if rank >= known.answers.len() && !known.complete {
            let wanted = rank.saturating_mul(4).max(1);
            let mut answers = filled(wanted.min(self.router.node_count()), 0)?;
            let len = self.router.rank(self.digest, &mut answers)?;
            answers.truncate(len);
            *known = Known { answers, complete: len < wanted };
        }
        Ok(known.answers.get(rank).copied())
    }
}

#[pymethods]
impl Ranking {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    // A rank is claimed last, so that a failure skips no node. If another thread has claimed it, this tries the next.
    fn __next__<'py>(&self, py: Python<'py>) -> Outcome<Option<Object<'py>>> {
        loop {
            let rank = self.given.load(Relaxed);
            let Some(answer) = self.answer_at(py, rank)? else { return Ok(None) };
            let node = self.router.node(py, answer)?;
            if self.given.compare_exchange(rank, rank + 1, Relaxed, Relaxed).is_ok() {
                return Ok(Some(node));
            }
        }
    }
}
