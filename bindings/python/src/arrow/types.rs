//! Which Arrow types hold keys.

use arrow_schema::DataType;
use arrow_schema::ffi::FFI_ArrowSchema;
use pyo3::exceptions::PyTypeError;

use super::{checked, malformed};
use crate::errors::Outcome;
use crate::items::Item;

/// How a column lays out its keys. Text and binary are alike, since text routes as its bytes.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    Null,
    Items(Item),
    Offsets32,
    Offsets64,
    Views,
}

#[derive(Clone, Copy)]
pub(super) struct ColumnType {
    pub keys: Layout,
    /// The integers that point into the keys, where those are a dictionary.
    pub indices: Option<Item>,
}

impl ColumnType {
    pub fn of(schema: &FFI_ArrowSchema) -> Outcome<Self> {
        if schema.release().is_none() {
            return Err(malformed("its type was released").into());
        }
        let found = checked(|| {
            let keys = layout(schema.dictionary().unwrap_or(schema))?;
            match (schema.dictionary(), layout(schema)?) {
                (None, _) => Ok(Self { keys, indices: None }),
                (Some(values), Layout::Items(item @ Item::Integer { .. })) if values.dictionary().is_none() => {
                    Ok(Self { keys, indices: Some(item) })
                }
                _ => Err(described(schema)),
            }
        })?;
        found.map_err(|found| {
            let advice = if schema.format() == "+s" { " (of a table, pass one column)" } else { "" };
            PyTypeError::new_err(format!("a column must hold integers, strings, binary or UUIDs{advice}, not {found}"))
                .into()
        })
    }
}

/// The error is the name of the type.
fn layout(schema: &FFI_ArrowSchema) -> Result<Layout, String> {
    let integer = |width, signed| Layout::Items(Item::Integer { width, signed, swapped: false });
    let mut data_type = DataType::try_from(schema).map_err(|_| described(schema))?;
    if let DataType::Dictionary(indices, _) = data_type {
        data_type = *indices;
    }
    // An extension may keep anything in integers or bytes: dates, booleans, even pointers.
    match schema.metadata().map_err(|error| error.to_string())?.get("ARROW:extension:name").map(String::as_str) {
        Some("arrow.uuid") if data_type == DataType::FixedSizeBinary(16) => return Ok(Layout::Items(Item::Uuid)),
        None | Some("arrow.json") => {}
        Some(extension) => return Err(format!("the extension type {extension}")),
    }
    Ok(match data_type {
        DataType::Null => Layout::Null,
        DataType::Int8 => integer(1, true),
        DataType::Int16 => integer(2, true),
        DataType::Int32 => integer(4, true),
        DataType::Int64 => integer(8, true),
        DataType::UInt8 => integer(1, false),
        DataType::UInt16 => integer(2, false),
        DataType::UInt32 => integer(4, false),
        DataType::UInt64 => integer(8, false),
        DataType::FixedSizeBinary(width @ 0..) => Layout::Items(Item::Bytes { width: width as usize }),
        DataType::Utf8 | DataType::Binary => Layout::Offsets32,
        DataType::LargeUtf8 | DataType::LargeBinary => Layout::Offsets64,
        DataType::Utf8View | DataType::BinaryView => Layout::Views,
        other => return Err(other.to_string()),
    })
}

fn described(schema: &FFI_ArrowSchema) -> String {
    DataType::try_from(schema).map_or_else(|_| format!("the format {:?}", schema.format()), |found| found.to_string())
}
