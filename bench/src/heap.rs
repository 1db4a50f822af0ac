//! Counts the bytes that are allocated, so that every contender's memory is measured alike.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static LIVE: Cell<isize> = const { Cell::new(0) });
thread_local!(static PEAK: Cell<isize> = const { Cell::new(0) });

struct Counted;

/// What glibc takes for a request: a word of header, in steps of 16 bytes, and at least 32.
fn count(size: usize, sign: isize) {
    LIVE.set(LIVE.get() + sign * (size + 8).next_multiple_of(16).max(32) as isize);
    PEAK.set(PEAK.get().max(LIVE.get()));
}

// SAFETY: it passes every call on to the system allocator.
unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), -1);
        count(size, 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), -1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counted = Counted;

/// What `build` makes, and the heap bytes that it holds.
pub fn measured<T>(build: impl FnOnce() -> T) -> (T, f64) {
    let before = LIVE.get();
    let built = build();
    (built, (LIVE.get() - before) as f64)
}

/// What `work` gives, and the most heap bytes that it held at once.
pub fn peak<T>(work: impl FnOnce() -> T) -> (T, isize) {
    let before = LIVE.get();
    PEAK.set(before);
    (work(), PEAK.get() - before)
}
