//! From the bytes of a file to text that is safe to hand to the parser.

use std::borrow::Cow;
use std::fmt;

use super::MAX_JSON_BYTES;
use crate::Result;
use crate::cluster::MAX_TEXT_BYTES;
use crate::error::error;

/// The format needs four levels. The rest lets a newer version be reported as that.
const MAX_DEPTH: usize = 32;
/// The longest text with every byte escaped. It bounds what the parser allocates for one token.
const MAX_TOKEN_BYTES: usize = 6 * MAX_TEXT_BYTES + 2;

pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if bytes.len() > MAX_JSON_BYTES {
        return Err(error!(InvalidState, "it has {} bytes, past the limit of 256 MiB", bytes.len()));
    }
    // JSON starts with an ASCII character, so zero bytes tell the encoding where no mark does.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(error!(InvalidState, "it is UTF-32 or not text: save it as UTF-8"));
        }
        [0xff, 0xfe, rest @ ..] | rest @ [_, 0, ..] => from_utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] | rest @ [0, _, ..] => from_utf16(rest, u16::from_be_bytes)?.into(),
        _ => Cow::from(from_utf8(bytes)?.trim_start_matches('\u{feff}')),
    };
    check_shape(text.as_bytes())?;
    Ok(text)
}

fn from_utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|cause| {
        let (before, rest) = bytes.split_at(cause.valid_up_to());
        error!(InvalidState, "byte {:#04x} at {} is not UTF-8: save the file as UTF-8", rest[0], After(before))
    })
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (units, odd_byte) = bytes.as_chunks();
    if !odd_byte.is_empty() {
        return Err(error!(InvalidState, "it is UTF-16 with an odd number of bytes, so it is cut short"));
    }
    let mut text = String::new();
    for decoded in char::decode_utf16(units.iter().copied().map(unit)) {
        text.try_reserve(4)?;
        text.push(decoded.map_err(|_| error!(InvalidState, "a lone UTF-16 surrogate at {}", After(text.as_bytes())))?);
    }
    Ok(text)
}

/// Whether a token is a number that is not 0 but would be read as 0, and so drain its node.
fn underflows(token: &[u8]) -> bool {
    let mut digits = token.iter().take_while(|byte| matches!(byte, b'-' | b'.' | b'0'..=b'9'));
    digits.any(|digit| matches!(digit, b'1'..=b'9'))
        && str::from_utf8(token).is_ok_and(|text| serde_json::from_str(text).ok() == Some(0.0))
}

/// Refuses deep nesting and long tokens, for which the parser would allocate without a check, and
/// numbers that it would misread.
fn check_shape(text: &[u8]) -> Result<()> {
    let (mut depth, mut token_start, mut in_string, mut escaped) = (0usize, 0, false, false);
    for (at, &byte) in text.iter().enumerate() {
        if !in_string
            && matches!(byte, b',' | b'}' | b']' | b' ' | b'\t' | b'\r' | b'\n')
            && underflows(&text[token_start..at])
        {
            let (number, place) = (text[token_start..at].escape_ascii(), After(&text[..token_start]));
            return Err(error!(InvalidState, "the number {number} at {place} is too small to tell from 0"));
        }
        match byte {
            _ if escaped => escaped = false,
            b'"' => in_string = !in_string,
            // The parser reports a string that lacks its closing quote better than this could.
            b'\n' if in_string => return Ok(()),
            _ if in_string => escaped = byte == b'\\',
            b'[' | b'{' => (depth, token_start) = (depth + 1, at + 1),
            b']' | b'}' => (depth, token_start) = (depth.saturating_sub(1), at + 1),
            b',' | b':' | b' ' | b'\t' | b'\r' | b'\n' => token_start = at + 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(error!(InvalidState, "it nests more than {MAX_DEPTH} deep at {}", After(&text[..at])));
        }
        if at + 1 - token_start > MAX_TOKEN_BYTES {
            let place = After(&text[..token_start]);
            return Err(error!(InvalidState, "the value at {place} is too long: a text has at most 1,024 bytes"));
        }
    }
    Ok(())
}

/// The place of the byte that follows some text.
struct After<'a>(&'a [u8]);

impl fmt::Display for After<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = 1 + memchr::memchr_iter(b'\n', self.0).count();
        let line_start = memchr::memrchr(b'\n', self.0).map_or(0, |newline| newline + 1);
        write!(f, "line {line} column {}", self.0.len() - line_start + 1)
    }
}
