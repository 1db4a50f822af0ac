//! The portable lanes with hardware CRC-32C, for x86 CPUs and virtual machines without AVX2.

use super::portable::Quad;

super::back_end::detected_back_end!(Sse42, std::arch::is_x86_feature_detected["sse4.2", "popcnt"], crc32c, () = |_| (), Quad, Quad);

#[target_feature(enable = "sse4.2")]
#[inline]
pub(super) fn crc32c(register: u32, r: u32) -> u32 {
    std::arch::x86_64::_mm_crc32_u64(register.into(), r.into()) as u32
}
