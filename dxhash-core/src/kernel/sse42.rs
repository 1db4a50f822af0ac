//! The portable lanes with hardware CRC-32C, for x86 CPUs and virtual machines without AVX2.

use super::portable::{KeyLanes, NodeLanes};

super::x86_back_end!(Sse42, ["sse4.2", "popcnt"], KeyLanes = |_| (), NodeLanes = |_| ());
