//! From the bytes of a file to text that is safe to hand to the parser.

use std::borrow::Cow;
use std::fmt;

use super::MAX_JSON_BYTES;
use crate::error::error;
use crate::{Result, memory};

/// The formats need four levels. The rest lets a newer version be reported as that.
const MAX_DEPTH: usize = 32;

/// What a format allows.
#[derive(Clone, Copy)]
pub(crate) struct Leeway {
    pub token_bytes: usize,
    pub utf32: bool,
}

pub(crate) fn decode(bytes: &[u8], leeway: Leeway) -> Result<Cow<'_, str>> {
    if bytes.len() > MAX_JSON_BYTES {
        return Err(error!(InvalidState, "it has {} bytes, past the limit of 256 MiB", bytes.len()));
    }
    // JSON starts with an ASCII character, so zero bytes tell the encoding where no mark does.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] | rest @ [1..=0x7f, 0, 0, 0, ..] if leeway.utf32 => {
            from_utf32(rest, u32::from_le_bytes)?.into()
        }
        [0, 0, 0xfe, 0xff, rest @ ..] | rest @ [0, 0, 0, 1..=0x7f, ..] if leeway.utf32 => {
            from_utf32(rest, u32::from_be_bytes)?.into()
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(error!(InvalidState, "it is UTF-32 or not text: save it as UTF-8"));
        }
        [0xff, 0xfe, rest @ ..] | rest @ [_, 0, ..] => from_utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] | rest @ [0, _, ..] => from_utf16(rest, u16::from_be_bytes)?.into(),
        _ => Cow::from(from_utf8(bytes)?.trim_start_matches('\u{feff}')),
    };
    let longest_token = check_shape(text.as_bytes(), leeway.token_bytes)?;
    // The parser copies a token with no check, so this tries first whether there is room.
    std::hint::black_box(memory::with_capacity::<u8>(2 * longest_token)?);
    Ok(text)
}

fn from_utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|cause| {
        let (before, rest) = bytes.split_at(cause.valid_up_to());
        error!(InvalidState, "byte {:#04x} at {} is not UTF-8: save the file as UTF-8", rest[0], place_after(before))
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
        text.push(
            decoded.map_err(|_| error!(InvalidState, "a lone UTF-16 surrogate at {}", place_after(text.as_bytes())))?,
        );
    }
    Ok(text)
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let mut text = String::new();
    for bytes in bytes.chunks(4) {
        text.try_reserve(4)?;
        let decoded = bytes.try_into().ok().map(unit).and_then(char::from_u32);
        text.push(
            decoded.ok_or_else(|| error!(InvalidState, "its UTF-32 is broken at {}", place_after(text.as_bytes())))?,
        );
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
/// numbers that it would misread. Gives the length of the longest token.
fn check_shape(text: &[u8], most_token_bytes: usize) -> Result<usize> {
    let mut longest = 0;
    let mut depth = 0usize;
    let mut token_start = 0;
    let mut in_string = false;
    let mut escaped = false;
    for (at, &byte) in text.iter().enumerate() {
        if !in_string
            && matches!(byte, b',' | b'}' | b']' | b' ' | b'\t' | b'\r' | b'\n')
            && underflows(&text[token_start..at])
        {
            let number = text[token_start..at.min(token_start + 80)].escape_ascii();
            let place = place_after(&text[..token_start]);
            return Err(error!(InvalidState, "the number {number} at {place} is too small to tell from 0"));
        }
        match byte {
            _ if escaped => escaped = false,
            b'"' => in_string = !in_string,
            // The parser reports a string that lacks its closing quote better than this could.
            b'\n' if in_string => break,
            _ if in_string => escaped = byte == b'\\',
            b'[' | b'{' => {
                depth += 1;
                token_start = at + 1;
            }
            b']' | b'}' => {
                depth = depth.saturating_sub(1);
                token_start = at + 1;
            }
            b',' | b':' | b' ' | b'\t' | b'\r' | b'\n' => token_start = at + 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(error!(InvalidState, "it nests more than {MAX_DEPTH} deep at {}", place_after(&text[..at])));
        }
        longest = longest.max(at + 1 - token_start);
        if longest > most_token_bytes {
            let place = place_after(&text[..token_start]);
            return Err(error!(InvalidState, "the value at {place} is too long: a text has at most 1,024 bytes"));
        }
    }
    Ok(longest)
}

/// The place of the byte that follows some text.
fn place_after(text: &[u8]) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let line = 1 + memchr::memchr_iter(b'\n', text).count();
        let line_start = memchr::memrchr(b'\n', text).map_or(0, |newline| newline + 1);
        write!(f, "line {line} column {}", text.len() - line_start + 1)
    })
}
