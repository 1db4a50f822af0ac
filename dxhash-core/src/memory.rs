//! Allocations that fail as errors, where the standard ones abort.

/// Like the standard `Arc`, which has no constructor that can fail.
pub(crate) use triomphe::Arc as Counted;

use crate::{Error, Result};

pub(crate) fn counted<T>(value: T) -> Result<Counted<T>> {
    Counted::try_new(value).map_err(|_| Error::OUT_OF_MEMORY)
}

pub(crate) fn boxed<T>(value: T) -> Result<Box<T>> {
    trybox::or_drop(value).map_err(|_| Error::OUT_OF_MEMORY)
}

/// `len` zeros. The system maps untouched pages lazily, so a huge empty array is quick to make.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| Error::OUT_OF_MEMORY)
}

/// The most items that [`with_block`] lends.
pub(crate) const BLOCK: usize = 512;

/// Lends zeros from the stack: at least `wanted` of them, or else [`BLOCK`]. Clearing so many would take longer than a
/// short batch itself, so that gets fewer.
#[inline(always)]
pub(crate) fn with_block<T: Copy + Default, R>(wanted: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
    let (mut tiny, mut short, mut whole);
    work(if wanted <= 8 {
        tiny = [T::default(); 8];
        &mut tiny
    } else if wanted <= 64 {
        short = [T::default(); 64];
        &mut short
    } else {
        whole = [T::default(); BLOCK];
        &mut whole
    })
}

/// An empty vector with room for `capacity` items.
pub(crate) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity)?;
    Ok(items)
}

/// Appends one item.
#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_reserve(1)?;
    items.push(item);
    Ok(())
}

/// Gathers an iterator into a vector.
pub(crate) fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let source = source.into_iter();
    let mut items = with_capacity(source.size_hint().0)?;
    for item in source {
        push(&mut items, item)?;
    }
    Ok(items)
}

/// An owned copy of some text.
pub(crate) fn copy_str(text: &str) -> Result<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len())?;
    copy.push_str(text);
    Ok(copy)
}

pub(crate) fn copy<T: Copy>(source: &[T]) -> Result<Vec<T>> {
    let mut items = with_capacity(source.len())?;
    items.extend_from_slice(source);
    Ok(items)
}

/// Converts a hash table's failure, whose type stays out of the public `From` impls.
pub(crate) fn table_full(_: hashbrown::TryReserveError) -> Error {
    Error::OUT_OF_MEMORY
}
