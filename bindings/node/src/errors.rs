//! From the core's errors to a `code` and a message, of which node/addon.js makes the caller's error.

use dxhash_core::{Error, ErrorKind};
use napi::{Env, Status};

#[cold]
pub(crate) fn throw(env: &Env, error: &Error) -> napi::Error {
    let code = match error.kind() {
        ErrorKind::NoNodes => "ERR_DXHASH_NO_NODES",
        ErrorKind::UnknownNode => "ERR_DXHASH_UNKNOWN_NODE",
        ErrorKind::DuplicateNode => "ERR_DXHASH_DUPLICATE_NODE",
        ErrorKind::InvalidValue => "ERR_DXHASH_INVALID_VALUE",
        ErrorKind::InvalidState => "ERR_DXHASH_INVALID_STATE",
        ErrorKind::OutOfMemory => "ERR_DXHASH_OUT_OF_MEMORY",
        ErrorKind::NotAcquired => "ERR_DXHASH_NOT_ACQUIRED",
        ErrorKind::Overloaded => "ERR_DXHASH_OVERLOADED",
        ErrorKind::UnknownItem => "ERR_DXHASH_UNKNOWN_ITEM",
        _ => "ERR_DXHASH_INTERNAL",
    };
    env.throw_error(&error.to_string(), Some(code))
        .err()
        .unwrap_or_else(|| napi::Error::from_status(Status::PendingException))
}

/// Runs `body`, and throws its error once it has ended.
pub(crate) fn attempt<T>(env: &Env, body: impl FnOnce() -> dxhash_core::Result<T>) -> napi::Result<T> {
    body().map_err(|error| throw(env, &error))
}
