//! The addon behind the Node package. It is private: the classes in node/ check every type,
//! so a `u32` here has not wrapped. node/backend.d.ts declares these functions.

// napi registers no function in a test build, which would leave all of them dead.
#![cfg(not(test))]

mod balancer;
mod cluster;
mod dxhash;
mod errors;
mod instances;
mod plan;
mod quick;
mod routing;
mod stage;

use napi_derive::napi;

/// A typed array to fill. It is private to node/, and no other argument overlaps it.
type Out<'a, T> = &'a mut [T];

#[napi(catch_unwind)]
pub fn kernel() -> &'static str {
    dxhash_core::kernel()
}

#[napi(catch_unwind)]
pub fn version() -> &'static str {
    dxhash_core::VERSION
}
