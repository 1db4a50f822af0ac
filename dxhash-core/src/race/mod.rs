//! The race: weighted rendezvous hashing, which places the keys of a cluster by `names`.
//!
//! Each active node is a *runner*, and all of them are the *field*. In its plain form:
//!
//! ```text
//! for each runner:
//!     score   = draw(the key's hash, the runner's tag)
//!     arrival = -ln(1 - score / 2^32) / weight
//! the ranking is the runners by arrival, and the key's node is the first
//! ```
//!
//! That is a logarithm and a division for every node. The fast routines rest on one idea:
//!
//! 1. Compute for each runner a cheap *estimate*, a vector of runners at a time. But for a common scale, and for small
//!    errors that step 2 allows for, it is a lower bound on the arrival.
//! 2. Take the runner with the least estimate, and compute for it alone a *rival bound* that is never below its arrival.
//! 3. A runner whose estimate is above that bound arrives later for certain. If all are, the winner is known.
//! 4. Otherwise the few that are not, the *rivals*, are compared in the plain form.
//!
//! So an estimate never decides a close race, and every CPU gives the same answer.
//!
//! | file | holds |
//! | --- | --- |
//! | `plain` | exact arrivals, and the exact finishing order |
//! | `field`, `pack` | the runners, as a list and as vectors |
//! | `estimate`, `scan` | steps 1 and 2, and the loop over the runners |
//! | `winner`, `batch` | the first node, of one key and of many |
//! | `leaders`, `shortlist`, `zones` | the first few nodes; the first dozens; the first of each zone |
//! | `choice` | which of those suits a field |
//! | `table`, `memo` | the stored winner of each partition; the first few, once they were asked for |
//!
//! The gains that their comments give are over what would run in a routine's place, on its best case.

mod batch;
mod choice;
mod estimate;
mod field;
mod leaders;
mod memo;
mod pack;
pub(crate) mod plain;
mod scan;
mod shortlist;
mod table;
mod winner;
mod zones;

pub(crate) use choice::Race;
pub(crate) use field::{Entrants, Runner};
pub(crate) use memo::Memo;
pub(crate) use pack::ZONES;
pub(crate) use table::WinnerTable;
