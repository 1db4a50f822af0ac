//! Lets lookups on one instance scale with the threads, where there is no GIL.
//!
//! A lock or a reference count that every lookup writes to would move between the cores each time, and that takes longer
//! than the lookup. So each thread is dealt a *stripe*: a lock of its own, around a *pin* with a count of its own. The pin
//! holds the present version. A writer empties all stripes, and a reader that finds its stripe empty fills it again.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pyo3::Python;

use crate::lock::{Guard, Lock};

/// Further threads share stripes. A change takes the lock of each.
const COUNT: usize = 16;

/// Keeps a value off its neighbours' cache lines, which CPUs fetch in pairs.
#[repr(align(128))]
pub(crate) struct Apart<T>(pub T);

type Pin<T> = Arc<Apart<Arc<T>>>;
type Stripe<T> = Apart<Lock<Option<Pin<T>>>>;

pub(crate) struct Stripes<T>(Box<[Stripe<T>; COUNT]>);

impl<T> Stripes<T> {
    pub fn new() -> Self {
        Self(Box::new(std::array::from_fn(|_| Apart(Lock::new(None)))))
    }

    /// The version in `current`.
    #[inline(always)]
    pub fn pin(&self, py: Python<'_>, current: &Lock<Arc<T>>) -> Pin<T> {
        static DEALT: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static OWN: usize = DEALT.fetch_add(1, Ordering::Relaxed) % COUNT);
        let stripe = &self.0[OWN.with(|own| *own)].0;
        let pin = stripe.hold(py).clone();
        pin.unwrap_or_else(|| {
            // Holding `current` keeps a writer from emptying the stripes before this one is filled.
            let current = current.hold(py);
            Arc::clone(stripe.hold(py).insert(Arc::new(Apart(Arc::clone(&current)))))
        })
    }

    /// Empties the stripes. They stay empty for as long as the caller keeps the guard.
    pub fn clear<'a>(&self, py: Python<'a>, current: &'a Lock<Arc<T>>) -> Guard<'a, Arc<T>> {
        let current = current.hold(py);
        for stripe in self.0.iter() {
            *stripe.0.hold(py) = None;
        }
        current
    }
}
