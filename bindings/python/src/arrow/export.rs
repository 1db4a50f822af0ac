//! Answers as an Arrow array.

use arrow_buffer::Buffer;
use arrow_data::ArrayData;
use arrow_data::ffi::FFI_ArrowArray;
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{DataType, Field};
use dxhash_core::{Error, ErrorKind, Node, Result};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::{Answers, NULL};
use crate::errors::Outcome;
use crate::memory::filled;
use crate::objects::Object;

/// The nodes of a column's keys, for any library that reads Arrow.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct ArrowColumn(ArrayData);

impl ArrowColumn {
    /// With `names`, each answer is a position in them.
    pub fn new(answers: Answers, names: Option<&[&Node]>) -> Outcome<Self> {
        let Answers { mut rows, has_nulls } = answers;
        let validity = has_nulls.then(|| take_nulls(&mut rows)).transpose()?;
        let builder = match names {
            None => ArrayData::builder(DataType::UInt32),
            Some(nodes) => ArrayData::builder(DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into()))
                .add_child_data(name_array(nodes)?),
        };
        let builder = builder.len(rows.len()).null_bit_buffer(validity).add_buffer(Buffer::from_vec(rows));
        // SAFETY: there is a value and any bit for each row, and each code is the position of a name.
        Ok(Self(unsafe { builder.build_unchecked() }))
    }
}

/// Turns `NULL` into 0, and gives a bit for each row that was not null.
fn take_nulls(rows: &mut [u32]) -> Result<Buffer> {
    let mut validity = filled(rows.len().div_ceil(8), 0u8)?;
    for (bits, rows) in validity.iter_mut().zip(rows.chunks_mut(8)) {
        for (bit, row) in rows.iter_mut().enumerate() {
            *bits |= u8::from(*row != NULL) << bit;
            *row = if *row == NULL { 0 } else { *row };
        }
    }
    Ok(Buffer::from_vec(validity))
}

fn name_array(nodes: &[&Node]) -> Result<ArrayData> {
    let too_long = |_| Error::new(ErrorKind::InvalidValue, format_args!("the names pass an Arrow array's 2 GiB"));
    let mut offsets = filled(nodes.len() + 1, 0i32)?;
    let mut bytes = Vec::new();
    for (end, node) in offsets[1..].iter_mut().zip(nodes) {
        bytes.try_reserve(node.name().len())?;
        bytes.extend_from_slice(node.name().as_bytes());
        *end = bytes.len().try_into().map_err(too_long)?;
    }
    let buffers = vec![Buffer::from_vec(offsets), Buffer::from_vec(bytes)];
    Ok(ArrayData::builder(DataType::Utf8).len(nodes.len()).buffers(buffers).build().expect("names are text"))
}

#[pymethods]
impl ArrowColumn {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(Field::new("", self.0.data_type().clone(), true));
        PyCapsule::new_with_value(py, schema.expect("the interface has both types"), c"arrow_schema")
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<&Object<'py>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The protocol leaves a cast to the consumer.
        let _ = requested_schema;
        Ok((self.__arrow_c_schema__(py)?, PyCapsule::new_with_value(py, FFI_ArrowArray::new(&self.0), c"arrow_array")?))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}
