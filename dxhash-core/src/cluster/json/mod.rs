//! A cluster as JSON that a person can read, diff and edit. docs/formats.md describes it.

mod read;
mod text;
mod write;

use super::Cluster;
use crate::Result;

/// A state is written as the first version that can hold it.
const FIRST_VERSION: u64 = 1;
const VERSION_WITH_PARTITIONS: u64 = 2;

/// The largest JSON state, to read or to write.
const MAX_JSON_BYTES: usize = 256 << 20;

impl Cluster {
    /// The whole state, one node a line, sorted by name. Every language and every later release
    /// can load it.
    pub fn to_json(&self) -> Result<String> {
        write::write(self)
    }

    /// Loads JSON state, in UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        let load = || read::read(&text::decode(json.as_ref())?);
        load().map_err(|cause| cause.in_state("cannot load the JSON state"))
    }
}
