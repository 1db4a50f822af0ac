//! Consistent hashing: each key goes to a node, evenly, and few keys move when nodes come and go.
//!
//! [`DxHash`] routes to integer IDs and [`Cluster`] to names. [`Shared`] publishes new versions of
//! either under traffic, and [`Balancer`] bounds the load of each node. A [`Plan`] places the shards of a store.
//!
//! ```
//! use dxhash_core::DxHash;
//!
//! let mut shards = DxHash::new(100)?;
//! let ranking = shards.replicas("user:1234", 2)?;
//! assert_eq!(shards.lookup("user:1234")?, ranking[0]);
//!
//! shards.remove(ranking[0])?;
//! assert_eq!(shards.lookup("user:1234")?, ranking[1]);
//! # Ok::<(), dxhash_core::Error>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

// Each paragraph uses only those below it. README.md, beside this file, follows a key through them.
mod balancer;
mod plan;
mod shared;

mod cluster;
mod dxhash;

mod probe;

mod race;

#[allow(unsafe_code)]
mod cpu;
mod ranking;

mod error;
mod json;
mod key;
mod memory;
mod options;
mod primitives;
mod sort;
mod try_clone;
mod weight;

pub use balancer::{Balancer, Lease, Loads, OwnedLease};
pub use cluster::{Changes, Cluster, MAX_TEXT_BYTES, Move, Node, NodePatch, NodeSpec};
pub use cpu::kernel;
pub use dxhash::DxHash;
pub use error::{Error, ErrorKind, Result};
pub use key::{Digester, Key};
pub use options::{Allocator, BalancerOptions, ClusterOptions, DEFAULT_FACTOR, Layout, Options, Placement, Sequence};
pub use plan::{Item, Plan, PlanMove, PlanNodes, PlanOptions, PlanRow, Step};
pub use ranking::Ranking;
pub use shared::Shared;
pub use try_clone::TryClone;

/// The version of this library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Lets this repository's tests run every kernel, by way of `set_kernel`. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::cpu::Kernel;
    pub use crate::race::plain::delay;
}
