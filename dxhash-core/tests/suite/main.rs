//! The core's tests, in one program so that they link once.

mod allocators;
mod balancer;
mod changes;
mod clusters;
mod histories;
mod json;
mod kernels;
mod model;
mod partitions;
mod plan_files;
mod plan_values;
mod plans;
mod promises;
mod reference;
mod reloading;
mod shared;
mod sizes;
mod snapshots;
mod sparse;
mod statistics;
mod steps;
mod support;
mod tenants;
mod turnover;
mod user_cases;
mod vectors;
