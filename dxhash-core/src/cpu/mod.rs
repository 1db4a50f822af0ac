//! The CPU back ends. All unsafe code of the core is here, and no algorithm.
//!
//! A hot loop elsewhere is written once, generic over a [`Cpu`] and its vectors, the [`Lanes`]. It is
//! compiled for every back end, and [`Kernel`] picks the best of those that the processor supports.
//! A new back end is one file that implements `Lanes`, and one line in `kernel.rs`.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod back_end;
mod crc;
mod kernel;
pub(crate) mod lanes;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod pair;
#[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
pub(crate) mod portable;
mod scalar;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(target_arch = "x86_64")]
mod sse42;

pub(crate) use back_end::{BurstEntry, BurstLookup, Cpu, Entry, Job, SingleLookup, cold_path};
pub(crate) use crc::{Crc, CrcTables};
pub use kernel::{Kernel, kernel};
pub(crate) use lanes::{KeyLanes, Lanes, MAX_LANES};
pub(crate) use scalar::Scalar;
