//! Which interpreters may import the module, where there is no GIL.
//!
//! PyO3 makes each class once for the whole process. Free-threaded CPython counts a class's references in a table of the
//! interpreter that made it, for as long as that one lives. Another interpreter would count them in its own table, and
//! crash when it ends. So no other may import the module until the first has ended.

use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use pyo3::exceptions::PyImportError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrow::ArrowColumn;
use crate::balancer::{Balancer, Lease};
use crate::classes::interpreter_dict;
use crate::cluster::Cluster;
use crate::columns::Version;
use crate::dxhash::{DxHash, Ids};
use crate::plan::Plan;
use crate::ranking::Ranking;

const NOT_YET: i64 = -1;
const ENDED: i64 = -2;

/// The ID of the interpreter that made the classes, or one of the two values above.
static FIRST: AtomicI64 = AtomicI64::new(NOT_YET);

/// Lets this interpreter import the module, or refuses it.
pub(crate) fn admit(py: Python<'_>) -> PyResult<()> {
    // SAFETY: the thread is attached, so it has an interpreter.
    let own = unsafe { ffi::PyInterpreterState_GetID(ffi::PyInterpreterState_Get()) };
    match FIRST.compare_exchange(NOT_YET, own, SeqCst, SeqCst) {
        Ok(_) => become_the_first(py),
        Err(first) if first == own || first == ENDED => Ok(()),
        Err(_) => Err(PyImportError::new_err(
            "another interpreter of this process uses dxhash, and free-threaded CPython cannot share it: use threads or processes",
        )),
    }
}

fn become_the_first(py: Python<'_>) -> PyResult<()> {
    // A class that was left until its first use could be made by a later interpreter.
    py.get_type::<ArrowColumn>();
    py.get_type::<Balancer>();
    py.get_type::<Cluster>();
    py.get_type::<DxHash>();
    py.get_type::<Ids>();
    py.get_type::<Lease>();
    py.get_type::<Plan>();
    py.get_type::<Ranking>();
    py.get_type::<Version>();
    // The interpreter frees its dictionary as it ends.
    let farewell =
        PyCapsule::new_with_value_and_destructor(py, 0u8, c"dxhash.first", |_, _| FIRST.store(ENDED, SeqCst))?;
    interpreter_dict(py)?.set_item(concat!("first to import dxhash ", env!("CARGO_PKG_VERSION")), farewell)
}
