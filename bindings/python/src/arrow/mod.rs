//! Arrow's C data interface: columns of keys come in, and columns of answers go out.

mod chunk;
mod export;
mod import;
mod types;

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dxhash_core::{Error, ErrorKind, Result};

pub(crate) use export::ArrowColumn;
pub(crate) use import::{is_source, route};

/// The answer for a null. No ID or index is as large.
pub(crate) const NULL: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Answers {
    pub rows: Vec<u32>,
    pub has_nulls: bool,
}

#[cold]
fn malformed(cause: impl Display) -> Error {
    Error::new(ErrorKind::InvalidValue, format_args!("the Arrow column is malformed: {cause}"))
}

/// The Arrow crates panic where a struct lacks a pointer that it must have.
fn checked<T>(read: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read)).map_err(|_| malformed("a part of it is missing"))
}
