//! Python objects whose size or number depends on the input. PyO3's own constructors panic when
//! memory runs out; these raise `MemoryError`.

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

pub(crate) type Object<'py> = Bound<'py, PyAny>;

#[inline]
pub(crate) fn int(py: Python<'_>, value: u32) -> PyResult<Object<'_>> {
    // SAFETY: the thread is attached, and the call gives a new reference or NULL with an error.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyLong_FromUnsignedLong(value.into())) }
}

/// With `is_negative`, the value is an `i64`.
pub(crate) fn wide_int(py: Python<'_>, value: u64, is_negative: bool) -> PyResult<Object<'_>> {
    // SAFETY: the thread is attached, and either call gives a new reference or NULL with an error.
    unsafe {
        let int =
            if is_negative { ffi::PyLong_FromLongLong(value as i64) } else { ffi::PyLong_FromUnsignedLongLong(value) };
        Bound::from_owned_ptr_or_err(py, int)
    }
}

pub(crate) fn float(py: Python<'_>, value: f64) -> PyResult<Object<'_>> {
    // SAFETY: the thread is attached, and the call gives a new reference or NULL with an error.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyFloat_FromDouble(value)) }
}

pub(crate) fn string<'py>(py: Python<'py>, text: &str) -> PyResult<Object<'py>> {
    PyString::from_bytes(py, text.as_bytes()).map(Bound::into_any)
}

pub(crate) fn bytes<'py>(py: Python<'py>, data: &[u8]) -> PyResult<Object<'py>> {
    let fill = |target: &mut [u8]| {
        target.copy_from_slice(data);
        Ok(())
    };
    PyBytes::new_with(py, data.len(), fill).map(Bound::into_any)
}

pub(crate) fn tuple<'py, const N: usize>(py: Python<'py>, items: [Object<'py>; N]) -> PyResult<Object<'py>> {
    // SAFETY: the thread is attached. The tuple is new, so each of its places may be set once,
    // which takes over the item's reference and cannot fail.
    unsafe {
        let tuple = Bound::from_owned_ptr_or_err(py, ffi::PyTuple_New(N as isize))?;
        for (place, item) in (0..).zip(items) {
            ffi::PyTuple_SetItem(tuple.as_ptr(), place, item.into_ptr());
        }
        Ok(tuple)
    }
}

#[inline]
pub(crate) fn list<'py, T, E: From<PyErr>>(
    py: Python<'py>,
    items: &[T],
    mut convert: impl FnMut(&T) -> Result<Object<'py>, E>,
) -> Result<Object<'py>, E> {
    // SAFETY: the thread is attached. Each place is within the list, and setting it takes over the
    // item's reference. Until it is full the collector must not show it to anyone, and if it is
    // dropped before that, it skips its empty places.
    unsafe {
        let list = Bound::from_owned_ptr_or_err(py, ffi::PyList_New(items.len() as isize))?;
        ffi::PyObject_GC_UnTrack(list.as_ptr().cast());
        for (place, item) in (0..).zip(items) {
            ffi::PyList_SetItem(list.as_ptr(), place, convert(item)?.into_ptr());
        }
        ffi::PyObject_GC_Track(list.as_ptr().cast());
        Ok(list)
    }
}
