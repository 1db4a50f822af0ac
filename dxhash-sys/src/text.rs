//! Names, zones and addresses on their way in and out.

use std::ffi::c_char;

use dxhash_core::MAX_TEXT_BYTES;

use crate::arguments::bytes;
use crate::status::{Failure, Outcome, invalid};

/// The most bytes in a name, a zone or an address.
pub const DXHASH_MAX_TEXT: usize = 1024;
const _: () = assert!(DXHASH_MAX_TEXT == MAX_TEXT_BYTES);

/// UTF-8 text, or none where `data` is NULL. Text from the library is also NUL-terminated.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct DxHashText {
    pub data: *const c_char,
    pub length: usize,
}

impl DxHashText {
    /// For a text of a `Node` or a name of a `Plan`, which the core keeps with a NUL after it.
    #[inline(always)]
    pub(crate) fn of_node(text: Option<&str>) -> Self {
        Self { data: text.map_or(std::ptr::null(), |text| text.as_ptr().cast()), length: text.map_or(0, str::len) }
    }

    /// # Safety
    /// Unless it is NULL, `data` leads to `length` bytes that do not change during `'a`.
    pub(crate) unsafe fn borrow<'a>(self, name: &'static str) -> Outcome<&'a str> {
        if self.data.is_null() {
            return Err(Failure::Null(name));
        }
        // SAFETY: the caller keeps the same contract.
        let text = unsafe { bytes(self.data.cast(), self.length, name) }?;
        str::from_utf8(text).map_err(|cause| invalid(format_args!("`{name}` is not UTF-8: {cause}")))
    }

    /// For a call that changes a cluster, and so may free the very text that it was given.
    ///
    /// # Safety
    /// Unless it is NULL, `data` leads to `length` bytes.
    pub(crate) unsafe fn copy(self, name: &'static str) -> Outcome<String> {
        // SAFETY: the caller vouches for the bytes, and the borrow ends here.
        let text = unsafe { self.borrow(name) }?;
        let mut copy = String::new();
        copy.try_reserve_exact(text.len())?;
        Ok(copy + text)
    }

    /// # Safety
    /// As for [`Self::copy`].
    pub(crate) unsafe fn copy_if_given(self, name: &'static str) -> Outcome<Option<String>> {
        // SAFETY: the caller keeps the same contract.
        (!self.data.is_null() || self.length > 0).then(|| unsafe { self.copy(name) }).transpose()
    }
}

/// A copy of a name, NUL-terminated.
#[repr(C)]
pub struct DxHashName {
    pub length: usize,
    pub data: [c_char; 1025],
}

impl DxHashName {
    pub(crate) fn new(name: &str) -> Self {
        let mut data = [0; DXHASH_MAX_TEXT + 1];
        for (place, &byte) in data[..name.len()].iter_mut().zip(name.as_bytes()) {
            *place = byte as c_char;
        }
        Self { length: name.len(), data }
    }

    pub(crate) fn as_text(&self) -> DxHashText {
        DxHashText { data: self.data.as_ptr(), length: self.length }
    }
}
