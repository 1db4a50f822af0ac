//! From Python's objects to the core's keys, and to their digests.

use std::fmt;

use dxhash_core::{Digester, Key};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyFloat, PyInt, PyIterator, PyList, PyMemoryView, PyString, PyTuple};

use crate::arguments::{as_int, convert_each, is_list_or_tuple, iterate, stored_bytes, text};
use crate::classes::base_named;
use crate::errors::{Outcome, wrong_type, wrong_value};
use crate::first_uses;
use crate::memory::push;
use crate::objects::Object;

const KEY_TYPES: &str = "an int, a str, bytes or a UUID";

/// Names a key in a message, with its position if it is one of many.
#[derive(Clone, Copy)]
pub(crate) struct Which(pub Option<usize>);

impl fmt::Display for Which {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(position) => write!(f, "at position {position}, a key"),
            None => write!(f, "a key"),
        }
    }
}

/// Hands `then` the key. Any Python code that converting takes has run by then.
#[inline(always)]
pub(crate) fn with_key<R>(object: &Object<'_>, then: impl FnOnce(Key<'_>) -> Outcome<R>) -> Outcome<R> {
    let converted;
    then(match plain_key(object) {
        Some(key) => key,
        None => {
            converted = convert(object, Which(None))?;
            converted.key()
        }
    })
}

pub(crate) fn digest(digester: Digester, object: &Object<'_>, position: usize) -> PyResult<u64> {
    match plain_key(object) {
        Some(key) => Ok(digester.digest(key)),
        None => Ok(digester.digest(convert(object, Which(Some(position)))?.key())),
    }
}

/// The usual keys.
#[inline(always)]
fn plain_key<'a>(object: &'a Object<'_>) -> Option<Key<'a>> {
    if let Ok(string) = object.cast_exact::<PyString>() {
        string.to_str().ok().map(Key::from)
    } else if object.is_exact_instance_of::<PyInt>() {
        integer(object).map(Key::Integer)
    } else {
        object.cast_exact::<PyBytes>().ok().map(|bytes| bytes.as_bytes().into())
    }
}

/// An exact `int` from -2^63 to 2^64 - 1, modulo 2^64.
#[inline(always)]
fn integer(int: &Object<'_>) -> Option<u64> {
    let mut overflow = 0;
    // SAFETY: the thread is attached; for an `int` the call sets no error.
    let signed = unsafe { ffi::PyLong_AsLongLongAndOverflow(int.as_ptr(), &mut overflow) };
    if overflow == 0 { Some(signed as u64) } else { int.extract().ok() }
}

enum Converted<'py> {
    Integer(u64),
    Bytes(Bound<'py, PyBytes>),
    Text(Bound<'py, PyString>),
    Uuid([u8; 36]),
}

impl Converted<'_> {
    fn key(&self) -> Key<'_> {
        match self {
            Self::Integer(key) => Key::Integer(*key),
            Self::Bytes(bytes) => bytes.as_bytes().into(),
            Self::Text(text) => text.to_str().expect("the text has kept its UTF-8").into(),
            Self::Uuid(text) => text.into(),
        }
    }
}

fn convert<'py>(object: &Object<'py>, which: Which) -> PyResult<Converted<'py>> {
    if let Ok(string) = object.cast::<PyString>() {
        text(which, object).map(|_| Converted::Text(string.clone()))
    } else if is_byte_key(object)? {
        stored_bytes("a key", KEY_TYPES, object).map(Converted::Bytes)
    } else if let Some(int) = as_int(object)? {
        let rule = "an int from -2^63 to 2^64 - 1 (for a larger one, use str(number))";
        integer(&int).map(Converted::Integer).ok_or_else(|| wrong_value(which, rule, object))
    } else if base_named(object, "uuid", &["UUID"]).is_some() {
        let number: u128 = object.getattr(first_uses::int(object.py()))?.extract()?;
        Ok(Converted::Uuid(uuid_text(number.to_be_bytes())))
    } else if base_named(object, "numpy", &["void"]).is_some() && object.getattr("dtype")?.getattr("names")?.is_none() {
        stored_bytes("a key", KEY_TYPES, object).map(Converted::Bytes)
    } else if base_named(object, "pyarrow", &["BinaryScalar", "DictionaryScalar", "UuidScalar"]).is_some() {
        convert(&object.call_method0("as_py")?, which)
    } else {
        Err(wrong_type(which, format_args!("{KEY_TYPES}{}", advice(object)), object))
    }
}

/// The form to use for what is no key.
fn advice(object: &Object<'_>) -> &'static str {
    if object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>() {
        " (join the parts, as in f\"{tenant}:{user}\")"
    } else if object.is_instance_of::<PyBool>()
        || object.cast::<PyFloat>().is_ok_and(|float| float.value().fract() == 0.0)
    {
        " (use int(key))"
    } else if base_named(object, "ipaddress", &["_IPAddressBase"]).is_some() {
        " (use str(address))"
    } else if base_named(object, "datetime", &["date", "time"]).is_some() {
        " (use key.isoformat())"
    } else if base_named(object, "enum", &["Enum"]).is_some() {
        " (use key.name or key.value)"
    } else if object.is_none() || object.is_instance_of::<PyFloat>() {
        ""
    } else {
        " (use a form that is the same in every process, such as an ID or str(key))"
    }
}

/// A UUID as `str` gives it.
#[inline]
pub(crate) fn uuid_text(bytes: [u8; 16]) -> [u8; 36] {
    const PLACES: [usize; 16] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = [b'-'; 36];
    for (place, byte) in PLACES.into_iter().zip(bytes) {
        text[place] = DIGITS[usize::from(byte >> 4)];
        text[place + 1] = DIGITS[usize::from(byte & 15)];
    }
    text
}

/// Whether the value is one key, and so never a batch.
pub(crate) fn is_byte_key(value: &Object<'_>) -> PyResult<bool> {
    if !value.is_instance_of::<PyMemoryView>() {
        return Ok(value.is_instance_of::<PyBytes>() || value.is_instance_of::<PyByteArray>());
    }
    let format: String = value.getattr("format")?.extract()?;
    Ok(matches!(format.trim_start_matches(['@', '=', '<', '>', '!']), "B" | "b" | "c"))
}

pub(crate) fn iterate_keys<'py>(keys: &Object<'py>) -> PyResult<Bound<'py, PyIterator>> {
    const EXPECTED: &str = "an iterable of keys (for one key, use lookup)";
    // A `numpy.void` iterates, over nothing or over its fields.
    if is_byte_key(keys)? || (!is_list_or_tuple(keys) && base_named(keys, "numpy", &["void"]).is_some()) {
        Err(wrong_type("the keys", EXPECTED, keys))
    } else {
        iterate("the keys", EXPECTED, keys)
    }
}

/// The digest of each key of an iterable. Messages count positions from `start`.
pub(crate) fn digests(digester: Digester, keys: &Object<'_>, start: usize) -> Outcome<Vec<u64>> {
    let Ok(list) = keys.cast_exact::<PyList>() else {
        return convert_each(iterate_keys(keys)?, |position, key| digest(digester, &key, start + position));
    };
    let mut digests = Vec::new();
    digests.try_reserve_exact(list.len())?;
    #[cfg(not(Py_GIL_DISABLED))]
    digest_leading_strings(digester, list, &mut digests);
    for key in list.iter().skip(digests.len()) {
        let position = start + digests.len();
        push(&mut digests, digest(digester, &key, position)?)?;
    }
    Ok(digests)
}

/// The commonest batch, in the two calls a key that the stable ABI needs. It stops at any other key.
/// PyO3's iterator takes a quarter longer. This borrows the items, which is safe only while the GIL keeps other threads from changing the list.
#[cfg(not(Py_GIL_DISABLED))]
fn digest_leading_strings(digester: Digester, list: &Bound<'_, PyList>, digests: &mut Vec<u64>) {
    for position in 0..list.len() {
        let mut len = 0;
        // SAFETY: the thread has the GIL and runs no Python code before it leaves the loop, so the
        // list keeps its length and its items. A string owns its UTF-8 form, of `len` bytes.
        let text = unsafe {
            let item = ffi::PyList_GetItem(list.as_ptr(), position as isize);
            if ffi::PyUnicode_CheckExact(item) == 0 {
                return;
            }
            let text = ffi::PyUnicode_AsUTF8AndSize(item, &mut len);
            if text.is_null() {
                return ffi::PyErr_Clear();
            }
            std::slice::from_raw_parts(text.cast::<u8>(), len as usize)
        };
        digests.push(digester.digest(text));
    }
}
