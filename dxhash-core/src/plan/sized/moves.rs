//! Makes worthwhile moves until none is left.
//!
//! A node's *level* is its load divided by its weight. A move is *worthwhile* if the two levels differ by more than the
//! tolerance, and the sum of load² / weight falls. That sum cannot fall for ever, so the search ends.
//!
//! Any order of moves would keep the promise. This one moves little data: from the fullest node to the emptiest, it
//! moves the item nearest in size to what would bring either of them to the mean. Aiming at half of the gap between
//! the two moves nearly twice as much, since a node that gave too much is then filled again.

use std::ops::Range;

use super::fullness::Fullness;
use crate::{Result, memory, sort};

/// A set of items for each node or zone, in bits.
pub(super) struct Sets {
    words: usize,
    bits: Vec<u64>,
}

impl Sets {
    pub fn new(sets: usize, items: usize) -> Result<Self> {
        Ok(Self { words: items.div_ceil(64), bits: memory::zeroed(sets * items.div_ceil(64))? })
    }

    pub fn of(&self, set: u32) -> &[u64] {
        &self.bits[set as usize * self.words..][..self.words]
    }

    pub fn flip(&mut self, set: u32, item: usize) {
        self.bits[set as usize * self.words + item / 64] ^= 1 << (item % 64);
    }
}

/// The words that cover a range of a set, with their numbers, but for those that have nothing in it.
fn words_in(range: Range<usize>, word: impl Fn(usize) -> u64) -> impl DoubleEndedIterator<Item = (usize, u64)> {
    let below =
        |limit: usize, at: usize| if limit >= 64 * (at + 1) { !0 } else { (1 << limit.saturating_sub(64 * at)) - 1 };
    (range.start / 64..range.end.div_ceil(64))
        .map(move |at| (at, word(at)))
        .filter(|&(_, bits)| bits != 0)
        .map(move |(at, bits)| (at, bits & below(range.end, at) & !below(range.start, at)))
        .filter(|&(_, bits)| bits != 0)
}

fn first_in(range: Range<usize>, word: impl Fn(usize) -> u64) -> Option<usize> {
    words_in(range, word).next().map(|(at, bits)| 64 * at + bits.trailing_zeros() as usize)
}

fn last_in(range: Range<usize>, word: impl Fn(usize) -> u64) -> Option<usize> {
    words_in(range, word).next_back().map(|(at, bits)| 64 * at + bits.ilog2() as usize)
}

/// What moves between nodes: copies, or leads.
pub(super) trait Movable {
    /// The items that a node could give.
    fn own(&self, node: u32) -> &[u64];

    /// Each word of the set of items that may go from one node to another. `None` is a quick way to say that none may.
    fn open(&self, from: u32, to: u32) -> Option<impl Fn(usize) -> u64>;

    fn make(&mut self, item: usize, from: u32, to: u32);
}

/// The load of each node, which is the sum of the sizes that it holds.
pub(super) struct HeldSizes<'a> {
    /// Ascending.
    sizes: &'a [u64],
    /// The number of items of size 0, which never move.
    empty_items: usize,
    weights: &'a [f64],
    most_weight: f64,
    /// Whole numbers.
    loads: Vec<f64>,
}

impl<'a> HeldSizes<'a> {
    /// Goes on from a first placing of the items.
    pub fn new(sizes: &'a [u64], placed: Fullness<'a>) -> Self {
        Self {
            sizes,
            empty_items: sizes.partition_point(|&size| size == 0),
            weights: placed.weights,
            most_weight: placed.weights.iter().copied().fold(0.0, f64::max),
            loads: placed.loads,
        }
    }

    fn level(&self, node: u32) -> f64 {
        self.loads[node as usize] / self.weights[node as usize]
    }

    /// Goes in rounds. A node that has nothing to give is passed over until the next, and only a round with no move
    /// ends the work.
    pub fn settle(&mut self, movable: &mut impl Movable, tolerance: f64) -> Result<()> {
        // The bits of a level sort as it does.
        let mut by_level =
            memory::collect((0..self.loads.len() as u32).map(|node| (self.level(node).to_bits(), node)))?;
        sort::ascending(&mut by_level);
        let mut is_done = memory::zeroed::<bool>(by_level.len())?;
        loop {
            is_done.fill(false);
            // The mean leaves out the nodes that are done, since one huge item would make it a level that none can reach.
            let mut load = self.loads.iter().sum::<f64>();
            let mut weight = self.weights.iter().sum::<f64>();
            let mut above = by_level.len();
            let mut has_moved = false;
            while let Some(place) = by_level[..above].iter().rposition(|&(_, node)| !is_done[node as usize]) {
                let from = by_level[place].1;
                let Some((item, to)) = self.best_move(movable, from, &by_level[..place], load / weight, tolerance)
                else {
                    is_done[from as usize] = true;
                    above = place;
                    load -= self.loads[from as usize];
                    weight -= self.weights[from as usize];
                    continue;
                };
                movable.make(item, from, to);
                for (node, change) in [(from, -1.0), (to, 1.0)] {
                    by_level.remove(by_level.partition_point(|&entry| entry < (self.level(node).to_bits(), node)));
                    self.loads[node as usize] += change * self.sizes[item] as f64;
                    let moved = (self.level(node).to_bits(), node);
                    by_level.insert(by_level.partition_point(|&entry| entry < moved), moved);
                }
                above = by_level.len();
                has_moved = true;
            }
            if !has_moved {
                return Ok(());
            }
        }
    }

    /// An item that is worth moving, and the first of the `emptier` nodes for which there is one.
    fn best_move(
        &self,
        movable: &impl Movable,
        from: u32,
        emptier: &[(u64, u32)],
        mean: f64,
        tolerance: f64,
    ) -> Option<(usize, u32)> {
        let own = movable.own(from);
        let load = self.loads[from as usize];
        let weight = self.weights[from as usize];
        let smallest = first_in(self.empty_items..self.sizes.len(), |word| own[word])?;
        let gain = |size: u64| (2.0 * load - size as f64) / weight;
        for &(_, to) in emptier {
            let its_load = self.loads[to as usize];
            let its_weight = self.weights[to as usize];
            let is_gain = |&size: &u64| (2.0 * its_load + size as f64) / its_weight < gain(size);
            // Once even the heaviest node could not take the smallest item at this level, no later node can. The margin
            // is far above any rounding.
            let least_cost = 2.0 * self.level(to) + self.sizes[smallest] as f64 / self.most_weight;
            if least_cost > gain(self.sizes[smallest]) * (1.0 + 1e-12) {
                return None;
            }
            let is_uneven = load / weight > (1.0 + tolerance) * its_load / its_weight;
            if !is_uneven || !is_gain(&self.sizes[smallest]) {
                // This also ends a long run of equal nodes, which the margin would not.
                if its_weight == self.most_weight {
                    return None;
                }
                continue;
            }
            let Some(open) = movable.open(from, to) else { continue };
            let to_mean = (load - mean * weight).min(mean * its_weight - its_load);
            let to_level = (load * its_weight - its_load * weight) / (weight + its_weight);
            let wanted = if to_mean > 0.0 { to_mean } else { to_level };

            let end = self.sizes.partition_point(is_gain);
            let middle = self.sizes[..end].partition_point(|&size| (size as f64) < wanted).max(smallest);
            let may_move = |word: usize| own[word] & open(word);
            let nearest = [last_in(smallest..middle, may_move), first_in(middle..end, may_move)];
            let distance = |&item: &usize| (self.sizes[item] as f64 - wanted).abs().to_bits();
            if let Some(item) = nearest.into_iter().flatten().min_by_key(distance) {
                return Some((item, to));
            }
        }
        None
    }
}
