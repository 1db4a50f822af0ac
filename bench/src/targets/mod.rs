//! The ratios that `make bench` prints.

pub mod bursts;
pub mod c_abi;
pub mod changes;
pub mod clusters;
pub mod crates;
pub mod failures;
mod library;
pub mod maglev;
pub mod plans;
pub mod replicas;
pub mod worst_plans;

use dxhash_bench::row;
