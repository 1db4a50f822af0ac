//! The one boundary at which errors and panics become a status and a message.

use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dxhash_core::{Error, ErrorKind};

/// How a call ended. Later releases may add failures.
#[repr(C)]
#[derive(Clone, Copy, PartialEq)]
pub enum DxHashStatus {
    DXHASH_OK = 0,
    /// No node is active, or all that are were excluded or refused, or a plan's step must wait.
    DXHASH_NO_NODES = 1,
    /// No node has that ID or name.
    DXHASH_UNKNOWN_NODE = 2,
    /// A node has that ID or name already.
    DXHASH_DUPLICATE_NODE = 3,
    /// An argument breaks a rule or passes a limit.
    DXHASH_INVALID_VALUE = 4,
    /// A snapshot, JSON state or plan file is damaged, inconsistent, too large or too new.
    DXHASH_INVALID_STATE = 5,
    /// An allocation failed.
    DXHASH_OUT_OF_MEMORY = 6,
    /// A release has no matching acquire.
    DXHASH_NOT_ACQUIRED = 7,
    /// A pointer that is needed is NULL.
    DXHASH_NULL_POINTER = 8,
    /// The callback of an update returned false. The message includes its first failure, if it had one.
    DXHASH_CANCELLED = 9,
    /// A bug in dxhash. Free the handle, and please report the message.
    DXHASH_INTERNAL = 10,
    /// Every node that could take the key is at its `max_load`.
    DXHASH_OVERLOADED = 11,
    /// A plan has no such item.
    DXHASH_UNKNOWN_ITEM = 12,
}

pub(crate) enum Failure {
    Core(Error),
    Null(&'static str),
    NullField {
        array: &'static str,
        position: usize,
        field: &'static str,
    },
    #[cfg(not(target_family = "wasm"))]
    Cancelled {
        had_failure: bool,
    },
    NoneAccepted,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

impl From<std::collections::TryReserveError> for Failure {
    fn from(error: std::collections::TryReserveError) -> Self {
        Self::Core(error.into())
    }
}

impl Failure {
    /// Says which item of an array is at fault.
    #[cold]
    pub(crate) fn at(self, array: &'static str, position: usize) -> Self {
        match self {
            Self::Null(field) => Self::NullField { array, position, field },
            Self::Core(error) if error.kind() != ErrorKind::OutOfMemory => {
                Error::new(error.kind(), format_args!("{array}[{position}]: {error}")).into()
            }
            _ => self,
        }
    }
}

/// cbindgen:ignore
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) fn invalid(message: std::fmt::Arguments<'_>) -> Failure {
    Error::new(ErrorKind::InvalidValue, message).into()
}

const MESSAGE_BYTES: usize = 1024;

// None has a destructor or allocates, so all work while a thread ends or memory is out.
thread_local! {
    static STATUS: Cell<DxHashStatus> = const { Cell::new(DxHashStatus::DXHASH_OK) };
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
    /// Whether the next failure is the first within the callback of an update.
    static AWAITING_FIRST: Cell<bool> = const { Cell::new(false) };
    static FIRST_MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// Runs the callback of an update, and notes its first failure: later ones are often only its effects.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn unless_cancelled(callback: impl FnOnce() -> bool) -> Outcome {
    AWAITING_FIRST.set(true);
    let accepted = callback();
    let had_failure = !AWAITING_FIRST.replace(false);
    if accepted { Ok(()) } else { Err(Failure::Cancelled { had_failure }) }
}

fn record(status: DxHashStatus, message: &dyn Display) {
    let mut bytes = [0; MESSAGE_BYTES];
    if write!(&mut bytes[..MESSAGE_BYTES - 1], "{message}").is_err() {
        // Cut short, and so perhaps within a character.
        let whole = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().len());
        bytes[whole.min(MESSAGE_BYTES - 1)] = 0;
    }
    STATUS.set(status);
    MESSAGE.set(bytes);
    if AWAITING_FIRST.replace(false) {
        FIRST_MESSAGE.set(bytes);
    }
}

#[cold]
#[inline(never)]
fn record_failure(failure: Failure) {
    use DxHashStatus::*;
    match failure {
        Failure::Null(name) => record(DXHASH_NULL_POINTER, &format_args!("`{name}` must not be NULL")),
        Failure::NullField { array, position, field } => {
            record(DXHASH_NULL_POINTER, &format_args!("`{array}[{position}].{field}` must not be NULL"))
        }
        #[cfg(not(target_family = "wasm"))]
        Failure::Cancelled { had_failure: false } => record(DXHASH_CANCELLED, &"the callback cancelled the update"),
        #[cfg(not(target_family = "wasm"))]
        Failure::Cancelled { had_failure: true } => {
            let bytes = FIRST_MESSAGE.get();
            let first =
                std::ffi::CStr::from_bytes_until_nul(&bytes).ok().and_then(|first| first.to_str().ok()).unwrap_or("");
            record(DXHASH_CANCELLED, &format_args!("the callback cancelled the update, after this failure: {first}"))
        }
        Failure::NoneAccepted => record(DXHASH_NO_NODES, &"no active node was accepted"),
        Failure::Core(error) => {
            let status = match error.kind() {
                ErrorKind::NoNodes => DXHASH_NO_NODES,
                ErrorKind::UnknownNode => DXHASH_UNKNOWN_NODE,
                ErrorKind::DuplicateNode => DXHASH_DUPLICATE_NODE,
                ErrorKind::InvalidValue => DXHASH_INVALID_VALUE,
                ErrorKind::InvalidState => DXHASH_INVALID_STATE,
                ErrorKind::OutOfMemory => DXHASH_OUT_OF_MEMORY,
                ErrorKind::NotAcquired => DXHASH_NOT_ACQUIRED,
                ErrorKind::Overloaded => DXHASH_OVERLOADED,
                ErrorKind::UnknownItem => DXHASH_UNKNOWN_ITEM,
                _ => DXHASH_INTERNAL,
            };
            record(status, &error);
        }
    }
}

#[cold]
#[inline(never)]
fn record_panic(panic: Box<dyn std::any::Any + Send>) {
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    record(DxHashStatus::DXHASH_INTERNAL, &format_args!("internal error: {}", cause.unwrap_or("a panic")));
}

/// Runs the body of a function that returns its answer, or else `fallback`.
#[inline(always)]
pub(crate) fn answer<T>(fallback: T, body: impl FnOnce() -> Outcome<T>) -> T {
    match catch_unwind(AssertUnwindSafe(|| body().map_err(record_failure))) {
        Ok(Ok(answer)) => return answer,
        Ok(Err(())) => {}
        Err(panic) => record_panic(panic),
    }
    fallback
}

/// Runs the body of a function that returns a status.
#[inline(always)]
pub(crate) fn status(body: impl FnOnce() -> Outcome) -> DxHashStatus {
    if answer(false, || body().map(|()| true)) { DxHashStatus::DXHASH_OK } else { STATUS.get() }
}

/// The status of this thread's latest failure, or DXHASH_OK if it has had none.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_last_status() -> DxHashStatus {
    STATUS.get()
}

/// The message of this thread's latest failure, in UTF-8, or "". The thread's next failure
/// overwrites it, and it ends with the thread.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_last_message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}
