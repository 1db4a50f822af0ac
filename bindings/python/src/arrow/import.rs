//! Takes arrays and streams from the capsules of Arrow's Python protocol.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use arrow_data::ffi::FFI_ArrowArray;
use arrow_schema::ffi::FFI_ArrowSchema;
use dxhash_core::{Error, ErrorKind, Result};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::types::ColumnType;
use super::{Answers, chunk, malformed};
use crate::errors::Outcome;
use crate::first_uses;
use crate::objects::Object;
use crate::router::Router;
use crate::state::batch;

pub(crate) fn is_source(value: &Object<'_>) -> PyResult<bool> {
    let py = value.py();
    Ok(value.hasattr(first_uses::arrow_array(py))? || value.hasattr(first_uses::arrow_stream(py))?)
}

/// An answer for each row. Messages count positions from `start`.
pub(crate) fn route(router: &dyn Router, column: &Object<'_>, start: usize) -> Outcome<Answers> {
    let py = column.py();
    let mut answers = Answers::default();
    if let Some(export) = column.getattr_opt(first_uses::arrow_array(py))? {
        let (schema, array): (Object<'_>, Object<'_>) = export.call0()?.extract()?;
        // SAFETY: a capsule of this name holds that struct, which its consumer may move out.
        let schema = unsafe { FFI_ArrowSchema::from_raw(content(&schema, c"arrow_schema")?) };
        // SAFETY: likewise.
        let array = unsafe { FFI_ArrowArray::from_raw(content(&array, c"arrow_array")?) };
        let column_type = ColumnType::of(&schema)?;
        batch(py, array.len(), || chunk::route(router, column_type, &array, start, &mut answers))?;
        return Ok(answers);
    }

    let capsule = column.call_method0(first_uses::arrow_stream(py))?;
    // SAFETY: as above.
    let mut stream = unsafe { ptr::replace(content(&capsule, c"arrow_array_stream")?, Stream::RELEASED) };
    // A producer may wait for threads that need the GIL.
    let column_type = ColumnType::of(&py.detach(|| stream.schema())?)?;
    answers.rows.try_reserve_exact(column.len().unwrap_or(0))?;
    // Taking the GIL back for each chunk would be slow, but a stream may have no end.
    let mut route_some = || -> Result<bool> {
        let enough = answers.rows.len() + (1 << 22);
        for _ in 0..4096 {
            let Some(array) = stream.next_array()? else { return Ok(false) };
            chunk::route(router, column_type, &array, start, &mut answers)?;
            if answers.rows.len() >= enough {
                break;
            }
        }
        Ok(true)
    };
    while py.detach(&mut route_some)? {
        py.check_signals()?;
    }
    answers.rows.shrink_to_fit();
    Ok(answers)
}

fn content<T>(capsule: &Object<'_>, name: &CStr) -> Result<*mut T> {
    let pointer = capsule.cast::<PyCapsule>().ok().and_then(|capsule| capsule.pointer_checked(Some(name)).ok());
    pointer.map(|pointer| pointer.as_ptr().cast()).ok_or_else(|| malformed(format_args!("it gave no {name:?} capsule")))
}

type Getter<T> = Option<unsafe extern "C" fn(*mut Stream, *mut T) -> c_int>;

/// `struct ArrowArrayStream`. The Arrow crate that has it reads only streams of tables.
#[repr(C)]
struct Stream {
    get_schema: Getter<FFI_ArrowSchema>,
    get_next: Getter<FFI_ArrowArray>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: a stream may be used from any thread, by one at a time.
unsafe impl Send for Stream {}

impl Stream {
    const RELEASED: Self =
        Self { get_schema: None, get_next: None, get_last_error: None, release: None, private_data: ptr::null_mut() };

    fn schema(&mut self) -> Result<FFI_ArrowSchema> {
        self.get(self.get_schema, FFI_ArrowSchema::empty())
    }

    fn next_array(&mut self) -> Result<Option<FFI_ArrowArray>> {
        Ok(Some(self.get(self.get_next, FFI_ArrowArray::empty())?).filter(|array| !array.is_released()))
    }

    fn get<T>(&mut self, getter: Getter<T>, mut out: T) -> Result<T> {
        let getter = match getter {
            Some(getter) if self.release.is_some() => getter,
            _ => return Err(malformed("its stream was released")),
        };
        // SAFETY: the stream is not released. An error's text is NULL, or lasts until the next call.
        unsafe {
            let code = getter(self, &mut out);
            if code == 0 {
                return Ok(out);
            }
            let text = self.get_last_error.map(|get| get(self)).filter(|text| !text.is_null());
            let cause =
                text.map_or_else(|| format!("error {code}").into(), |text| CStr::from_ptr(text).to_string_lossy());
            Err(Error::new(ErrorKind::InvalidValue, format_args!("the column's stream failed: {cause}")))
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the stream is ours, and not yet released.
            unsafe { release(self) };
        }
    }
}
