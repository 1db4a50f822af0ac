//! The best runners of the best zones, without reading the ranking.
//!
//! The scan puts each runner's zone in its label, and keeps four estimates a lane. Each step takes the least of
//! them, and then strikes out all of that zone. So the steps are as many as the zones that are asked for, where a
//! ranking would also be read through their other runners. It gains 1.4 to 1.6 times.

use super::estimate::{ByScore, ByTime, Estimate};
use super::field::Field;
use super::pack::{Pack, ZONED_SECTION, ZONES, place_of};
use super::scan::{least_of_lanes, unrolled};
use crate::cpu::{Cpu, Job, Lanes};

/// Fills `out` with the nodes that lead as many zones, and says whether all are certain. The field has that many
/// zones, numbered below [`ZONES`], and at most [`ZONED_SECTION`] runners.
#[inline(always)]
pub(super) fn leaders(field: &Field, h: u64, out: &mut [u32]) -> bool {
    let mut is_certain = false;
    field.kernel.run(ZoneLeaders { field, h, out, is_certain: &mut is_certain });
    is_certain
}

struct ZoneLeaders<'a> {
    field: &'a Field,
    h: u64,
    out: &'a mut [u32],
    is_certain: &'a mut bool,
}

impl Job for ZoneLeaders<'_> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { field: field @ Field { runners, packs, .. }, h, out, is_certain } = self;
        let weight = |runner: usize| runners[runner].weight;
        *is_certain = if field.has_equal_weights() {
            places::<C::Lanes, ByScore>(cpu.proof(), h, packs, runners.len(), weight, out)
        } else {
            places::<C::Lanes, ByTime<2>>(cpu.proof(), h, packs, runners.len(), weight, out)
        };
        if *is_certain {
            for leader in out {
                *leader = runners[*leader as usize].node;
            }
        }
    }
}

/// The same, with places for nodes.
#[inline(always)]
fn places<V: Lanes, E: Estimate>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    weight: impl Fn(usize) -> f64,
    out: &mut [u32],
) -> bool {
    let mut left = least_of_lanes::<V, E, 4, true>(proof, h, packs, len);
    // Whatever a lane did not keep lies beyond its last.
    let unknown = left[3];
    let gone = V::splat(proof, u32::MAX);
    let zone_bits = V::splat(proof, ZONES * ZONED_SECTION as u32);
    for place in out {
        let least = left[0].min(left[1]).min(left[2].min(left[3])).least();
        let leader = place_of(least.first()) % ZONED_SECTION;
        let zone = least.and(zone_bits).replace(zone_bits, gone);
        // If the leader has no zone, `zone` is `gone`, which matches no runner, so only the leader is struck out.
        let mut others = unknown;
        unrolled!(rank < 4, {
            let rest = left[rank].replace(least, gone);
            others = others.min(rest);
            left[rank] = rest.or(left[rank].and(zone_bits).replace(zone, gone));
        });
        if leader >= len || others.at_most(V::splat(proof, E::rival_bound(least.first(), || weight(leader)))) != 0 {
            return false;
        }
        *place = leader as u32;
    }
    true
}
