//! The rules for weights, and the thresholds that stand for them in a slot array.

use crate::Result;
use crate::error::error;

/// The threshold of weight 1, which accepts every gate.
pub(crate) const FULL: u32 = 1 << 31;
pub(crate) const MIN_WEIGHT: f64 = 1e-9;
pub(crate) const MIN_THRESHOLD: u32 = threshold(MIN_WEIGHT);
const MAX_NODE_WEIGHT: f64 = 1e15;

pub(crate) const fn threshold(weight: f64) -> u32 {
    (weight * FULL as f64 + 0.5) as u32
}

/// The threshold of a slot's weight that a caller gave.
pub(crate) fn checked_threshold(weight: f64) -> Result<u32> {
    checked(weight, 1.0).map(threshold)
}

/// The weight of a named node that a caller gave.
pub(crate) fn checked_node_weight(weight: f64) -> Result<f64> {
    checked(weight, MAX_NODE_WEIGHT)
}

fn checked(weight: f64, max: f64) -> Result<f64> {
    if weight == 0.0 {
        // Drops the sign of -0.0, which would show in fingerprints and JSON.
        Ok(0.0)
    } else if (MIN_WEIGHT..=max).contains(&weight) {
        Ok(weight)
    } else {
        let max = if max == 1.0 { "1" } else { "1e15" };
        Err(error!(InvalidValue, "weight {weight:?} is out of range: use 0, or 1e-9 to {max}"))
    }
}

/// The decimal with the fewest digits that has this threshold.
pub(crate) fn shortest_weight(stored: u32) -> f64 {
    let exact = f64::from(stored) / f64::from(FULL);
    // Thresholds are 4.7e-10 apart, so ten places always suffice.
    (0..=10)
        .map(|places| 10u64.pow(places) as f64)
        .map(|scale| (exact * scale).round() / scale)
        .find(|&weight| threshold(weight) == stored)
        .unwrap_or(exact)
}
