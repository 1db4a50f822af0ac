//! The paper's Lookup, which places the keys of a `DxHash`, and of a cluster by `slots`.
//!
//! Nodes sit in the *slots* of an array. Each key has its own *sequence* of *probes*, each a slot
//! and a random *gate*. In its plain form:
//!
//! ```text
//! for each probe of the key's sequence:
//!     if the probe's gate is below its slot's threshold, the slot accepts it and is the key's node
//! if the sequence ends, the active slots race
//! ```
//!
//! An inactive slot has the threshold 0 and rejects every probe, and a slot of weight 1 accepts every one.
//!
//! A mispredicted branch on whether a probe was accepted costs more than several probes. So the fast
//! routines all do spare work to avoid branches. Each may give up on a rare key, which the plain form then answers.
//!
//! | file | holds |
//! | --- | --- |
//! | `array`, `sequence`, `search` | the plain form: the slots, the two sequences, and the loop above |
//! | `forms`, `levels` | the parts of the fast routines: testing a probe, and making one of `nested` |
//! | `single`, `inline`, `loops` | the lookup of one key |
//! | `batch` | the lookup of many |
//! | `leading`, `owners` | the start of a ranking, and all of it |
//! | `choice` | which routines suit an array |
//! | `prober` | the array with its routines, which is what the rest of the crate uses |
//!
//! The gains that their comments give are over what would run in a routine's place, on its best case.

pub(crate) mod array;
mod batch;
mod choice;
mod forms;
mod inline;
mod leading;
mod levels;
mod loops;
mod owners;
mod prober;
mod search;
mod sequence;
mod single;

pub(crate) use owners::Owners;
pub(crate) use prober::Prober;
pub(crate) use sequence::Probes;
