//! The kinds of value that both formats have. None of them aborts when memory runs out.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use super::to_serde;
use crate::error::try_format;
use crate::memory;

/// Defines `expecting`, which every visitor needs.
macro_rules! expecting {
    ($text:literal) => {
        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str($text)
        }
    };
}
pub(crate) use expecting;

/// A string. It is borrowed from the file, unless it has escapes.
pub(crate) struct Str<'a>(pub Cow<'a, str>);

impl<'de: 'a, 'a> Deserialize<'de> for Str<'a> {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_str(StrVisitor)
    }
}

struct StrVisitor;

impl<'de> Visitor<'de> for StrVisitor {
    type Value = Str<'de>;

    expecting!("a string");

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Str<'de>, E> {
        Ok(Str(Cow::Borrowed(text)))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Str<'de>, E> {
        let copy = memory::copy_str(text).map_err(to_serde)?;
        Ok(Str(Cow::Owned(copy)))
    }
}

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

impl<T> NumberOrText<T> {
    fn parse_number<E: de::Error>(self, number: i128, found: de::Unexpected<'_>) -> Result<T, E> {
        let digits = try_format(format_args!("{number}")).map_err(to_serde)?;
        (self.parse)(&digits).ok_or_else(|| E::invalid_value(found, &self))
    }
}

impl<T> Visitor<'_> for NumberOrText<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.parse_number(number.into(), de::Unexpected::Unsigned(number))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.parse_number(number.into(), de::Unexpected::Signed(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        (self.parse)(text).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}
