//! Arguments other than keys. Converting one may run Python code, so it comes before any lock.

use std::str::FromStr;

use dxhash_core::internal::{copy_str, push};
use dxhash_core::{Error, NodeSpec};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyInt, PyIterator, PyMapping, PyString};

use crate::errors::{Outcome, shown, wrong_type, wrong_value};
use crate::objects::Object;

/// NumPy's booleans convert to numbers as silently as Python's.
fn is_boolean(value: &Object<'_>) -> bool {
    value.is_instance_of::<PyBool>() || value.get_type().name().is_ok_and(|name| name == "bool" || name == "bool_")
}

/// The `int` that a value stands for, if it is an integer of Python, NumPy or the like.
pub(crate) fn as_int<'py>(value: &Object<'py>) -> PyResult<Option<Object<'py>>> {
    if value.is_exact_instance_of::<PyInt>() {
        return Ok(Some(value.clone()));
    }
    if is_boolean(value) {
        return Ok(None);
    }
    // SAFETY: the thread is attached, and the call gives a new reference or NULL with an error.
    match unsafe { Bound::from_owned_ptr_or_err(value.py(), pyo3::ffi::PyNumber_Index(value.as_ptr())) } {
        Err(error) if error.is_instance_of::<PyTypeError>(value.py()) => Ok(None),
        result => result.map(Some),
    }
}

fn required_int<'py>(what: &str, value: &Object<'py>) -> PyResult<Object<'py>> {
    as_int(value)?.ok_or_else(|| wrong_type(what, "an int", value))
}

/// Defines an argument type, so that a signature can give it a default.
macro_rules! argument {
    ($name:ident($type:ty), |$value:ident| $convert:expr) => {
        pub(crate) struct $name(pub $type);

        impl FromPyObject<'_, '_> for $name {
            type Error = PyErr;

            fn extract($value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
                let $value: &Object<'_> = &$value;
                $convert.map(Self)
            }
        }
    };
}

argument!(Id(u32), |value| fitting_u32("an ID", "from 0 to 2^30 - 1", value));
argument!(NodeCount(u32), |value| fitting_u32("the number of nodes", "from 0 to 2^30", value));
argument!(Capacity(u32), |value| fitting_u32("the capacity", "a power of two from 1 to 2^30", value));
argument!(Weight(f64), |value| number("a weight", value));
argument!(Factor(f64), |value| number("the factor", value));
argument!(Seed(u64), |value| {
    required_int("the seed", value)?.extract().map_err(|_| wrong_value("the seed", "from 0 to 2^64 - 1", value))
});
argument!(Count(usize), |value| {
    let count = required_int("the number of replicas", value)?;
    match count.lt(0)? {
        true => Err(wrong_value("the number of replicas", "0 or more", value)),
        false => Ok(count.extract().unwrap_or(usize::MAX)),
    }
});

/// Refuses what does not fit 32 bits; the core holds the rest to the rule.
fn fitting_u32(what: &str, rule: &str, value: &Object<'_>) -> PyResult<u32> {
    required_int(what, value)?.extract().map_err(|_| wrong_value(what, rule, value))
}

fn number(what: &str, value: &Object<'_>) -> PyResult<f64> {
    if is_boolean(value) {
        return Err(wrong_type(what, "a number", value));
    }
    value.extract().map_err(|error: PyErr| match value.py() {
        py if error.is_instance_of::<PyOverflowError>(py) => wrong_value(what, "within the range of a float", value),
        py if error.is_instance_of::<PyTypeError>(py) => wrong_type(what, "a number", value),
        _ => error,
    })
}

#[inline]
pub(crate) fn text<'a>(what: &str, value: &'a Object<'_>) -> PyResult<&'a str> {
    let string = value.cast::<PyString>().map_err(|_| wrong_type(what, "a str", value))?;
    string.to_str().map_err(|error| match error.is_instance_of::<pyo3::exceptions::PyUnicodeError>(value.py()) {
        true => wrong_value(what, "text without a lone surrogate", value),
        false => error,
    })
}

pub(crate) fn name<'a>(value: &'a Object<'_>) -> PyResult<&'a str> {
    text("a node's name", value)
}

pub(crate) fn optional_text(what: &str, value: Option<&Object<'_>>) -> Outcome<Option<String>> {
    value.filter(|value| !value.is_none()).map(|value| Ok(copy_str(text(what, value)?)?)).transpose()
}

pub(crate) fn choice<T: FromStr<Err = Error>>(name: &str) -> Outcome<T> {
    Ok(name.parse()?)
}

/// Iterates over a collection, which a lone string or byte string never is.
pub(crate) fn iterate<'py>(what: &str, expected: &str, items: &Object<'py>) -> PyResult<Bound<'py, PyIterator>> {
    if items.is_instance_of::<PyString>() || items.is_instance_of::<PyBytes>() || items.is_instance_of::<PyByteArray>()
    {
        return Err(wrong_type(what, expected, items));
    }
    items.try_iter().map_err(|error| match error.is_instance_of::<PyTypeError>(items.py()) {
        true => wrong_type(what, expected, items),
        false => error,
    })
}

/// Converts each item, with a look for Ctrl-C now and then, since the iterable may have no end.
#[inline]
pub(crate) fn convert_each<'py, T>(
    items: Bound<'py, PyIterator>,
    mut convert: impl FnMut(Object<'py>) -> Outcome<T>,
) -> Outcome<Vec<T>> {
    let (py, mut converted) = (items.py(), Vec::new());
    for item in items {
        push(&mut converted, convert(item?)?)?;
        if converted.len() % 65536 == 0 {
            py.check_signals()?;
        }
    }
    Ok(converted)
}

/// Names, or a mapping from names to weights or to mappings of fields.
pub(crate) fn node_specs(nodes: &Object<'_>) -> Outcome<Vec<NodeSpec<'static>>> {
    if nodes.is_instance_of::<crate::cluster::Cluster>() {
        return Err(wrong_type("the nodes", "names or a mapping (to keep weights and zones, use copy)", nodes).into());
    }
    let mapping = nodes.cast::<PyMapping>().ok();
    convert_each(iterate("the nodes", "an iterable of names or a mapping", nodes)?, |key| {
        let mut spec = NodeSpec::new(copy_str(name(&key)?)?);
        let Some(mapping) = mapping else { return Ok(spec) };
        let value = mapping.get_item(&key)?;
        let Ok(fields) = value.cast::<PyMapping>() else {
            return Ok(spec.weight(number("a weight", &value)?));
        };
        for field in fields.try_iter()? {
            let field = field?;
            let value = fields.get_item(&field)?;
            match text("a node's field", &field)? {
                "weight" => spec.weight = number("a weight", &value)?,
                "zone" => spec.zone = optional_text("a zone", Some(&value))?.map(Into::into),
                "address" => spec.address = optional_text("an address", Some(&value))?.map(Into::into),
                _ => {
                    let what = format!("a field of node {}", shown(&key));
                    return Err(wrong_value(&what, "'weight', 'zone' or 'address'", &field).into());
                }
            }
        }
        Ok(spec)
    })
}

/// The bytes of any bytes-like object, copied unless they cannot change.
pub(crate) fn stored_bytes<'py>(what: &str, expected: &str, data: &Object<'py>) -> PyResult<Bound<'py, PyBytes>> {
    if let Ok(bytes) = data.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    let view = pyo3::types::PyMemoryView::from(data).map_err(|_| wrong_type(what, expected, data))?;
    Ok(view.call_method0("tobytes")?.cast_into()?)
}
