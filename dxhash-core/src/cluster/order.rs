//! Sorting by name. Comparing a million scattered strings would miss the cache at every step, so
//! this reads eight bytes of each name at a time, and sorts those as numbers.

use super::MAX_TEXT_BYTES;
use crate::{Result, memory, sort};

pub(super) fn by_name<'a, T>(
    items: impl Iterator<Item = &'a T>,
    name: impl Fn(&T) -> &str + Copy,
) -> Result<Vec<&'a T>> {
    let mut entries = memory::collect(items.map(|item| (0, item)))?;
    sort_from(0, &mut entries, name);
    memory::collect(entries.into_iter().map(|(_, item)| item))
}

/// The names agree in their first `start` bytes, if short ones are padded with zeros.
fn sort_from<T>(start: usize, entries: &mut [(u64, &T)], name: impl Fn(&T) -> &str + Copy) {
    if entries.len() < 32 || start >= MAX_TEXT_BYTES {
        return sort::by_key(entries, |&(_, item)| name(item));
    }
    for (digits, item) in &mut *entries {
        let rest = name(item).as_bytes().get(start..).unwrap_or_default();
        *digits = u64::from_be_bytes(std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
    }
    sort::by_key(entries, |&(digits, _)| digits);
    for equals in entries.chunk_by_mut(|a, b| a.0 == b.0) {
        sort_from(start + 8, equals, name);
    }
}
