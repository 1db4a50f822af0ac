//! Timing on a noisy machine. Contenders take turns at a pass over the keys, each pass is timed
//! in parts, and each part keeps its best time.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::hint::black_box;
use std::time::{Duration, Instant};

pub const PARTS: usize = 64;

/// Routes one part of the keys. What it returns depends on every answer.
pub type Pass<'a> = Box<dyn FnMut(usize) -> u64 + 'a>;

pub fn seconds<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The least seconds that `work` takes in so many turns. Each gets a new value from `prepare`, which is not timed.
pub fn best_seconds<S, T>(turns: usize, mut prepare: impl FnMut() -> S, mut work: impl FnMut(&mut S) -> T) -> f64 {
    let mut best = f64::INFINITY;
    for _ in 0..turns {
        let mut subject = prepare();
        best = best.min(seconds(|| work(&mut subject)).1);
    }
    best
}

/// Millions of keys a second, for passes over `keys` keys: at least 10 rounds and a second.
pub fn rates(keys: usize, passes: &mut [Pass<'_>]) -> Vec<f64> {
    rates_within(Duration::from_secs(1), keys, passes)
}

/// The same, for at least so long.
pub fn rates_within(time: Duration, keys: usize, passes: &mut [Pass<'_>]) -> Vec<f64> {
    let (start, mut best) = (Instant::now(), vec![[f64::INFINITY; PARTS]; passes.len()]);
    let mut rounds = 0;
    while rounds < 10 || start.elapsed() < time {
        for (best, pass) in best.iter_mut().zip(&mut *passes) {
            for (part, best) in best.iter_mut().enumerate() {
                *best = best.min(seconds(|| pass(part)).1);
            }
        }
        rounds += 1;
    }
    best.into_iter().map(|times| keys as f64 / times.iter().sum::<f64>() / 1e6).collect()
}

pub fn whole(mut pass: Pass<'_>) -> u64 {
    (0..PARTS).fold(0, |sum, part| sum ^ pass(part))
}

fn part_of<K>(keys: &[K], part: usize) -> &[K] {
    black_box(&keys[part * keys.len() / PARTS..(part + 1) * keys.len() / PARTS])
}

/// A pass that makes one call a key.
#[inline(always)]
pub fn each<'a, K>(keys: &'a [K], lookup: impl Fn(&K) -> u64 + 'a) -> Pass<'a> {
    Box::new(move |part| part_of(keys, part).iter().fold(0, |sum, key| sum.wrapping_add(lookup(key))))
}

/// A pass that has three nodes written for each key.
#[inline(always)]
pub fn into_buffer<'a>(keys: &'a [String], fill: impl Fn(&str, &mut [u32]) -> usize + 'a) -> Pass<'a> {
    each(keys, move |key| {
        let mut out = [0; 3];
        fill(key, &mut out);
        out.iter().map(|&node| u64::from(black_box(node))).sum()
    })
}

/// A pass that is shown a part at a time.
pub fn parts<'a, K>(keys: &'a [K], route: impl Fn(&[K]) -> u64 + 'a) -> Pass<'a> {
    Box::new(move |part| route(part_of(keys, part)))
}

/// A pass that makes one call a part, with room for its answers.
pub fn batches<'a>(keys: &'a [u64], lookup_many: impl Fn(&[u64], &mut [u32]) + 'a) -> Pass<'a> {
    bursts(keys, keys.len().div_ceil(PARTS), lookup_many)
}

/// A pass that makes one call for each `len` keys, with room for their answers. A part's last call may have fewer.
#[inline(always)]
pub fn bursts<'a, K>(keys: &'a [K], len: usize, lookup_many: impl Fn(&[K], &mut [u32]) + 'a) -> Pass<'a> {
    let mut out = vec![0; len];
    Box::new(move |part| {
        let mut sum = 0;
        for burst in part_of(keys, part).chunks(len) {
            lookup_many(burst, &mut out[..burst.len()]);
            sum += u64::from(black_box(&out[..])[0]);
        }
        sum
    })
}

/// Each request ends when `in_flight` later ones have begun.
pub fn traffic<'a, T: 'a>(
    keys: &'a [String],
    in_flight: usize,
    begin: impl Fn(&str) -> T + 'a,
    end: impl Fn(T) + 'a,
) -> Pass<'a> {
    let open = RefCell::new(VecDeque::from_iter(keys[keys.len() - in_flight..].iter().map(|key| begin(key))));
    parts(keys, move |keys| {
        let mut open = open.borrow_mut();
        for key in keys {
            open.push_back(begin(key));
            end(open.pop_front().unwrap());
        }
        0
    })
}
