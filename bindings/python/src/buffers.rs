//! Batches of integer keys in buffers, which need no Python object per key.

use std::ops::Range;
use std::slice;

use dxhash_core::Result;
use pyo3::buffer::{PyBuffer, PyUntypedBuffer};
use pyo3::prelude::*;
use pyo3::types::{PyMemoryView, PyType};

use crate::classes::Classes;
use crate::errors::{Outcome, wrong_type};
use crate::keys::is_byte_key;
use crate::objects::Object;

/// A one-dimensional buffer of integers. While it is held, its owner cannot resize or free it.
pub(crate) struct IntegerKeys {
    buffer: PyUntypedBuffer,
    signed: bool,
    swapped: bool,
}

impl IntegerKeys {
    /// `None` for what is to be read as an iterable of keys.
    pub fn of(keys: &Object<'_>) -> PyResult<Option<Self>> {
        // SAFETY: the thread is attached, and the object is alive.
        if unsafe { pyo3::ffi::PyObject_CheckBuffer(keys.as_ptr()) } == 0 || is_byte_key(keys)? {
            return Ok(None);
        }
        // A view fills in the strides that some exporters leave out.
        let Ok(buffer) = PyMemoryView::from(keys).and_then(|view| PyUntypedBuffer::get(&view)) else { return Ok(None) };
        let (order, code) = match *buffer.format().to_bytes() {
            [code] => (b'@', code),
            [order, code] => (order, code),
            _ => return Ok(None),
        };
        // Some of NumPy's scalars pass for arrays of their bytes.
        if b"efdg?c".contains(&code) || (code == b'B' && numpy_base(keys, "generic").is_some()) {
            return Err(wrong_type("an array of keys", "of integers", keys));
        }
        if !b"bhilqnBHILQN".contains(&code)
            || ![1, 2, 4, 8].contains(&buffer.item_size())
            || buffer.suboffsets().is_some()
        {
            return Ok(None);
        }
        if buffer.dimensions() != 1 {
            return Err(wrong_type("an array of keys", "one-dimensional", keys));
        }
        let swapped = if cfg!(target_endian = "little") { b">!".contains(&order) } else { order == b'<' };
        Ok(Some(Self { buffer, signed: code.is_ascii_lowercase(), swapped }))
    }

    pub fn len(&self) -> usize {
        self.buffer.shape()[0]
    }

    /// Has `route` answer the keys in `out`, which is as long.
    pub fn route(&self, out: &mut [u32], route: impl Fn(&[u64], &mut [u32]) -> Result<()>) -> Result<()> {
        let start = self.buffer.buf_ptr().cast::<u64>();
        let packed = self.buffer.item_size() == 8 && self.buffer.strides() == [8];
        if packed && !self.swapped && start.is_aligned() && self.len() > 0 {
            // SAFETY: the held buffer has this many aligned `u64` in a row. As with NumPy's own
            // functions, the caller must not write to it from another thread meanwhile.
            return route(unsafe { slice::from_raw_parts(start, self.len()) }, out);
        }
        let mut block = [0; 2048];
        for (first, out) in (0..).step_by(block.len()).zip(out.chunks_mut(block.len())) {
            let (positions, block) = (first..first + out.len(), &mut block[..out.len()]);
            macro_rules! widen {
                ($type:ty) => {
                    match self.swapped {
                        false => self.read(positions, block, |bytes| <$type>::from_ne_bytes(bytes) as u64),
                        true => self.read(positions, block, |bytes| <$type>::from_ne_bytes(bytes).swap_bytes() as u64),
                    }
                };
            }
            match (self.buffer.item_size(), self.signed) {
                (1, false) => widen!(u8),
                (1, true) => widen!(i8),
                (2, false) => widen!(u16),
                (2, true) => widen!(i16),
                (4, false) => widen!(u32),
                (4, true) => widen!(i32),
                _ => widen!(u64),
            }
            route(block, out)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn read<const N: usize>(&self, positions: Range<usize>, block: &mut [u64], widen: impl Fn([u8; N]) -> u64) {
        assert!(positions.end <= self.len() && N == self.buffer.item_size());
        let (start, stride) = (self.buffer.buf_ptr().cast::<u8>(), self.buffer.strides()[0]);
        for (key, position) in block.iter_mut().zip(positions) {
            // SAFETY: the held buffer has an item of `N` bytes at each position below its length.
            *key = widen(unsafe { start.offset(position as isize * stride).cast::<[u8; N]>().read() });
        }
    }
}

/// The class of NumPy that has this name, if the value is of it. NumPy need not be imported.
fn numpy_base<'py>(value: &Object<'py>, name: &str) -> Option<Bound<'py, PyType>> {
    let mut bases = value.get_type().mro().into_iter().filter_map(|base| base.cast_into::<PyType>().ok());
    bases.find(|base| base.name().is_ok_and(|own| own == name) && base.module().is_ok_and(|module| module == "numpy"))
}

/// A new array of `len` IDs, filled by `fill`: NumPy's for NumPy's keys, or else an `array('I')`.
pub(crate) fn id_array<'py>(
    keys: &Object<'py>,
    len: usize,
    fill: impl FnOnce(&mut [u32]) -> Result<()>,
) -> Outcome<Object<'py>> {
    let py = keys.py();
    let array = match numpy_base(keys, "ndarray") {
        Some(ndarray) => ndarray.call1((len, "uint32"))?,
        None => Classes::get(py).array.bind(py).call1(("I", (0,)))?.mul(len)?,
    };
    if len > 0 {
        let buffer = PyBuffer::<u32>::get(&array)?;
        let mut ids = buffer.as_slice_ptr().filter(|_| !buffer.readonly()).expect("a new array is packed and writable");
        // SAFETY: no one else has the new array, and the core writes each ID before it reads it.
        fill(unsafe { ids.as_mut() })?;
    }
    Ok(array)
}
