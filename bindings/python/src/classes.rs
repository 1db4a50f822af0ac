//! The Python classes that calls need. All are found when the module loads, since an import can
//! fail later: at exit, at the recursion limit, or when memory is out.
//!
//! Each interpreter keeps those of its first import. So after a second import, as `sys.modules`
//! allows, old and new code still catch the same exceptions.

use dxhash_core::ErrorKind;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple, PyType};
use pyo3::{BoundObject, IntoPyObjectExt, ffi};

use crate::objects::Object;

/// The name of our entry in the interpreter's own dictionary.
const ENTRY: &str = concat!("dxhash ", env!("CARGO_PKG_VERSION"));

const ERRORS: [(ErrorKind, &str); 9] = [
    (ErrorKind::NoNodes, "NoNodesError"),
    (ErrorKind::UnknownNode, "UnknownNodeError"),
    (ErrorKind::DuplicateNode, "DuplicateNodeError"),
    (ErrorKind::InvalidValue, "InvalidValueError"),
    (ErrorKind::InvalidState, "InvalidStateError"),
    (ErrorKind::NotAcquired, "NotAcquiredError"),
    (ErrorKind::OutOfMemory, "OutOfMemoryError"),
    (ErrorKind::Overloaded, "OverloadedError"),
    (ErrorKind::UnknownItem, "UnknownItemError"),
];

/// Finds the classes, and gives the module those that the package exports.
pub(crate) fn load(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    let errors = ERRORS.iter().map(|(_, name)| *name).chain(["DxHashError"]).map(|name| ("dxhash._errors", name));
    let exported = errors.chain(["Changes", "Node", "Roles", "Step"].map(|name| ("dxhash._records", name)));
    let mappings = ["Mapping", "KeysView", "ValuesView", "ItemsView"].map(|name| ("collections.abc", name));
    let classes = PyDict::new(py);
    for (home, name) in exported.clone().chain([("array", "array")]).chain(mappings) {
        classes.set_item(name, py.import(home)?.getattr(name)?)?;
    }
    interpreter_dict(py)?.call_method1("setdefault", (ENTRY, classes))?;
    for (_, name) in exported {
        module.add(name, class(py, name)?)?;
    }
    Ok(())
}

pub(crate) fn interpreter_dict(py: Python<'_>) -> PyResult<Object<'_>> {
    // SAFETY: the thread is attached, and the call gives a borrowed reference or NULL.
    unsafe { Bound::from_borrowed_ptr_or_opt(py, ffi::PyInterpreterState_GetDict(ffi::PyInterpreterState_Get())) }
        .ok_or_else(|| PyRuntimeError::new_err("the interpreter has shut down"))
}

pub(crate) fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyType>> {
    Ok(interpreter_dict(py)?.get_item(ENTRY)?.get_item(name)?.cast_into()?)
}

/// An instance of a class of `dxhash._records`, with its fields in order.
///
/// Calling the class would run Python code. A daemon thread can be ended there when the interpreter exits, and with our
/// frames on its stack that aborts the process.
pub(crate) fn record<'py>(
    py: Python<'py>,
    name: &str,
    fields: impl IntoPyObject<'py, Target = PyTuple>,
) -> PyResult<Object<'py>> {
    let class = class(py, name)?;
    let record = py.get_type::<PyAny>().call_method1("__new__", (&class,))?;
    let values = fields.into_pyobject_or_pyerr(py)?.into_bound();
    for (field, value) in class.getattr("__match_args__")?.try_iter()?.zip(values) {
        // SAFETY: the thread is attached, and the three objects are alive. This passes over the frozen class's guard.
        if unsafe { ffi::PyObject_GenericSetAttr(record.as_ptr(), field?.as_ptr(), value.as_ptr()) } != 0 {
            return Err(PyErr::fetch(py));
        }
    }
    Ok(record)
}

pub(crate) fn error_class(py: Python<'_>, kind: ErrorKind) -> PyResult<Bound<'_, PyType>> {
    class(py, ERRORS.iter().find(|(known, _)| *known == kind).map_or("DxHashError", |(_, name)| name))
}

/// The class among the value's bases that a package defines by one of these names. This imports nothing.
pub(crate) fn base_named<'py>(value: &Object<'py>, package: &str, names: &[&str]) -> Option<Bound<'py, PyType>> {
    let in_package = |module: &str| module.split('.').next() == Some(package);
    value.get_type().mro().into_iter().filter_map(|base| base.cast_into::<PyType>().ok()).find(|base| {
        base.name().is_ok_and(|own| own.to_str().is_ok_and(|own| names.contains(&own)))
            && base.module().is_ok_and(|module| module.to_str().is_ok_and(in_package))
    })
}
