//! docs/mapping.md, line for line and with no shortcut: the oracle for every fast path.

use std::collections::BTreeMap;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

pub fn mix(mut z: u64) -> u64 {
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

pub fn draw(h: u64, tag: u64) -> u32 {
    let mut x = ((h >> 32) as u32).wrapping_add(tag as u32);
    x ^= x >> 16;
    x = x.wrapping_mul(0x21f0_aaad).wrapping_add(h as u32).wrapping_add((tag >> 32) as u32);
    x ^= x >> 15;
    x = x.wrapping_mul(0x735a_2d97);
    x ^ x >> 15
}

fn event(e: u64) -> u64 {
    e >> 32 << 32 | u64::from((e as u32).wrapping_mul(0x9e37_79b9))
}

pub fn hash(digest: u64, seed: u64) -> u64 {
    mix(digest ^ mix(seed.wrapping_add(GOLDEN)))
}

pub fn threshold(weight: f64) -> u32 {
    (weight * 2f64.powi(31) + 0.5).floor() as u32
}

fn delay(score: u32) -> f64 {
    let (mut v, mut n) = ((2f64.powi(32) - f64::from(score) - 0.5) / 2f64.powi(32), 0.0);
    while v < 0.5 {
        (v, n) = (v * 2.0, n + 1.0);
    }
    let z = (1.0 - v) / (1.0 + v);
    let q = z * z;
    let p = 1.0 + q * (1.0 / 3.0 + q * (1.0 / 5.0 + q * (1.0 / 7.0 + q * (1.0 / 9.0 + q * (1.0 / 11.0)))));
    n * std::f64::consts::LN_2 + 2.0 * z * p
}

/// Orders runners, each a name or ID with its tag and weight.
pub fn race<T: Ord>(h: u64, runners: impl Iterator<Item = (T, u64, f64)>) -> Vec<T> {
    let mut field: Vec<_> = runners.map(|(id, tag, weight)| (delay(draw(h, tag)) / weight, draw(h, tag), id)).collect();
    field.sort_by(|a, b| a.partial_cmp(b).unwrap());
    field.into_iter().map(|(_, _, id)| id).collect()
}

/// The `(slot, gate)` probes of the `nested` sequence.
pub fn nested(h: u64, span: u32) -> impl Iterator<Item = (u32, u32)> {
    let (mut coins, mut visits) = (h as u32 & (span - 1), [0u64; 31]);
    std::iter::from_fn(move || {
        if visits[0] == 8 {
            return None;
        }
        let level = 32 - coins.leading_zeros();
        let low = ((1 << level) - 1) >> 1;
        let e = 64 * visits[level as usize] + 2 * u64::from(level);
        visits[level as usize] += 1;
        let r = draw(h, event(e));
        let slot = (coins & !low) | (r & low);
        coins = ((coins & low) | (r & !low)) & (span - 1);
        Some((slot, draw(h, event(e + 1)) >> 1))
    })
}

fn step(register: u32, r: u32) -> u32 {
    (0..64).fold(register, |crc, bit| (crc >> 1) ^ (((crc ^ (u64::from(r) >> bit) as u32) & 1) * 0x82f6_3b78))
}

/// The `(slot, gate)` probes of the `crc32c` sequence.
fn crc32c(k: u32, capacity: u32) -> impl Iterator<Item = (u32, u32)> {
    let (h, register, mut r) = (hash(k.into(), 0), k.wrapping_mul(421_757).wrapping_add(1), k);
    (0..8 * u64::from(capacity)).map(move |i| {
        r = step(register, r);
        (r & (capacity - 1), draw(h, event(2 * i + 1)) >> 1)
    })
}

/// A slot array.
#[derive(Clone, Debug)]
pub struct Array {
    /// Of the active slots.
    pub thresholds: BTreeMap<u32, u32>,
    /// Also the span, which is seldom the smallest.
    pub capacity: u32,
    pub seed: u64,
    pub crc32c: bool,
}

impl Array {
    /// The key's hash and its probes.
    pub fn probes(&self, digest: u64) -> (u64, Box<dyn Iterator<Item = (u32, u32)>>) {
        if self.crc32c {
            let k = digest as u32 ^ (digest >> 32) as u32;
            (hash(k.into(), 0), Box::new(crc32c(k, self.capacity)))
        } else {
            let h = hash(digest, self.seed);
            (h, Box::new(nested(h, self.capacity)))
        }
    }

    pub fn ranking(&self, digest: u64, count: usize) -> Vec<u32> {
        let (h, probes) = self.probes(digest);
        let mut ranking = Vec::new();
        for (slot, gate) in probes {
            if ranking.len() == count.min(self.thresholds.len()) {
                return ranking;
            }
            if gate < *self.thresholds.get(&slot).unwrap_or(&0) && !ranking.contains(&slot) {
                ranking.push(slot);
            }
        }
        let rest = self.thresholds.iter().filter(|(slot, _)| !ranking.contains(slot));
        let rest = race(h, rest.map(|(&slot, &threshold)| (slot, mix(u64::from(slot) + GOLDEN), threshold.into())));
        ranking.into_iter().chain(rest).take(count).collect()
    }
}
