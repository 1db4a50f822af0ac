//! The Python classes that calls need. All are found when the module loads, since an import can
//! fail later: at exit, at the recursion limit, or when memory is out.

use dxhash_core::ErrorKind;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyMapping, PyType};

const ERRORS: [(ErrorKind, &str); 7] = [
    (ErrorKind::NoNodes, "NoNodesError"),
    (ErrorKind::UnknownNode, "UnknownNodeError"),
    (ErrorKind::DuplicateNode, "DuplicateNodeError"),
    (ErrorKind::InvalidValue, "InvalidValueError"),
    (ErrorKind::InvalidState, "InvalidStateError"),
    (ErrorKind::NotAcquired, "NotAcquiredError"),
    (ErrorKind::OutOfMemory, "OutOfMemoryError"),
];

pub(crate) struct Classes {
    pub array: Py<PyType>,
    pub changes: Py<PyType>,
    pub node: Py<PyType>,
    base_error: Py<PyType>,
    errors: Vec<(ErrorKind, Py<PyType>)>,
}

static CLASSES: PyOnceLock<Classes> = PyOnceLock::new();

impl Classes {
    pub fn load(py: Python<'_>) -> PyResult<()> {
        let class = |module, name| PyResult::Ok(py.import(module)?.getattr(name)?.cast_into::<PyType>()?.unbind());
        // PyO3 would import this at its first test for a mapping.
        py.get_type::<PyMapping>();
        let errors = ERRORS.into_iter().map(|(kind, name)| Ok((kind, class("dxhash._errors", name)?)));
        let classes = Self {
            array: class("array", "array")?,
            changes: class("dxhash._records", "Changes")?,
            node: class("dxhash._records", "Node")?,
            base_error: class("dxhash._errors", "DxHashError")?,
            errors: errors.collect::<PyResult<_>>()?,
        };
        CLASSES.get_or_init(py, || classes);
        Ok(())
    }

    pub fn get(py: Python<'_>) -> &'static Self {
        CLASSES.get(py).expect("the module has loaded")
    }

    pub fn error(&self, kind: ErrorKind) -> &Py<PyType> {
        self.errors.iter().find(|(known, _)| *known == kind).map_or(&self.base_error, |(_, class)| class)
    }
}
