//! Updates under traffic.

/// The unit tests put Shuttle's in their place, so one that uses a shared handle must run under Shuttle.
pub(crate) mod sync {
    #[cfg(not(all(test, target_arch = "x86_64")))]
    pub use std::{sync::Mutex, sync::atomic::AtomicI64, sync::atomic::AtomicU64, thread_local};

    #[cfg(all(test, target_arch = "x86_64"))]
    pub use shuttle::{sync::Mutex, sync::atomic::AtomicI64, sync::atomic::AtomicU64, thread_local};
}

use std::cell::RefCell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, PoisonError};

use arc_swap::ArcSwap;
use sync::{AtomicU64, Mutex};

use crate::error::error;
use crate::{Error, Result, TryClone};

/// A [`DxHash`](crate::DxHash) or [`Cluster`](crate::Cluster) that changes while threads read it.
///
/// A writer publishes a whole new version, so readers never block and never see half an update.
/// Clones of the handle share the same versions.
///
/// ```
/// use dxhash_core::{Cluster, Shared};
///
/// let shared = Shared::new(Cluster::new(["a", "b"])?);
/// let before = shared.read();
/// shared.update(|cluster| cluster.remove("a"))?;
/// assert_eq!((before.len(), shared.read().len()), (2, 1));
/// # Ok::<(), dxhash_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Shared<T> {
    current: Arc<ArcSwap<T>>,
    writer: Arc<Mutex<()>>,
    /// It rises before each version is stored, and again afterwards.
    editions: Arc<AtomicU64>,
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self {
            current: Arc::clone(&self.current),
            writer: Arc::clone(&self.writer),
            editions: Arc::clone(&self.editions),
        }
    }
}

impl<T: TryClone> Shared<T> {
    /// Publishes the first version.
    pub fn new(first: T) -> Self {
        Self { current: Arc::new(ArcSwap::from_pointee(first)), writer: Arc::default(), editions: Arc::default() }
    }

    /// A number that changes with every version, and is cheaper to read than one. It is `None` during a change.
    #[inline]
    pub(crate) fn edition(&self) -> Option<u64> {
        Some(self.editions.load(SeqCst)).filter(|edition| edition.is_multiple_of(2))
    }

    /// 1 for the first version, and 1 more for each later one. It is one atomic load, so a worker that keeps something
    /// for each node can ask before each request whether to read again. A version that is read afterwards is at least
    /// this new.
    #[inline]
    pub fn generation(&self) -> u64 {
        1 + self.editions.load(SeqCst) / 2
    }

    /// The current version, which stays as it is for as long as the caller holds it.
    #[inline]
    pub fn read(&self) -> Arc<T> {
        self.current.load_full()
    }

    /// Shows `reader` the current version. It is cheaper than [`read`](Self::read) for one lookup,
    /// since threads share no reference count.
    #[inline]
    pub fn with<R>(&self, reader: impl FnOnce(&T) -> R) -> R {
        reader(&self.current.load())
    }

    /// Replaces the current version.
    pub fn publish(&self, next: T) -> Result<()> {
        self.write(|| Ok((next, ())))
    }

    /// Applies `change` to a copy of the current version, and publishes it unless `change` fails.
    ///
    /// Writers take turns, so none loses another's change. A write to any shared handle from
    /// within `change` is an error, since it could wait for ever.
    ///
    /// An index that `change` frees goes to no other name until the update ends. To replace a whole cluster under
    /// that rule, use [`copy_from`](crate::Cluster::copy_from): assigning to it is like [`publish`](Self::publish).
    pub fn update<R, E: From<Error>>(&self, change: impl FnOnce(&mut T) -> Result<R, E>) -> Result<R, E> {
        self.write(|| {
            let mut next = self.read().try_clone()?;
            next.set_updating(true);
            let result = change(&mut next)?;
            Ok((next, result))
        })
    }

    fn write<R, E: From<Error>>(&self, make: impl FnOnce() -> Result<(T, R), E>) -> Result<R, E> {
        sync::thread_local!(static WRITING: RefCell<()> = const { RefCell::new(()) });
        WRITING.with(|writing| {
            let _only_write = writing
                .try_borrow_mut()
                .map_err(|_| error!(InvalidValue, "cannot write to a shared handle from within an update"))?;
            // A writer that panicked had only its own copy.
            let _turn = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
            let (mut next, result) = make()?;
            next.set_updating(false);
            next.succeed(&self.read())?;
            let next = Arc::new(next);
            self.editions.fetch_add(1, SeqCst);
            let earlier = self.current.swap(next);
            self.editions.fetch_add(1, SeqCst);
            drop(earlier);
            Ok(result)
        })
    }
}
