//! From C's pointers to checked references and slices.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::slice;

use dxhash_core::{Error, ErrorKind};

use crate::status::{Failure, Outcome, invalid};

/// Names a NULL argument in the failure.
macro_rules! required {
    ($pointer:ident) => {
        $pointer.ok_or($crate::status::Failure::Null(stringify!($pointer)))?
    };
}
pub(crate) use required;

/// A key of any bytes.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct DxHashKey {
    pub data: *const c_void,
    pub length: usize,
}

#[inline(always)]
fn checked<T>(pointer: *const T, count: usize, name: &'static str) -> Outcome<*const T> {
    if count == 0 {
        Ok(std::ptr::dangling())
    } else if pointer.is_null() {
        Err(Failure::Null(name))
    } else if count > isize::MAX as usize / size_of::<T>() || !pointer.is_aligned() {
        Err(unusable(count, name))
    } else {
        Ok(pointer)
    }
}

#[cold]
fn unusable(count: usize, name: &str) -> Failure {
    invalid(format_args!("`{name}` is misaligned, or its length of {count} is more than memory can hold"))
}

/// # Safety
/// Unless it is NULL, `pointer` leads to `count` values that do not change during `'a`.
#[inline(always)]
pub(crate) unsafe fn input<'a, T>(pointer: *const T, count: usize, name: &'static str) -> Outcome<&'a [T]> {
    // SAFETY: the caller vouches for the memory, and `checked` for the rest.
    Ok(unsafe { slice::from_raw_parts(checked(pointer, count, name)?, count) })
}

/// # Safety
/// As for [`input`].
#[inline(always)]
pub(crate) unsafe fn bytes<'a>(pointer: *const c_void, length: usize, name: &'static str) -> Outcome<&'a [u8]> {
    // SAFETY: the caller keeps the same contract.
    unsafe { input(pointer.cast(), length, name) }
}

/// # Safety
/// Unless it is NULL, `pointer` leads to room for `count` values that nothing else uses during `'a`.
#[inline(always)]
pub(crate) unsafe fn output<'a, T>(pointer: *mut T, count: usize) -> Outcome<&'a mut [MaybeUninit<T>]> {
    // SAFETY: the caller vouches for the memory, and `checked` for the rest.
    Ok(unsafe { slice::from_raw_parts_mut(checked(pointer, count, "out")?.cast_mut().cast(), count) })
}

/// Checks every key before any is used, so that a batch fails before it writes.
///
/// # Safety
/// As for [`input`], for `keys` and for each key.
#[inline(always)]
pub(crate) unsafe fn byte_keys<'a>(keys: *const DxHashKey, count: usize) -> Outcome<impl Iterator<Item = &'a [u8]>> {
    // SAFETY: the caller vouches for the array.
    let keys: &'a [DxHashKey] = unsafe { input(keys, count, "keys") }?;
    // SAFETY: the caller vouches for each key.
    let read = |key: &DxHashKey| unsafe { bytes(key.data, key.length, "data") };
    for (position, key) in keys.iter().enumerate() {
        read(key).map_err(|failure| failure.at("keys", position))?;
    }
    Ok(keys.iter().map(|key| {
        // SAFETY: each key was checked above. Only an empty one can be NULL.
        if key.length == 0 { &[] } else { unsafe { slice::from_raw_parts(key.data.cast(), key.length) } }
    }))
}

/// Converts each item of an array, and says which one fails.
pub(crate) fn convert_each<T, U>(
    items: &[T],
    name: &'static str,
    convert: impl Fn(&T) -> Outcome<U>,
) -> Outcome<Vec<U>> {
    let mut converted = Vec::new();
    converted.try_reserve_exact(items.len())?;
    for (position, item) in items.iter().enumerate() {
        converted.push(convert(item).map_err(|failure| failure.at(name, position))?);
    }
    Ok(converted)
}

/// Writes items to an array until either ends, and returns how many.
pub(crate) fn fill<T>(out: &mut [MaybeUninit<T>], items: impl IntoIterator<Item = T>) -> usize {
    out.iter_mut().zip(items).map(|(place, item)| place.write(item)).fold(0, |count, _| count + 1)
}

/// Writes a new handle.
pub(crate) fn hand_over<T>(out: Option<&mut MaybeUninit<Box<T>>>, make: impl FnOnce() -> Outcome<T>) -> Outcome {
    required!(out).write(boxed(make()?)?);
    Ok(())
}

/// Like `Box::new`, which aborts when memory is out.
pub(crate) fn boxed<T>(value: T) -> Outcome<Box<T>> {
    trybox::or_drop(value)
        .map_err(|_| Error::new(ErrorKind::OutOfMemory, format_args!("out of memory for a handle")).into())
}
