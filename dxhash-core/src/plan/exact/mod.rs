//! The best plan for items of one size. Items and nodes are their positions here.
//!
//! docs/mapping.md defines the answer: the plan that is the most even, then keeps the most of the previous plan, and
//! then is nearest to the race. This file chooses each item's nodes, and then its leader among them.
//!
//! Either choice is a min-cost flow, in which a unit that goes from an item to a node is a copy, or a lead.
//!
//! | file | does |
//! | --- | --- |
//! | `counts` | finds how many copies each node may hold. That settles evenness. |
//! | `matching` | turns a choice into a flow |
//! | `network` | holds the flow, and defines *surplus*, *price* and *slack*. Read it before the rest. |
//! | `flow`, `paths` | find the cheapest flow, from any prices |
//! | `prices`, `zones` | guess prices that leave them little to do: node by node, and zone by zone |

mod counts;
mod flow;
mod matching;
mod network;
mod paths;
mod prices;
#[cfg(test)]
mod tests;
mod zones;

use counts::Quota;
pub(super) use counts::{Zone, spread};
use matching::Matching;

use crate::race::plain::Arrival;
use crate::{Result, memory};

/// What the last plan says of each item.
pub(super) struct Previous {
    nodes: usize,
    /// A bit for each pair of item and node.
    pairs: Vec<u64>,
    leaders: Vec<Option<u32>>,
    is_empty: bool,
}

impl Previous {
    pub fn new(items: usize, nodes: usize) -> Result<Self> {
        let pairs = memory::zeroed((items * nodes).div_ceil(64))?;
        let leaders = memory::collect((0..items).map(|_| None))?;
        Ok(Self { nodes, pairs, leaders, is_empty: true })
    }

    pub fn add(&mut self, item: usize, node: u32, is_leader: bool) {
        let pair = item * self.nodes + node as usize;
        self.pairs[pair / 64] |= 1 << (pair % 64);
        self.leaders[item] = self.leaders[item].or(is_leader.then_some(node));
        self.is_empty = false;
    }

    pub fn leader(&self, item: u32) -> Option<u32> {
        self.leaders[item as usize]
    }

    pub fn has(&self, item: u32, node: u32) -> bool {
        let pair = item as usize * self.nodes + node as usize;
        self.pairs[pair / 64] >> (pair % 64) & 1 != 0
    }
}

pub(super) struct Problem<'a> {
    /// Of the items.
    pub hashes: &'a [u64],
    /// Of the nodes.
    pub tags: &'a [u64],
    pub weights: &'a [f64],
    pub copies: u32,
    pub previous: &'a Previous,
}

impl Problem<'_> {
    pub fn arrival(&self, item: u32, node: u32) -> Arrival {
        Arrival::new(self.hashes[item as usize], self.tags[node as usize], self.weights[node as usize])
    }

    /// The bits of a positive float are its exponent and then its fraction, so as an integer they are about its
    /// logarithm, scaled and shifted. The least sum of costs is therefore about the least product of arrival times.
    /// Dividing by a weight then shifts all of a node's costs by about the same amount, which hardly sways the choice
    /// of its items, since its quota fixes their number. And unlike a true logarithm, bits are exact on every CPU.
    ///
    /// Dropping the low 16 leaves room to add costs and prices in an `i64`.
    fn cost(&self, item: u32, node: u32) -> i64 {
        (self.arrival(item, node).time_bits() >> 16) as i64
    }

    /// The nodes of each item, end to end and ascending.
    pub fn choose_holders(&self, mut zones: Vec<Zone>) -> Result<Vec<u32>> {
        let items = self.hashes.len() as u32;
        let copies = self.copies as usize;
        let mut quotas = counts::even_quotas(self.weights, &mut zones, items, self.copies)?;
        // A zone that holds every item on all its nodes leaves nothing to choose.
        let is_full = |zone: &Zone| zone.copies.least as usize == zone.nodes.len();
        let sure = memory::collect(zones.iter().filter(|zone| is_full(zone)).flat_map(|zone| zone.nodes.clone()))?;
        for &node in &sure {
            quotas[node as usize] = Quota::exactly(0);
        }
        zones.retain(|zone| !is_full(zone));

        let matching = Matching::of_copies(&quotas, &zones, items, self.copies - sure.len() as u32)?;
        drop((quotas, zones));
        let mut holders = memory::zeroed(items as usize * copies)?;
        let mut lens = memory::zeroed::<usize>(items as usize)?;
        let mut take = |item: u32, node| {
            holders[item as usize * copies + lens[item as usize]] = node;
            lens[item as usize] += 1;
        };
        let kept = (!self.previous.is_empty).then_some(|item, node| self.previous.has(item, node));
        matching.solve(kept, |item, node| self.cost(item, node), &mut take)?;
        for item in 0..items {
            for &node in &sure {
                take(item, node);
            }
        }
        for nodes in holders.chunks_mut(copies) {
            nodes.sort_unstable();
        }
        Ok(holders)
    }

    /// The leader of each item, among its holders.
    pub fn choose_leaders(&self, holders: &[u32]) -> Result<Vec<u32>> {
        let mut counts = memory::zeroed::<u32>(self.weights.len())?;
        for &node in holders {
            counts[node as usize] += 1;
        }
        let share =
            |count: u32| Quota { least: count / self.copies, may_have_more: !count.is_multiple_of(self.copies) };
        let matching =
            Matching::of_leaders(&memory::collect(counts.into_iter().map(share))?, holders, self.copies as usize)?;
        let mut leaders = memory::zeroed(self.hashes.len())?;
        let kept = (!self.previous.is_empty).then_some(|item, node| self.previous.leader(item) == Some(node));
        matching.solve(kept, |item, node| self.cost(item, node), |item, node| leaders[item as usize] = node)?;
        Ok(leaders)
    }
}
