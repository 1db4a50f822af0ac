//! Batches of keys in buffers, which need no Python object per key.

use dxhash_core::Result;
use pyo3::buffer::{PyBuffer, PyUntypedBuffer};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyMemoryView;

use crate::classes::{base_named, class};
use crate::errors::{Outcome, wrong_type};
use crate::items::{Item, Items};
use crate::keys::{Which, is_byte_key};
use crate::objects::Object;

/// A one-dimensional buffer of integers, or of NumPy's raw bytes. While it is held, its owner
/// refuses to resize or free it.
pub(crate) struct KeyBuffer {
    buffer: PyUntypedBuffer,
    item: Item,
}

impl KeyBuffer {
    /// `None` for what is to be read in another way.
    pub fn of(keys: &Object<'_>) -> PyResult<Option<Self>> {
        // SAFETY: the thread is attached, and the object is alive.
        if unsafe { pyo3::ffi::PyObject_CheckBuffer(keys.as_ptr()) } == 0 || is_byte_key(keys)? {
            return Ok(None);
        }
        // A view fills in the strides that some exporters leave out.
        let Ok(buffer) = PyMemoryView::from(keys).and_then(|view| PyUntypedBuffer::get(&view)) else { return Ok(None) };
        let (order, code) = match *buffer.format().to_bytes() {
            [ref count @ .., b'x'] if count.iter().all(u8::is_ascii_digit) => (b'@', b'x'),
            [code] => (b'@', code),
            [order, code] => (order, code),
            _ => return Ok(None),
        };
        // Some of NumPy's scalars pass for arrays of their bytes.
        if b"efdg?c".contains(&code) || (code == b'B' && base_named(keys, "numpy", &["generic"]).is_some()) {
            return Err(wrong_type("an array of keys", format_args!("of integers{}", dtype_remark(keys)), keys));
        }
        let width = buffer.item_size();
        let swapped = if cfg!(target_endian = "little") { b">!".contains(&order) } else { order == b'<' };
        let item = match code {
            _ if buffer.suboffsets().is_some() => return Ok(None),
            b'x' => Item::Bytes { width },
            _ if b"bhilqnBHILQN".contains(&code) && [1, 2, 4, 8].contains(&width) => {
                Item::Integer { width, signed: code.is_ascii_lowercase(), swapped }
            }
            _ => return Ok(None),
        };
        if buffer.dimensions() != 1 {
            return Err(wrong_type("an array of keys", "one-dimensional", keys));
        }
        refuse_masked(keys)?;
        Ok(Some(Self { buffer, item }))
    }

    pub fn items(&self) -> Items<'_> {
        let buffer = &self.buffer;
        // SAFETY: the held buffer has this layout.
        unsafe { Items::strided(self.item, buffer.buf_ptr().cast(), buffer.strides()[0], buffer.shape()[0]) }
    }
}

fn dtype_remark(keys: &Object<'_>) -> String {
    keys.getattr("dtype").map_or_else(|_| String::new(), |dtype| format!(" (this one is of {dtype})"))
}

/// A masked array's buffer shows what lies under the mask.
fn refuse_masked(keys: &Object<'_>) -> PyResult<()> {
    if base_named(keys, "numpy", &["MaskedArray"]).is_none() {
        return Ok(());
    }
    let mask = keys.getattr("mask")?;
    if !mask.call_method0("any")?.is_truthy()? {
        return Ok(());
    }
    Err(PyTypeError::new_err(format!("{} is masked", Which(Some(mask.call_method0("argmax")?.extract()?)))))
}

/// A new array of `len` IDs, filled by `fill`: NumPy's for NumPy's keys, or else an `array('I')`.
pub(crate) fn id_array<'py>(
    keys: &Object<'py>,
    len: usize,
    fill: impl FnOnce(&mut [u32]) -> Result<()>,
) -> Outcome<Object<'py>> {
    let array = match base_named(keys, "numpy", &["ndarray"]) {
        Some(ndarray) => ndarray.call1((len, "uint32"))?,
        None => class(keys.py(), "array")?.call1(("I", (0,)))?.mul(len)?,
    };
    if len > 0 {
        let buffer = PyBuffer::<u32>::get(&array)?;
        let mut ids = buffer.as_slice_ptr().filter(|_| !buffer.readonly()).expect("a new array is packed and writable");
        // SAFETY: no one else has the new array, and the core writes each ID before it reads it.
        fill(unsafe { ids.as_mut() })?;
    }
    Ok(array)
}
