//! What the two JSON formats share: a cluster's state, and a plan's file.

mod text;

use std::cell::Cell;
use std::fmt;
use std::io::{self, Write};

use serde::Deserializer;
use serde::de::{self, Visitor};
pub(crate) use text::{Leeway, decode};

use crate::error::error;
use crate::{Error, ErrorKind, Result};

/// The largest file, to read or to write.
const MAX_JSON_BYTES: usize = 256 << 20;

/// Text that stops growing at the limit, or when memory runs out.
pub(crate) struct Output(Vec<u8>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_JSON_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.try_reserve(bytes.len())?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The text that `write` makes.
pub(crate) fn written(what: &str, write: &dyn Fn(&mut Output) -> io::Result<()>) -> Result<String> {
    let mut out = Output(Vec::new());
    write(&mut out).map_err(|cause| match cause.kind() {
        io::ErrorKind::FileTooLarge => error!(InvalidState, "{what} would pass the limit of 256 MiB"),
        _ => Error::OUT_OF_MEMORY,
    })?;
    Ok(String::from_utf8(out.0).expect("only text was written"))
}

thread_local! {
    /// Serde carries an error only as text, so this remembers that one was for lack of memory.
    static OUT_OF_MEMORY: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn to_serde<E: de::Error>(cause: Error) -> E {
    OUT_OF_MEMORY.set(cause.kind() == ErrorKind::OutOfMemory);
    E::custom(if OUT_OF_MEMORY.get() { String::new() } else { cause.to_string() })
}

pub(crate) fn from_serde(cause: serde_json::Error) -> Error {
    /// Serde quotes a whole value, and then says what it expected and where. So much of each end is kept.
    const END_CHARS: usize = 200;
    if OUT_OF_MEMORY.take() {
        return Error::OUT_OF_MEMORY;
    }
    let mut message = cause.to_string();
    let mut middle = message.char_indices().map(|(at, _)| at);
    if let Some((start, end)) = middle.nth(END_CHARS).zip(middle.nth_back(END_CHARS)) {
        message = format!("{}...{}", &message[..start], &message[end..]);
    }
    // Whoever edits the file need not know Rust's types.
    let message = message.replace("expected f64", "expected a number");
    error!(InvalidState, "{}", message.replace("expected u64", "expected a whole number"))
}

/// Defines `expecting`, which every visitor needs.
macro_rules! expecting {
    ($text:literal) => {
        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str($text)
        }
    };
}
pub(crate) use expecting;

pub(crate) fn seed<'de, D: Deserializer<'de>>(json: D) -> Result<u64, D::Error> {
    json.deserialize_any(NumberOrText {
        expected: "a seed from 0 to 2^64-1, as a decimal string or an integer",
        parse: |text| text.parse().ok(),
    })
}

/// Reads a value that a person may write with or without quotes.
pub(crate) struct NumberOrText<T> {
    pub expected: &'static str,
    pub parse: fn(&str) -> Option<T>,
}

impl<T> Visitor<'_> for NumberOrText<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        (self.parse)(&number.to_string()).ok_or_else(|| E::invalid_value(de::Unexpected::Unsigned(number), &self))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        (self.parse)(&number.to_string()).ok_or_else(|| E::invalid_value(de::Unexpected::Signed(number), &self))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        (self.parse)(text).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}
