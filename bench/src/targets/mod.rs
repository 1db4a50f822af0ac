//! The ratios that `make bench` prints.

pub mod c_abi;
pub mod calls;
pub mod clusters;
pub mod crates;
pub mod failures;
pub mod growth;
pub mod partitions;
pub mod plans;
pub mod replicas;
pub mod worst_plans;

use dxhash_bench::row;
