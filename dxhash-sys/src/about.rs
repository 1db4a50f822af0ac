//! Facts about the library.

use std::ffi::c_char;

/// The library's version, such as "1.2.3". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The kernel that runs lookups: "avx512", "avx2", "sse4.2", "neon", "simd128" or "portable". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_kernel() -> *const c_char {
    let names = [c"avx512", c"avx2", c"sse4.2", c"neon", c"simd128", c"portable"];
    let name = names.into_iter().find(|name| name.to_bytes() == dxhash_core::kernel().as_bytes());
    name.unwrap_or_default().as_ptr()
}
