//! The C ABI. The doc comments here become include/dxhash.h, whose opening is in cbindgen.toml.
//!
//! A pointer to one value comes in as an `Option` of a reference or a box, so only slices need
//! unsafe code. "The pointer rules" in SAFETY comments are those at the top of the header.

#![allow(clippy::missing_safety_doc, reason = "the header states the pointer rules once")]
#![allow(non_camel_case_types, reason = "enumerators have their C names")]
// A module of WebAssembly must be small, so it lacks the functions that the Node package does not call.
#![cfg_attr(target_family = "wasm", allow(dead_code, unused_imports, reason = "only those functions use them"))]

// The header lists functions in the order of these modules; blank lines keep rustfmt from sorting them.
mod about;
mod answers;
mod arguments;
mod buffer;
mod options;
mod status;
mod text;

mod dxhash;
mod dxhash_changes;
mod dxhash_lookup;

mod cluster;

mod sync;

mod cluster_lookup;
mod indexes;
mod partitions;

mod assign;

mod plan;

#[cfg(not(target_family = "wasm"))]
mod columns;
#[cfg(not(target_family = "wasm"))]
mod shared;

#[cfg(not(target_family = "wasm"))]
mod balancer;
#[cfg(not(target_family = "wasm"))]
mod lease;
mod loads;

/// cbindgen:ignore
#[cfg(target_family = "wasm")]
mod wasm;
