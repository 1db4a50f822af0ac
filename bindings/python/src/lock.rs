//! A lock that is held only while attached, by code that neither runs Python nor detaches. So a callback cannot meet
//! it, and a fork, which first stops every thread, cannot catch it held.

pub(crate) use kind::{Guard, Lock};

/// No thread ever waits for it, so the GIL is lock enough. That spares a lookup two atomic operations.
#[cfg(not(Py_GIL_DISABLED))]
mod kind {
    use std::cell::RefCell;
    pub(crate) use std::cell::RefMut as Guard;

    use pyo3::Python;

    pub(crate) struct Lock<T>(RefCell<T>);

    // SAFETY: only `hold` and its guard touch the cell, and both need the GIL: the guard is not `Send`, and cannot
    // outlive the token.
    unsafe impl<T: Send> Sync for Lock<T> {}

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self(RefCell::new(value))
        }

        #[inline(always)]
        pub fn hold<'a>(&'a self, _: Python<'a>) -> Guard<'a, T> {
            self.0.borrow_mut()
        }
    }
}

/// A thread waits attached, and the collector waits for that thread. So the holder must not call Python at all: even
/// freeing a string can wait for the collector.
#[cfg(Py_GIL_DISABLED)]
mod kind {
    pub(crate) use std::sync::MutexGuard as Guard;
    use std::sync::{Mutex, PoisonError};

    use pyo3::Python;

    pub(crate) struct Lock<T>(Mutex<T>);

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self(Mutex::new(value))
        }

        #[inline(always)]
        pub fn hold<'a>(&'a self, _: Python<'a>) -> Guard<'a, T> {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }
}
