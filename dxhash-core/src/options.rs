//! The choices made when a `DxHash`, a `Cluster` or a `Balancer` is built.

use std::fmt;
use std::str::FromStr;

use crate::error::{Quoted, error};
use crate::{Error, Result};

/// Defines an option with its names, for text, and its numbers, for snapshots and C.
macro_rules! choice {
    ($(#[$doc:meta])* $type:ident, $what:literal {
        $($(#[$variant_doc:meta])* $variant:ident = $code:literal, $name:literal;)+
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_doc])* $variant = $code,)+
        }

        impl $type {
            /// The name that every language uses for this choice.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        /// From the number that the C ABI and snapshots use.
        impl TryFrom<u32> for $type {
            type Error = Error;

            fn try_from(code: u32) -> Result<Self> {
                match code {
                    $($code => Ok(Self::$variant),)+
                    _ => Err(unknown($what, code, &[$(concat!($code, " (", $name, ")")),+])),
                }
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(unknown($what, Quoted(name), &[$(concat!('"', $name, '"')),+])),
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}

fn unknown(what: &str, given: impl fmt::Display, choices: &[&str]) -> Error {
    error!(InvalidValue, "unknown {what} {given}: use {}", choices.join(" or "))
}

choice! {
    /// The order in which a key probes the slots.
    Sequence, "sequence" {
        /// Answers do not depend on the capacity, so scaling moves no key.
        #[default]
        Nested = 0, "nested";
        /// The paper's. It has the fastest single lookup, but scaling moves half of all keys.
        Crc32c = 1, "crc32c";
    }
}

choice! {
    /// How an array without fractional weights is stored. It never changes an answer.
    Layout, "layout" {
        /// A bit a slot: the paper's DH-b.
        #[default]
        Bits = 0, "bits";
        /// A byte a slot: the paper's DH-B.
        Bytes = 1, "bytes";
    }
}

choice! {
    /// Which ID a new node gets.
    Allocator, "allocator" {
        /// The lowest free ID.
        #[default]
        Lowest = 0, "lowest";
        /// The ID that has been free for longest: the paper's IQueue.
        Queue = 1, "queue";
        /// The first free ID in a fixed key's sequence: the paper's AddNode_2.
        Probe = 2, "probe";
    }
}

choice! {
    /// How a cluster's names get their keys.
    Placement, "placement" {
        /// Rendezvous hashing: answers depend on the names and weights alone.
        #[default]
        Names = 0, "names";
        /// DxHash: lookups take constant time, and routers must share the stored state.
        Slots = 1, "slots";
    }
}

/// How to build a [`DxHash`](crate::DxHash). Start from `Options::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Selects one of 2^64 mappings. It must be 0 with [`Sequence::Crc32c`].
    pub seed: u64,
    /// The order in which a key probes the slots.
    pub sequence: Sequence,
    /// A power of two up to 2^30; by default the smallest that holds the nodes.
    pub capacity: Option<u32>,
    /// How the array is stored.
    pub layout: Layout,
    /// Which ID a new node gets.
    pub allocator: Allocator,
}

/// How to build a [`Cluster`](crate::Cluster). Start from `ClusterOptions::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClusterOptions {
    /// How names get their keys.
    pub placement: Placement,
    /// Selects one of 2^64 mappings.
    pub seed: u64,
    /// Whether only the part of a key in braces is hashed, as in Redis Cluster.
    pub hash_tags: bool,
    /// From 1 to 2^20: keys fall into this many partitions, and each partition has a ranking. A
    /// lookup then takes constant time with either placement.
    pub partitions: Option<u32>,
}

/// The usual bound: a node may carry a quarter more than its share.
pub const DEFAULT_FACTOR: f64 = 1.25;

/// How a [`Balancer`](crate::Balancer) bounds loads. Start from `BalancerOptions::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BalancerOptions {
    /// Finite and at least 1. It bounds a node's load as a multiple of its share.
    pub factor: f64,
    /// A load that any node may reach, so that keys stay with their nodes while traffic is light.
    pub min_load: u64,
    /// A load that no node may pass: at least 1, and at least `min_load`.
    pub max_load: Option<u64>,
}

impl Default for BalancerOptions {
    fn default() -> Self {
        Self { factor: DEFAULT_FACTOR, min_load: 0, max_load: None }
    }
}

/// Gives each field a method of its name that sets it, since the structs may grow.
macro_rules! setters {
    ($type:ident { $($field:ident: $value:ty),+ }) => {
        impl $type {
            $(
                #[doc = concat!("These options with another `", stringify!($field), "`.")]
                #[must_use]
                pub fn $field(mut self, $field: $value) -> Self {
                    self.$field = $field.into();
                    self
                }
            )+
        }
    };
}

setters!(Options { seed: u64, sequence: Sequence, capacity: u32, layout: Layout, allocator: Allocator });
setters!(ClusterOptions { placement: Placement, seed: u64, hash_tags: bool, partitions: u32 });
setters!(BalancerOptions { factor: f64, min_load: u64, max_load: u64 });
