//! Vectors whose size the caller decides, and which so must fail as errors and not abort.

use dxhash_core::Result;

#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_reserve(1)?;
    items.push(item);
    Ok(())
}

pub(crate) fn filled<T: Clone>(len: usize, item: T) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(len)?;
    items.resize(len, item);
    Ok(items)
}
