//! From the core's errors to the exceptions of `dxhash._errors`.

use dxhash_core::{Error, ErrorKind};
use pyo3::exceptions::PyTypeError;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(dxhash._errors, DxHashError);
import_exception!(dxhash._errors, NoNodesError);
import_exception!(dxhash._errors, UnknownNodeError);
import_exception!(dxhash._errors, DuplicateNodeError);
import_exception!(dxhash._errors, InvalidValueError);
import_exception!(dxhash._errors, InvalidStateError);
import_exception!(dxhash._errors, NotAcquiredError);
import_exception!(dxhash._errors, OutOfMemoryError);

/// Either side's error. One from the core becomes an exception only as it leaves, by when the
/// call has given back its memory and its locks.
pub(crate) enum Failure {
    Core(Error),
    Python(PyErr),
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    #[cold]
    fn from(failure: Failure) -> Self {
        let error = match failure {
            Failure::Python(error) => return error,
            Failure::Core(error) => error,
        };
        let raise = match error.kind() {
            ErrorKind::NoNodes => NoNodesError::new_err,
            ErrorKind::UnknownNode => UnknownNodeError::new_err,
            ErrorKind::DuplicateNode => DuplicateNodeError::new_err,
            ErrorKind::InvalidValue => InvalidValueError::new_err,
            ErrorKind::InvalidState => InvalidStateError::new_err,
            ErrorKind::NotAcquired => NotAcquiredError::new_err,
            ErrorKind::OutOfMemory => OutOfMemoryError::new_err,
            _ => DxHashError::new_err,
        };
        raise(error.to_string())
    }
}

/// A value's `repr`, cut short if it is long.
pub(crate) fn shown(value: &Bound<'_, PyAny>) -> String {
    let repr = value.py().import("reprlib").and_then(|reprlib| reprlib.call_method1("repr", (value,)));
    repr.map_or_else(|_| "the value".into(), |repr| repr.to_string())
}

#[cold]
pub(crate) fn wrong_type(what: &str, expected: &str, value: &Bound<'_, PyAny>) -> PyErr {
    let found = value.get_type().name().map_or_else(|_| "this type".into(), |name| name.to_string());
    PyTypeError::new_err(format!("{what} must be {expected}, not {found}: {}", shown(value)))
}

#[cold]
pub(crate) fn wrong_value(what: &str, rule: &str, value: &Bound<'_, PyAny>) -> PyErr {
    InvalidValueError::new_err(format!("{what} must be {rule}, not {}", shown(value)))
}
