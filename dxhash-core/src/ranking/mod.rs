//! Reading a key's *ranking*: all active nodes, in the order in which the key prefers them.
//!
//! A lookup is its first node, replicas are the first few, and a balancer takes the first that has
//! room. So probing and the race each make a ranking in one place, and push it node by node into a
//! [`Reader`], which breaks off when it has enough. Pushing lets them keep their state in registers.

mod iterator;
mod ranks;
mod reader;
mod readers;
mod scratch;

pub use iterator::Ranking;
pub(crate) use ranks::Ranks;
pub(crate) use reader::{FEW, Flow, NONE, Reader, attempt, found, outcome, until};
pub(crate) use readers::Filling;
pub(crate) use scratch::{Tally, with_scratch};
