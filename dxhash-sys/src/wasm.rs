//! What node/wasm needs beside the C ABI: an allocator for arguments, and a way to be called back.

use std::alloc::{Layout, alloc, dealloc};

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), 8).ok()
}

/// Room for `size` bytes, aligned to 8, or NULL.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_alloc(size: usize) -> *mut u8 {
    // SAFETY: the size is not 0.
    layout(size).map_or(std::ptr::null_mut(), |layout| unsafe { alloc(layout) })
}

/// Frees what `dxhash_alloc` gave for this size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_dealloc(pointer: *mut u8, size: usize) {
    if let Some(layout) = layout(size).filter(|_| !pointer.is_null()) {
        // SAFETY: the caller got the pointer for this layout.
        unsafe { dealloc(pointer, layout) }
    }
}

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn callback(first: u32, second: f64);
}

/// The host's `callback` as a `DxHashOnRenumber` or a `DxHashOnChange`, which are alike in WebAssembly.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_host_callback() -> extern "C" fn(usize, u32, u32) {
    extern "C" fn forward(_context: usize, first: u32, second: u32) {
        callback(first, second.into());
    }
    forward
}

/// The same as a `DxHashOnWeight`.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_host_weight_callback() -> extern "C" fn(usize, u32, f64) {
    extern "C" fn forward(_context: usize, id: u32, weight: f64) {
        callback(id, weight);
    }
    forward
}

/// The most items of a plan, so that JavaScript reads no more of a list than the core would refuse.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_plan_most_items() -> usize {
    dxhash_core::Plan::MAX_ITEMS
}
