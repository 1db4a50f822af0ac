//! The one error type.

use std::borrow::Cow;
use std::fmt;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The call changed nothing, and the message names the value and the rule.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: Cow<'static, str>,
}

/// The class of an [`Error`]. Classes are stable; the wording of messages is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No node is active, or a plan's next step waits for one that is down.
    NoNodes,
    /// No node has that ID or name.
    UnknownNode,
    /// A node has that ID or name already.
    DuplicateNode,
    /// An argument breaks a rule or passes a limit.
    InvalidValue,
    /// A snapshot, JSON state or plan file is damaged, inconsistent, too large or too new.
    InvalidState,
    /// An allocation failed.
    OutOfMemory,
    /// A release has no matching acquire.
    NotAcquired,
    /// Every node that could take the key is at its `max_load`.
    Overloaded,
    /// A plan has no such item.
    UnknownItem,
}

impl Error {
    // Constants, because neither failure may allocate.
    pub(crate) const NO_NODES: Self = Self {
        kind: ErrorKind::NoNodes,
        message: Cow::Borrowed("no node is active: add one, or bring one back, before a lookup"),
    };
    pub(crate) const OUT_OF_MEMORY: Self = Self {
        kind: ErrorKind::OutOfMemory,
        message: Cow::Borrowed("out of memory: the call needs more than could be allocated"),
    };

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// An error of a binding or another layer above this crate.
    #[cold]
    pub fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        let message = match try_format(message) {
            Ok(message) => Cow::Owned(message),
            Err(_) => Cow::Borrowed("the call failed, and no memory is left to say why"),
        };
        Self { kind, message }
    }

    /// Says which node is at fault.
    pub(crate) fn about(self, node: impl fmt::Display) -> Self {
        match self.kind {
            ErrorKind::OutOfMemory => self,
            kind => Self::new(kind, format_args!("{node}: {self}")),
        }
    }

    /// Blames stored state for a value that was read from it.
    pub(crate) fn in_state(self, place: impl fmt::Display) -> Self {
        match self.kind {
            ErrorKind::OutOfMemory => self,
            _ => Self::new(ErrorKind::InvalidState, format_args!("{place}: {self}")),
        }
    }
}

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OUT_OF_MEMORY
    }
}

/// What `format!` gives, or an error where that would abort.
pub(crate) fn try_format(text: fmt::Arguments<'_>) -> Result<String> {
    struct Growing(String);

    impl fmt::Write for Growing {
        fn write_str(&mut self, piece: &str) -> fmt::Result {
            self.0.try_reserve(piece.len()).map_err(|_| fmt::Error)?;
            self.0.push_str(piece);
            Ok(())
        }
    }

    let mut formatted = Growing(String::new());
    fmt::write(&mut formatted, text).map_err(|_| Error::OUT_OF_MEMORY)?;
    Ok(formatted.0)
}

/// Builds an [`Error`] from its kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}
pub(crate) use error;

/// Shows a caller's text in a message, cut short if it is long.
pub(crate) struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.char_indices().nth(80) {
            Some((cut, _)) => write!(f, "{:?}...", &self.0[..cut]),
            None => write!(f, "{:?}", self.0),
        }
    }
}
