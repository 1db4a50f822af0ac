//! Runs the parser, and carries errors into it and out of it.
//!
//! Serde keeps an error as text in a box, and aborts if it cannot allocate that. So a parse holds some memory in
//! reserve, and gives it back just before it reports that memory ran out.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use serde::de;
use serde_json::de::StrRead;

use crate::error::error;
use crate::{Error, ErrorKind, Result, memory};

const RESERVE_BYTES: usize = 4096;

thread_local! {
    /// `None` once memory has run out, and outside a parse. With no destructor, it works while a thread ends.
    static RESERVE: Cell<ManuallyDrop<Option<Vec<u8>>>> = const { Cell::new(ManuallyDrop::new(None)) };
}

fn replace_reserve(next: Option<Vec<u8>>) -> Option<Vec<u8>> {
    ManuallyDrop::into_inner(RESERVE.replace(ManuallyDrop::new(next)))
}

/// Lets `read` read one value, which must be the whole text.
pub(crate) fn parse<'a, T>(
    text: &'a str,
    read: impl FnOnce(&mut serde_json::Deserializer<StrRead<'a>>) -> serde_json::Result<T>,
) -> Result<T> {
    replace_reserve(Some(memory::with_capacity(RESERVE_BYTES)?));
    let mut json = serde_json::Deserializer::from_str(text);
    let parsed = read(&mut json).and_then(|value| json.end().map(|()| value));
    if replace_reserve(None).is_none() {
        return Err(Error::OUT_OF_MEMORY);
    }
    parsed.map_err(from_serde)
}

pub(crate) fn to_serde<E: de::Error>(cause: Error) -> E {
    if cause.kind() == ErrorKind::OutOfMemory {
        replace_reserve(None);
    }
    E::custom(cause)
}

fn from_serde(cause: serde_json::Error) -> Error {
    /// Serde quotes a whole value, and then says what it expected and where. So much of each end is kept.
    const END_CHARS: usize = 200;
    let mut message = cause.to_string();
    let mut middle = message.char_indices().map(|(at, _)| at);
    if let Some((start, end)) = middle.nth(END_CHARS).zip(middle.nth_back(END_CHARS)) {
        message = format!("{}...{}", &message[..start], &message[end..]);
    }
    // Whoever edits the file need not know Rust's types.
    let message = message.replace("expected f64", "expected a number");
    error!(InvalidState, "{}", message.replace("expected u64", "expected a whole number"))
}
