//! What lets threads look up and update one instance at once.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dxhash_core::TryClone;
use pyo3::{Python, ffi};

use crate::errors::Outcome;

/// A lock that is held only while attached, by code that neither runs Python nor detaches. So no
/// thread ever waits for it, a callback cannot meet it, and a fork cannot catch it held.
pub(crate) struct Lock<T>(Mutex<T>);

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    #[inline(always)]
    pub fn hold(&self, _: Python<'_>) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A value that is copied on write, if a batch or an iterator still holds it.
pub(crate) struct State<T>(Lock<Arc<T>>);

impl<T> State<T> {
    pub fn new(value: T) -> Self {
        Self(Lock::new(Arc::new(value)))
    }

    /// `reader` may make strings, but no container: that can start the garbage collector.
    #[inline(always)]
    pub fn read<R>(&self, py: Python<'_>, reader: impl FnOnce(&T) -> R) -> R {
        reader(&self.0.hold(py))
    }

    /// The present version, for work that runs Python code or detaches.
    pub fn version(&self, py: Python<'_>) -> Arc<T> {
        Arc::clone(&self.0.hold(py))
    }

    pub fn update<R>(&self, py: Python<'_>, change: impl FnOnce(&mut T) -> dxhash_core::Result<R>) -> Outcome<R>
    where
        T: TryClone,
    {
        let mut current = self.0.hold(py);
        if Arc::get_mut(&mut current).is_none() {
            *current = Arc::new(current.try_clone()?);
        }
        Ok(change(Arc::get_mut(&mut current).expect("the copy is not shared"))?)
    }

    pub fn replace(&self, py: Python<'_>, value: T) {
        *self.0.hold(py) = Arc::new(value);
    }

    /// For a change that must not stand unless there is memory to report it. `attempt` gives the
    /// report and any next version. It may make lists and tuples, as the collector is paused.
    pub fn update_and_report<R>(
        &self,
        py: Python<'_>,
        attempt: impl FnOnce(&T) -> Outcome<(R, Option<T>)>,
    ) -> Outcome<R> {
        let _paused = PausedCollector::new(py);
        let mut current = self.0.hold(py);
        let (report, next) = attempt(&current)?;
        if let Some(next) = next {
            *current = Arc::new(next);
        }
        Ok(report)
    }
}

struct PausedCollector<'py> {
    _attached: Python<'py>,
    was_enabled: bool,
}

impl<'py> PausedCollector<'py> {
    fn new(py: Python<'py>) -> Self {
        // SAFETY: the thread is attached.
        Self { _attached: py, was_enabled: unsafe { ffi::PyGC_Disable() } != 0 }
    }
}

impl Drop for PausedCollector<'_> {
    fn drop(&mut self) {
        if self.was_enabled {
            // SAFETY: the thread is attached, as the field shows.
            unsafe { ffi::PyGC_Enable() };
        }
    }
}

/// Runs a batch, and lets other threads run meanwhile if it is large enough to pay for that.
pub(crate) fn batch<R: Send>(py: Python<'_>, keys: usize, work: impl FnOnce() -> R + Send) -> R {
    if keys < 2048 { work() } else { py.detach(work) }
}
