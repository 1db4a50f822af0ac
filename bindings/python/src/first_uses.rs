//! What is made once and then kept, all of it made at import.
//!
//! PyO3 lets other threads run while it makes such a thing. If one of them forked just then, its child would wait for
//! ever for a thread that it does not have.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

/// Defines a function for each name of an attribute that is asked for often.
macro_rules! attribute_names {
    ($($function:ident = $name:literal,)+) => {
        $(pub(crate) fn $function(py: Python<'_>) -> &Bound<'_, PyString> {
            intern!(py, $name)
        })+

        fn make_our_names(py: Python<'_>) {
            $($function(py);)+
        }
    };
}

attribute_names! {
    arrow_array = "__arrow_c_array__",
    arrow_stream = "__arrow_c_stream__",
    columns = "columns",
    int = "int",
    shape = "shape",
}

pub(crate) fn make_all(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    make_our_names(py);
    // PyO3 keeps names of its own for each of these.
    let class = module.get_type();
    class.mro();
    class.module()?;
    PyTuple::empty(py).try_iter()?.size_hint();
    // It fails on purpose: PyO3 adds a note to the error of an argument.
    let _ = module.getattr("Balancer")?.call1((py.None(),));
    Ok(())
}
