//! From Python's keys to digests, which the core routes as integer keys.

use dxhash_core::internal::{Digester, push, with_capacity};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyIterator, PyList, PyMemoryView, PyString};

use crate::arguments::{as_int, convert_each, iterate, stored_bytes, text};
use crate::errors::{Outcome, wrong_type, wrong_value};
use crate::objects::Object;

const KEY_TYPES: &str = "an int, a str or bytes";

#[inline(always)]
pub(crate) fn digest(digester: Digester, key: &Object<'_>) -> PyResult<u64> {
    match plain_digest(digester, key) {
        Some(digest) => Ok(digest),
        None => other_digest(digester, key),
    }
}

/// The usual keys, without running any Python code.
#[inline(always)]
fn plain_digest(digester: Digester, key: &Object<'_>) -> Option<u64> {
    if let Ok(string) = key.cast_exact::<PyString>() {
        return string.to_str().ok().map(|text| digester.digest(text));
    }
    key.is_exact_instance_of::<PyInt>().then(|| integer(key)).flatten()
}

/// An exact `int` from -2^63 to 2^64 - 1, modulo 2^64.
#[inline(always)]
fn integer(int: &Object<'_>) -> Option<u64> {
    let mut overflow = 0;
    // SAFETY: the thread is attached; for an `int` the call sets no error.
    let signed = unsafe { ffi::PyLong_AsLongLongAndOverflow(int.as_ptr(), &mut overflow) };
    if overflow == 0 { Some(signed as u64) } else { int.extract().ok() }
}

fn other_digest(digester: Digester, key: &Object<'_>) -> PyResult<u64> {
    if let Ok(bytes) = key.cast::<PyBytes>() {
        Ok(digester.digest(bytes.as_bytes()))
    } else if key.is_instance_of::<PyString>() {
        Ok(digester.digest(text("a key", key)?))
    } else if key.is_instance_of::<PyByteArray>() || is_view_of_bytes(key)? {
        Ok(digester.digest(stored_bytes("a key", KEY_TYPES, key)?.as_bytes()))
    } else {
        let int = as_int(key)?.ok_or_else(|| wrong_type("a key", KEY_TYPES, key))?;
        integer(&int).ok_or_else(|| wrong_value("an integer key", "from -2^63 to 2^64 - 1", key))
    }
}

fn is_view_of_bytes(value: &Object<'_>) -> PyResult<bool> {
    if !value.is_instance_of::<PyMemoryView>() {
        return Ok(false);
    }
    let format: String = value.getattr("format")?.extract()?;
    Ok(matches!(format.trim_start_matches(['@', '=', '<', '>', '!']), "B" | "b" | "c"))
}

/// Whether the value is one key, and so never a batch.
pub(crate) fn is_byte_key(value: &Object<'_>) -> PyResult<bool> {
    Ok(value.is_instance_of::<PyBytes>() || value.is_instance_of::<PyByteArray>() || is_view_of_bytes(value)?)
}

pub(crate) fn iterate_keys<'py>(keys: &Object<'py>) -> PyResult<Bound<'py, PyIterator>> {
    const EXPECTED: &str = "an iterable of keys (for one key, use lookup)";
    if is_byte_key(keys)? { Err(wrong_type("the keys", EXPECTED, keys)) } else { iterate("the keys", EXPECTED, keys) }
}

pub(crate) fn digests(digester: Digester, keys: &Object<'_>) -> Outcome<Vec<u64>> {
    let Ok(list) = keys.cast_exact::<PyList>() else {
        return convert_each(iterate_keys(keys)?, |key| Ok(digest(digester, &key)?));
    };
    let mut digests = with_capacity(list.len())?;
    for key in list {
        push(&mut digests, digest(digester, &key)?)?;
    }
    Ok(digests)
}
