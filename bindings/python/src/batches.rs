//! `lookup_many`, for each kind of batch.

use pyo3::prelude::*;

use crate::buffers::KeyBuffer;
use crate::errors::Outcome;
use crate::keys::digests;
use crate::memory::filled;
use crate::objects::Object;
use crate::router::Router;
use crate::state::{State, batch};

/// The answers for a buffer or an iterable. Messages count positions from `start`.
pub(crate) fn answers(router: &dyn Router, keys: &Object<'_>, start: usize) -> Outcome<Vec<u32>> {
    match KeyBuffer::of(keys)? {
        Some(buffer) => route_buffer(keys.py(), router, &buffer),
        None => route(keys.py(), router, &digests(router.digester(), keys, start)?),
    }
}

pub(crate) fn route_buffer(py: Python<'_>, router: &dyn Router, buffer: &KeyBuffer) -> Outcome<Vec<u32>> {
    let items = buffer.items();
    let mut answers = filled(items.len(), 0)?;
    batch(py, items.len(), || items.route(router, &mut answers))?;
    Ok(answers)
}

pub(crate) fn route(py: Python<'_>, router: &dyn Router, digests: &[u64]) -> Outcome<Vec<u32>> {
    let mut answers = filled(digests.len(), 0)?;
    batch(py, digests.len(), || router.route(digests, &mut answers))?;
    Ok(answers)
}

/// A list with the node of each key of an iterable.
pub(crate) fn nodes_of_iterable<'py>(state: &State<impl Router>, keys: &Object<'py>) -> Outcome<Object<'py>> {
    let py = keys.py();
    let before = state.version(py);
    let digests = digests(before.digester(), keys, 0)?;
    // The iterable may have changed the instance, and `copy_from` even the way that it digests.
    let router = Some(state.version(py)).filter(|after| after.digester() == before.digester()).unwrap_or(before);
    router.node_list(py, &route(py, &*router, &digests)?)
}
