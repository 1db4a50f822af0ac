//! Consistent hashing: each key goes to a node, evenly, and few keys move when nodes come and go.
//!
//! [`DxHash`] routes to integer IDs and [`Cluster`] to names. [`Shared`] publishes new versions of
//! either under traffic, and [`Balancer`] bounds the load of each node.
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

mod allocator;
mod balancer;
mod cluster;
mod dxhash;
mod error;
#[allow(unsafe_code)]
mod kernel;
mod key;
mod memory;
mod options;
mod primitives;
mod race;
mod router;
mod sequence;
mod shared;
mod slots;
mod weight;

pub use balancer::{Balancer, DEFAULT_FACTOR};
pub use cluster::{Changes, Cluster, Move, Node, NodeSpec};
pub use dxhash::DxHash;
pub use error::{Error, ErrorKind, Result};
pub use kernel::kernel;
pub use key::Key;
pub use options::{Allocator, ClusterOptions, Layout, Options, Placement, Sequence};
pub use shared::{Shared, TryClone};

/// The version of this library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What the bindings, tests and benchmarks of this repository need. Any release may change it,
/// and likewise the methods that are hidden from the documentation.
#[doc(hidden)]
pub mod internal {
    pub use crate::balancer::Loads;
    pub use crate::cluster::{MAX_JSON_BYTES, MAX_TEXT_BYTES};
    pub use crate::kernel::Kernel;
    pub use crate::key::{Digester, for_each_block};
    pub use crate::memory::{collect, copy_str, push, with_capacity, zeroed};
    pub use crate::router::NONE;
}
