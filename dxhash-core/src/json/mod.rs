//! What the two JSON formats share: a cluster's state, and a plan's file.

mod parse;
mod text;
mod values;

use std::io::{self, Write};

pub(crate) use parse::{parse, to_serde};
pub(crate) use text::{Leeway, decode};
pub(crate) use values::{NumberOrText, Str, expecting, seed};

use crate::error::error;
use crate::{Error, Result};

/// The largest file, to read or to write.
const MAX_JSON_BYTES: usize = 256 << 20;

/// Text that stops growing at the limit, or when memory runs out.
///
/// It keeps that failure to itself until the end, since serde would allocate in order to pass it on.
pub(crate) struct Output {
    bytes: Vec<u8>,
    failure: Option<io::ErrorKind>,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_some() {
            return Ok(bytes.len());
        }
        if self.bytes.len() + bytes.len() > MAX_JSON_BYTES {
            self.failure = Some(io::ErrorKind::FileTooLarge);
        } else if self.bytes.try_reserve(bytes.len()).is_err() {
            self.failure = Some(io::ErrorKind::OutOfMemory);
        } else {
            self.bytes.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The text that `write` makes.
pub(crate) fn written(what: &str, write: &dyn Fn(&mut Output) -> io::Result<()>) -> Result<String> {
    let mut out = Output { bytes: Vec::new(), failure: None };
    let passed_on = write(&mut out).err().map(|cause| cause.kind());
    match out.failure.or(passed_on) {
        None => Ok(String::from_utf8(out.bytes).expect("only text was written")),
        Some(io::ErrorKind::FileTooLarge) => Err(error!(InvalidState, "{what} would pass the limit of 256 MiB")),
        Some(_) => Err(Error::OUT_OF_MEMORY),
    }
}
