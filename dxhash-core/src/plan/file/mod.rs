//! The plan file: JSON with an item a line. docs/formats.md describes it.

mod read;
mod write;

use super::Plan;
use super::table::LISTS;
use crate::Result;
use crate::json::{self, Leeway};

/// An item may be as long as any key, and version 1 could be saved as UTF-32.
const LEEWAY: Leeway = Leeway { token_bytes: usize::MAX, utf32: true };

/// The field of each list of a row.
const LIST_FIELDS: [&str; LISTS] = ["nodes", "joining", "leaving", "stale", "pin"];

impl Plan {
    /// The plan file, with the rules and all roles. Equal plans have the same bytes, in every language.
    pub fn to_json(&self) -> Result<String> {
        json::written("the plan file", &|out| write::write(out, self))
    }

    /// Loads a plan file, in UTF-8, UTF-16 or UTF-32.
    ///
    /// A file of version 1 has no seed and no rules. Its rows can be read, compared with another such file's, and
    /// [adopted](Self::adopt), but it routes no key.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        fn load(json: &[u8]) -> Result<Plan> {
            read::read(&json::decode(json, LEEWAY)?)
        }
        load(json.as_ref()).map_err(|cause| cause.in_state("cannot load the plan"))
    }
}
