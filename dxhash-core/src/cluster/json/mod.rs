//! A cluster as JSON that a person can read, diff and edit. docs/formats.md describes it.

mod read;
mod write;

use super::{Cluster, MAX_TEXT_BYTES};
use crate::Result;
use crate::json::{self, Leeway};

/// A state is written as the first version that can hold it.
const FIRST_VERSION: u64 = 1;
const VERSION_WITH_PARTITIONS: u64 = 2;

/// The longest token is the longest text, with every byte escaped.
const LEEWAY: Leeway = Leeway { token_bytes: 6 * MAX_TEXT_BYTES + 2, utf32: false };

impl Cluster {
    /// The whole state, one node a line, sorted by name. Every language and every later release
    /// can load it.
    pub fn to_json(&self) -> Result<String> {
        let nodes = self.nodes()?;
        json::written("the JSON state", &|out| write::write_cluster(out, self, &nodes))
    }

    /// Loads JSON state, in UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        let load = || read::read(&json::decode(json.as_ref(), LEEWAY)?);
        load().map_err(|cause| cause.in_state("cannot load the JSON state"))
    }
}
