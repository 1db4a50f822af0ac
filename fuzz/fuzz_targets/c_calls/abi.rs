//! dxhash.h, as build.rs translates it, and ways to make and read its values.

#[allow(dead_code, reason = "the fuzzer does not use all of the header")]
mod header {
    use std::ffi::c_void;

    include!(concat!(env!("OUT_DIR"), "/dxhash.rs"));
}

pub use header::*;

/// # Safety
/// The array is alive, or its count is 0.
pub unsafe fn read_array<T: Copy>(start: *const T, count: usize) -> Vec<T> {
    // SAFETY: the caller vouches for it.
    (0..count).map(|at| unsafe { *start.add(at) }).collect()
}

impl DxHashText {
    pub const NONE: Self = Self { data: std::ptr::null(), length: 0 };

    pub fn of(text: &str) -> Self {
        Self { data: text.as_ptr(), length: text.len() }
    }

    /// # Safety
    /// The bytes are alive.
    pub unsafe fn read(self) -> Option<String> {
        if self.data.is_null() {
            return None;
        }
        // SAFETY: the caller vouches for them.
        let bytes = unsafe { std::slice::from_raw_parts(self.data, self.length) };
        Some(String::from_utf8(bytes.into()).unwrap())
    }
}
