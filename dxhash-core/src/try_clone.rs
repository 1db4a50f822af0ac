//! Copies that can fail, of which the versions of a shared handle are made.

use crate::Result;

/// A copy that fails as an error when memory runs out.
pub trait TryClone: Sized {
    /// An independent copy.
    fn try_clone(&self) -> Result<Self>;

    /// Readies this value to replace `earlier`, as [`Shared`](crate::Shared) asks before it publishes. A
    /// [`Cluster`](crate::Cluster) gives the nodes that both have their earlier indexes.
    fn succeed(&mut self, earlier: &Self) -> Result<()> {
        let _ = earlier;
        Ok(())
    }

    /// Hears that an update of this value begins or ends.
    #[doc(hidden)]
    fn set_updating(&mut self, _updating: bool) {}
}
