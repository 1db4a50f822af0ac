//! Facts about the library.

use std::ffi::{CString, c_char};
use std::sync::LazyLock;

/// The library's version, such as "1.2.3". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The kernel that runs lookups: "avx512", "avx2", "sse4.2", "neon", "simd128" or "portable". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_kernel() -> *const c_char {
    static NAME: LazyLock<CString> = LazyLock::new(|| CString::new(dxhash_core::kernel()).unwrap_or_default());
    NAME.as_ptr()
}
