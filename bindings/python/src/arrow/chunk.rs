//! Routes one Arrow array in place.
//!
//! The interface does not say how long a buffer is, so it is taken to be as long as the array's
//! length and last offset imply. Every other offset, view and index is checked as it is used.

use std::slice;

use arrow_data::ffi::FFI_ArrowArray;
use dxhash_core::{Digester, Result};

use super::types::{ColumnType, Layout};
use super::{Answers, NULL, checked, malformed};
use crate::items::{BLOCK, Item, Items};
use crate::memory::filled;
use crate::router::Router;

/// A dictionary of up to this many keys is routed once, and a larger one for each row.
const ROUTED_DICTIONARY: usize = 1 << 20;

/// Appends an answer for each row. `start` is the position of the first of `answers`.
pub(super) fn route(
    router: &dyn Router,
    column_type: ColumnType,
    array: &FFI_ArrowArray,
    start: usize,
    answers: &mut Answers,
) -> Result<()> {
    let done = answers.rows.len();
    let layout = column_type.indices.map_or(column_type.keys, Layout::Items);
    let chunk = Chunk::new(array, layout, start + done)?;
    answers.rows.try_reserve(chunk.len)?;
    answers.rows.resize(done + chunk.len, 0);
    let rows = &mut answers.rows[done..];
    answers.has_nulls |= chunk.may_have_nulls();
    match (&chunk.keys, column_type.indices) {
        (Keys::Items(indices), Some(_)) => {
            let dictionary = array.dictionary().ok_or_else(|| malformed("it has no dictionary"))?;
            let dictionary = Chunk::new(dictionary, column_type.keys, 0)?;
            answers.has_nulls |= dictionary.may_have_nulls();
            chunk.route_indices(indices, &dictionary, router, rows)
        }
        _ => chunk.route(router, rows),
    }
}

struct Chunk<'a> {
    keys: Keys<'a>,
    len: usize,
    /// A bit for each row, from bit `first_bit` on, which is 0 for a null.
    validity: Option<&'a [u8]>,
    first_bit: usize,
    /// The position of its first row, for messages.
    start: usize,
}

enum Keys<'a> {
    Null,
    Items(Items<'a>),
    Offsets32(&'a [[u8; 4]], &'a [u8]),
    Offsets64(&'a [[u8; 8]], &'a [u8]),
    Views(&'a [[u8; 16]], Vec<&'a [u8]>),
}

/// The bytes of `count` items in a buffer, after `skipped` others.
fn buffer(array: &FFI_ArrowArray, index: usize, width: usize, skipped: usize, count: usize) -> Result<&[u8]> {
    let end = skipped.checked_add(count).and_then(|items| items.checked_mul(width));
    let end = end.filter(|&end| isize::try_from(end).is_ok()).ok_or_else(|| malformed("a size is out of range"))?;
    let start = pointer(array, index)?;
    if count == 0 || width == 0 {
        return Ok(&[]);
    }
    if start.is_null() {
        return Err(malformed("a buffer is missing"));
    }
    // SAFETY: the producer keeps this many bytes there, unchanged, until the array is released.
    Ok(&unsafe { slice::from_raw_parts(start, end) }[skipped * width..])
}

fn pointer(array: &FFI_ArrowArray, index: usize) -> Result<*const u8> {
    if index as isize >= array.num_buffers() as isize {
        return Err(malformed("a buffer is missing"));
    }
    checked(|| array.buffer(index))
}

/// A negative offset becomes one that is beyond any buffer.
#[inline(always)]
fn offset<const N: usize>(bytes: [u8; N]) -> usize {
    let signed = match bytes[..].try_into() {
        Ok(narrow) => i32::from_ne_bytes(narrow).into(),
        Err(_) => i64::from_ne_bytes(bytes[..].try_into().expect("an offset has 4 or 8 bytes")),
    };
    usize::try_from(signed as u64).unwrap_or(usize::MAX)
}

fn offsets_and_bytes<const N: usize>(array: &FFI_ArrowArray) -> Result<(&[[u8; N]], &[u8])> {
    let offsets = buffer(array, 1, N, array.offset(), array.len() + 1)?.as_chunks().0;
    Ok((offsets, buffer(array, 2, 1, 0, offset(offsets[array.len()]))?))
}

/// The buffers that views point into. The last buffer of all has their sizes.
fn view_buffers(array: &FFI_ArrowArray) -> Result<Vec<&[u8]>> {
    let count = array.num_buffers().checked_sub(3).ok_or_else(|| malformed("a buffer is missing"))?;
    let sizes = buffer(array, count + 2, 8, 0, count)?.as_chunks::<8>().0;
    let mut buffers = filled(count, &[][..])?;
    for (index, place) in buffers.iter_mut().enumerate() {
        *place = buffer(array, index + 2, 1, 0, offset(sizes[index]))?;
    }
    Ok(buffers)
}

impl<'a> Chunk<'a> {
    fn new(array: &'a FFI_ArrowArray, layout: Layout, start: usize) -> Result<Self> {
        let len = array.len();
        let skipped = array.offset();
        if array.is_released() {
            return Err(malformed("it was released"));
        }
        if len.checked_add(skipped).is_none_or(|end| isize::try_from(end).is_err()) {
            return Err(malformed("its length or offset is out of range"));
        }
        let packed = |item: Item| {
            let items = Items::packed(item, buffer(array, 1, item.width(), skipped, len)?, len);
            items.ok_or_else(|| malformed("a buffer is too short"))
        };
        let keys = match layout {
            _ if len == 0 => Keys::Null,
            Layout::Null => Keys::Null,
            Layout::Items(item) => Keys::Items(packed(item)?),
            Layout::Offsets32 => offsets_and_bytes(array).map(|(offsets, bytes)| Keys::Offsets32(offsets, bytes))?,
            Layout::Offsets64 => offsets_and_bytes(array).map(|(offsets, bytes)| Keys::Offsets64(offsets, bytes))?,
            Layout::Views => Keys::Views(buffer(array, 1, 16, skipped, len)?.as_chunks().0, view_buffers(array)?),
        };
        let has_bits = match array.null_count_opt() {
            _ if matches!(keys, Keys::Null) => false,
            Some(nulls) => nulls > 0,
            None => !pointer(array, 0)?.is_null(),
        };
        let validity = has_bits.then(|| buffer(array, 0, 1, 0, (skipped + len).div_ceil(8))).transpose()?;
        Ok(Self { keys, len, validity, first_bit: skipped, start })
    }

    fn may_have_nulls(&self) -> bool {
        self.validity.is_some() || (matches!(self.keys, Keys::Null) && self.len > 0)
    }

    #[inline(always)]
    fn is_null(&self, row: usize) -> bool {
        let bit = self.first_bit + row;
        self.validity.map_or(matches!(self.keys, Keys::Null), |bits| bits[bit / 8] >> (bit % 8) & 1 == 0)
    }

    fn route(&self, router: &dyn Router, answers: &mut [u32]) -> Result<()> {
        if let Keys::Items(items) = &self.keys {
            items.route(router, answers)?;
        } else {
            let mut digests = [0; BLOCK];
            for (block, answers) in answers.chunks_mut(BLOCK).enumerate() {
                let digests = &mut digests[..answers.len()];
                self.digest(router.digester(), block * BLOCK, digests)?;
                router.route(digests, answers)?;
            }
        }
        if self.may_have_nulls() {
            for (row, answer) in answers.iter_mut().enumerate() {
                *answer |= if self.is_null(row) { NULL } else { 0 };
            }
        }
        Ok(())
    }

    fn route_indices(
        &self,
        indices: &Items,
        dictionary: &Self,
        router: &dyn Router,
        answers: &mut [u32],
    ) -> Result<()> {
        let routed_once = dictionary.len <= self.len.min(ROUTED_DICTIONARY);
        let mut table = Vec::new();
        if routed_once {
            table = filled(dictionary.len, 0)?;
            dictionary.route(router, &mut table)?;
        }
        let digester = router.digester();
        let mut entries = [0; BLOCK];
        let mut digests = [0; BLOCK];
        for (first, answers) in (0..).step_by(BLOCK).zip(answers.chunks_mut(BLOCK)) {
            let entries = &mut entries[..answers.len()];
            let digests = &mut digests[..answers.len()];
            indices.digest(digester, first, entries);
            for (row, entry) in (first..).zip(&mut *entries) {
                if self.is_null(row) {
                    *entry = u64::MAX;
                } else if *entry >= dictionary.len as u64 {
                    return Err(self.out_of_bounds(row));
                }
            }
            if routed_once {
                for (answer, &entry) in answers.iter_mut().zip(&*entries) {
                    *answer = table.get(entry as usize).copied().unwrap_or(NULL);
                }
                continue;
            }
            let has_key = |entry: u64| entry != u64::MAX && !dictionary.is_null(entry as usize);
            for (digest, &entry) in digests.iter_mut().zip(&*entries).filter(|(_, entry)| has_key(**entry)) {
                dictionary.digest(digester, entry as usize, slice::from_mut(digest))?;
            }
            router.route(digests, answers)?;
            for (answer, &entry) in answers.iter_mut().zip(&*entries) {
                if !has_key(entry) {
                    *answer = NULL;
                }
            }
        }
        Ok(())
    }

    /// Fills in the digests of the rows from `first` on. Those of nulls mean nothing.
    fn digest(&self, digester: Digester, first: usize, digests: &mut [u64]) -> Result<()> {
        match &self.keys {
            Keys::Null => {}
            Keys::Items(items) => items.digest(digester, first, digests),
            Keys::Offsets32(offsets, bytes) => {
                self.each(digester, first, digests, between(&offsets[first..], bytes))?
            }
            Keys::Offsets64(offsets, bytes) => {
                self.each(digester, first, digests, between(&offsets[first..], bytes))?
            }
            Keys::Views(views, buffers) => {
                self.each(digester, first, digests, views[first..].iter().map(|view| viewed(view, buffers)))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn each(
        &self,
        digester: Digester,
        first: usize,
        digests: &mut [u64],
        keys: impl Iterator<Item = Option<&'a [u8]>>,
    ) -> Result<()> {
        for (row, (digest, key)) in digests.iter_mut().zip(keys).enumerate() {
            match key {
                Some(key) => *digest = digester.digest(key),
                // Anything may lie under a null.
                None if self.is_null(first + row) => {}
                None => return Err(self.out_of_bounds(first + row)),
            }
        }
        Ok(())
    }

    #[cold]
    fn out_of_bounds(&self, row: usize) -> dxhash_core::Error {
        malformed(format_args!("the key at position {} is out of bounds", self.start + row))
    }
}

#[inline(always)]
fn between<'a, const N: usize>(offsets: &'a [[u8; N]], bytes: &'a [u8]) -> impl Iterator<Item = Option<&'a [u8]>> {
    offsets.iter().zip(&offsets[1..]).map(|(&start, &end)| bytes.get(offset(start)..offset(end)))
}

/// A view holds its length, and then up to 12 bytes, or else a prefix, a buffer's number and an offset.
#[inline(always)]
fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let field = |index: usize| offset(view.as_chunks::<4>().0[index]);
    match field(0) {
        len @ ..=12 => Some(&view[4..4 + len]),
        len => buffers.get(field(2))?.get(field(3)..)?.get(..len),
    }
}
