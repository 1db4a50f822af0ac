//! The core's tests, in one program so that they link once.

mod allocators;
mod balancer;
mod clusters;
mod histories;
mod json;
mod kernels;
mod model;
mod partitions;
mod plans;
mod promises;
mod reference;
mod reloading;
mod shared;
mod snapshots;
mod sparse;
mod statistics;
mod support;
mod user_cases;
mod vectors;
