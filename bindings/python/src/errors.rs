//! From the core's errors to the exceptions of `dxhash._errors`.

use std::collections::TryReserveError;
use std::fmt::Display;

use dxhash_core::{Error, ErrorKind};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::classes::error_class;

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

impl From<TryReserveError> for Failure {
    fn from(error: TryReserveError) -> Self {
        Self::Core(error.into())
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
        match failure {
            Failure::Python(error) => error,
            // SAFETY: a failure becomes an exception only within a call from Python, while attached.
            Failure::Core(error) => raise(unsafe { Python::assume_attached() }, error.kind(), error.to_string()),
        }
    }
}

fn raise(py: Python<'_>, kind: ErrorKind, message: String) -> PyErr {
    error_class(py, kind).map_or_else(|error| error, |class| exception(&class, message))
}

/// It is made at once. PyO3 would wait until it is looked at, which panics while the interpreter exits.
fn exception(class: &Bound<'_, PyType>, message: String) -> PyErr {
    class.call1((message,)).map_or_else(|error| error, PyErr::from_value)
}

/// A value's `repr`, cut short if it is long.
pub(crate) fn shown(value: &Bound<'_, PyAny>) -> String {
    let repr = value.py().import("reprlib").and_then(|reprlib| reprlib.call_method1("repr", (value,)));
    repr.map_or_else(|_| "the value".into(), |repr| repr.to_string())
}

#[cold]
pub(crate) fn wrong_type(what: impl Display, expected: impl Display, value: &Bound<'_, PyAny>) -> PyErr {
    let found = value.get_type().name().map_or_else(|_| "this type".into(), |name| name.to_string());
    let message = format!("{what} must be {expected}, not {found}: {}", shown(value));
    exception(&value.py().get_type::<PyTypeError>(), message)
}

#[cold]
pub(crate) fn wrong_value(what: impl Display, rule: &str, value: &Bound<'_, PyAny>) -> PyErr {
    raise(value.py(), ErrorKind::InvalidValue, format!("{what} must be {rule}, not {}", shown(value)))
}
