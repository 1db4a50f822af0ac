//! What lets threads look up and update one instance at once.

use std::sync::Arc;

use dxhash_core::{Result, TryClone};
use pyo3::Python;

use crate::errors::Outcome;
use crate::lock::{Guard, Lock};
#[cfg(Py_GIL_DISABLED)]
use crate::stripes::Stripes;

/// A value that is copied on write, if a lookup, a batch or an iterator still holds it.
pub(crate) struct State<T> {
    current: Lock<Arc<T>>,
    #[cfg(Py_GIL_DISABLED)]
    stripes: Stripes<T>,
}

impl<T> State<T> {
    pub fn new(value: T) -> Self {
        Self {
            current: Lock::new(Arc::new(value)),
            #[cfg(Py_GIL_DISABLED)]
            stripes: Stripes::new(),
        }
    }

    /// `reader` may make strings, but no container: that can start the garbage collector.
    #[inline(always)]
    pub fn read<R>(&self, py: Python<'_>, reader: impl FnOnce(&T) -> R) -> R {
        #[cfg(Py_GIL_DISABLED)]
        return self.inspect(py, reader);
        #[cfg(not(Py_GIL_DISABLED))]
        reader(&self.current.hold(py))
    }

    /// Like `read`, for a `reader` that may run Python code.
    #[inline(always)]
    pub fn inspect<R>(&self, py: Python<'_>, reader: impl FnOnce(&T) -> R) -> R {
        #[cfg(Py_GIL_DISABLED)]
        return reader(&self.stripes.pin(py, &self.current).0);
        #[cfg(not(Py_GIL_DISABLED))]
        reader(&self.version(py))
    }

    /// The present version, to keep.
    pub fn version(&self, py: Python<'_>) -> Arc<T> {
        Arc::clone(&self.current.hold(py))
    }

    fn hold_to_write<'a>(&'a self, py: Python<'a>) -> Guard<'a, Arc<T>> {
        #[cfg(Py_GIL_DISABLED)]
        return self.stripes.clear(py, &self.current);
        #[cfg(not(Py_GIL_DISABLED))]
        self.current.hold(py)
    }

    pub fn update<R>(&self, py: Python<'_>, change: impl FnOnce(&mut T) -> Result<R>) -> Outcome<R>
    where
        T: TryClone,
    {
        let mut current = self.hold_to_write(py);
        if Arc::get_mut(&mut current).is_none() {
            *current = Arc::new(current.try_clone()?);
        }
        Ok(change(Arc::get_mut(&mut current).expect("the copy is not shared"))?)
    }

    pub fn replace(&self, py: Python<'_>, value: T) {
        *self.hold_to_write(py) = Arc::new(value);
    }

    /// For a change that must not stand unless there is memory to report it. `attempt` gives what changed and any
    /// next version, and `report` turns the former into Python objects, outside the lock.
    pub fn update_and_report<C, R>(
        &self,
        py: Python<'_>,
        attempt: impl Fn(&T) -> Result<(C, Option<T>)>,
        report: impl Fn(C) -> Outcome<R>,
    ) -> Outcome<R> {
        let before = self.version(py);
        let (changes, next) = attempt(&before)?;
        let reported = report(changes)?;
        let Some(next) = next else { return Ok(reported) };
        let mut current = self.hold_to_write(py);
        if Arc::ptr_eq(&current, &before) {
            *current = Arc::new(next);
            return Ok(reported);
        }
        // Another change came between. Starting again could lose for ever, so this one is made under the lock, and
        // is reported in the memory that the first report gives back.
        drop((next, before));
        let (changes, next) = attempt(&current)?;
        if let Some(next) = next {
            *current = Arc::new(next);
        }
        drop(current);
        drop(reported);
        report(changes)
    }
}

/// Runs a batch, and lets other threads run meanwhile if it is large enough to pay for that.
pub(crate) fn batch<R: Send>(py: Python<'_>, keys: usize, work: impl FnOnce() -> R + Send) -> R {
    if keys < 2048 { work() } else { py.detach(work) }
}
