//! The portable lanes with hardware CRC-32C, for x86 CPUs and virtual machines without AVX2.

use super::portable::Quad;

super::x86_back_end!(Sse42, ["sse4.2", "popcnt"], () = |_| (), Quad, Quad);
