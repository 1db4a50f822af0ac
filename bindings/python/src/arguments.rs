//! Numbers, text and collections as arguments. This checks their types, and the core their values.
//! Converting one may run Python code, so it comes before any lock.

use std::fmt::Display;
use std::str::FromStr;

use dxhash_core::Error;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyUnicodeError};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyFrozenSet, PyInt, PyIterator, PyList, PyMemoryView, PySet,
    PyString, PyTuple,
};

use crate::classes::{base_named, class};
use crate::errors::{Outcome, wrong_type, wrong_value};
use crate::first_uses;
use crate::memory::push;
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
    // SAFETY: the thread is attached, and the object is alive.
    if unsafe { ffi::PyIndex_Check(value.as_ptr()) } == 0 || is_boolean(value) {
        return Ok(None);
    }
    // SAFETY: the thread is attached, and the call gives a new reference or NULL with an error.
    match unsafe { Bound::from_owned_ptr_or_err(value.py(), ffi::PyNumber_Index(value.as_ptr())) } {
        Err(error) if error.is_instance_of::<PyTypeError>(value.py()) => Ok(None),
        result => result.map(Some),
    }
}

fn required_int<'py>(what: impl Display, value: &Object<'py>) -> PyResult<Object<'py>> {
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

argument!(Id(u32), |value| unsigned("an ID", value));
argument!(NodeCount(u32), |value| {
    if as_int(value)?.is_none() && value.try_iter().is_ok() {
        let expected = "an int (for named nodes use Cluster, and for weights DxHash.from_weights)";
        return Err(wrong_type("the number of nodes", expected, value));
    }
    unsigned("the number of nodes", value)
});
argument!(Capacity(u32), |value| unsigned("the capacity", value));
argument!(Partition(u32), |value| unsigned("a partition", value));
argument!(PartitionCount(u32), |value| unsigned("the number of partitions", value));
argument!(Shards(u32), |value| unsigned("the number of shards", value));
argument!(Replicas(u32), |value| unsigned("the number of replicas", value));
argument!(SplitFactor(u32), |value| unsigned("the factor", value));
argument!(PerNode(u32), |value| unsigned("per_node", value));
argument!(Tolerance(f64), |value| number("the tolerance", value));
argument!(Seed(u64), |value| unsigned("the seed", value));
argument!(MinLoad(u64), |value| unsigned("min_load", value));
argument!(MaxLoad(u64), |value| unsigned("max_load", value));
argument!(Factor(f64), |value| number("the factor", value));
argument!(Weight(f64), |value| number("a weight", value));
argument!(Count(usize), |value| {
    let count = required_int("the number of replicas", value)?;
    count.extract().or_else(|_| {
        if count.lt(0)? { Err(wrong_value("the number of replicas", "0 or more", value)) } else { Ok(usize::MAX) }
    })
});

/// An argument that may be left out, which is not the same as None.
pub(crate) struct Given<'py>(pub Option<Object<'py>>);

impl<'py> FromPyObject<'_, 'py> for Given<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(Some(value.to_owned())))
    }
}

pub(crate) fn unsigned<T: TryFrom<u64>>(what: impl Display, value: &Object<'_>) -> PyResult<T> {
    let fitting = required_int(&what, value)?.extract::<u64>().ok().and_then(|wide| wide.try_into().ok());
    fitting.ok_or_else(|| wrong_value(what, &format!("an unsigned integer of {} bits", 8 * size_of::<T>()), value))
}

pub(crate) fn number(what: impl Display, value: &Object<'_>) -> PyResult<f64> {
    let plain = value.is_instance_of::<PyFloat>() || value.is_exact_instance_of::<PyInt>();
    // NumPy would drop an imaginary part.
    if !plain && (is_boolean(value) || base_named(value, "numpy", &["complexfloating"]).is_some()) {
        return Err(wrong_type(what, "a number", value));
    }
    value.extract().map_err(|error: PyErr| match value.py() {
        py if error.is_instance_of::<PyOverflowError>(py) => wrong_value(what, "within the range of a float", value),
        py if error.is_instance_of::<PyTypeError>(py) => wrong_type(what, "a number", value),
        _ => error,
    })
}

#[inline]
pub(crate) fn text<'a>(what: impl Display, value: &'a Object<'_>) -> PyResult<&'a str> {
    let string = value.cast::<PyString>().map_err(|_| wrong_type(&what, "a str", value))?;
    string.to_str().map_err(|error| {
        if error.is_instance_of::<PyUnicodeError>(value.py()) {
            wrong_value(what, "text without a lone surrogate", value)
        } else {
            error
        }
    })
}

/// Text that outlives the borrow, with no copy.
pub(crate) fn held_text(what: impl Display, value: &Object<'_>) -> PyResult<PyBackedStr> {
    text(what, value)?;
    value.extract()
}

pub(crate) fn name<'a>(value: &'a Object<'_>) -> PyResult<&'a str> {
    text("a node's name", value)
}

pub(crate) fn choice<T: FromStr<Err = Error>>(name: &str) -> Outcome<T> {
    Ok(name.parse()?)
}

/// PyO3's own test knows the `Mapping` of one interpreter only.
pub(crate) fn is_mapping(value: &Object<'_>) -> PyResult<bool> {
    if value.is_instance_of::<PyDict>() {
        return Ok(true);
    }
    // Asking the abstract class would run Python code.
    let is_plain = is_list_or_tuple(value)
        || value.is_exact_instance_of::<PyString>()
        || value.is_exact_instance_of::<PyInt>()
        || value.is_exact_instance_of::<PyFloat>();
    Ok(!is_plain && value.is_instance(class(value.py(), "Mapping")?.as_any())?)
}

pub(crate) fn is_list_or_tuple(value: &Object<'_>) -> bool {
    value.is_exact_instance_of::<PyList>() || value.is_exact_instance_of::<PyTuple>()
}

pub(crate) fn is_set(value: &Object<'_>) -> bool {
    value.is_instance_of::<PySet>() || value.is_instance_of::<PyFrozenSet>()
}

/// Whether it is a data frame or the like, whose iterator gives labels or columns, and not rows.
pub(crate) fn is_table(value: &Object<'_>) -> PyResult<bool> {
    let class = value.get_type();
    let py = value.py();
    Ok(!is_list_or_tuple(value) && class.hasattr(first_uses::columns(py))? && class.hasattr(first_uses::shape(py))?)
}

/// Iterates over a collection, which a lone string or byte string never is, nor a table.
pub(crate) fn iterate<'py>(what: &str, expected: &str, items: &Object<'py>) -> PyResult<Bound<'py, PyIterator>> {
    if items.is_instance_of::<PyString>() || items.is_instance_of::<PyBytes>() || items.is_instance_of::<PyByteArray>()
    {
        return Err(wrong_type(what, expected, items));
    }
    if is_table(items)? {
        return Err(wrong_type(what, "one column of a table", items));
    }
    items.try_iter().map_err(|error| {
        if error.is_instance_of::<PyTypeError>(items.py()) { wrong_type(what, expected, items) } else { error }
    })
}

/// Converts each item, given its position. It looks for Ctrl-C now and then, since the iterable may have no end.
#[inline]
pub(crate) fn convert_each<'py, T>(
    items: Bound<'py, PyIterator>,
    mut convert: impl FnMut(usize, Object<'py>) -> PyResult<T>,
) -> Outcome<Vec<T>> {
    let py = items.py();
    let mut converted = Vec::new();
    for (position, item) in items.enumerate() {
        push(&mut converted, convert(position, item?)?)?;
        if converted.len() % 65536 == 0 {
            py.check_signals()?;
        }
    }
    Ok(converted)
}

/// The bytes of any bytes-like object, copied unless they cannot change.
pub(crate) fn stored_bytes<'py>(what: &str, expected: &str, data: &Object<'py>) -> PyResult<Bound<'py, PyBytes>> {
    if let Ok(bytes) = data.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    let view = PyMemoryView::from(data).map_err(|_| wrong_type(what, expected, data))?;
    Ok(view.call_method0("tobytes")?.cast_into()?)
}
