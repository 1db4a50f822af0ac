//! How full each node is, and so where a new copy or lead is best put.
//!
//! An item goes where it adds the least to the sum of load² / weight. But new tenants are nearly empty, and grow later.
//! They would all go to the node that is emptiest by a hair. So a *light* item, one of at most a thousandth of the mean
//! load, goes by count among the nodes that are about as empty as the emptiest.

use crate::{Result, memory};

const LIGHT_ITEMS_A_LOAD: f64 = 1000.0;

/// Sizes are whole numbers here, so sums of them are exact.
pub(super) struct Fullness<'a> {
    pub weights: &'a [f64],
    pub loads: Vec<f64>,
    tolerance: f64,
    /// The largest size that is light.
    light_limit: f64,
    /// How many light items each node has.
    light_counts: Vec<u32>,
    /// Each node's load divided by its weight, and what another light item would cost it. A light item looks at these
    /// for every node, so they are not worked out anew.
    levels: Vec<f64>,
    light_costs: Vec<f64>,
    /// How many items of size 0 each node has.
    empty_counts: Vec<u32>,
}

impl<'a> Fullness<'a> {
    /// The nodes are empty. `total_load` is the sum of the sizes of all the copies that they will hold.
    pub fn new(weights: &'a [f64], tolerance: f64, total_load: f64) -> Result<Self> {
        Ok(Self {
            weights,
            tolerance,
            loads: memory::zeroed(weights.len())?,
            light_limit: total_load / weights.len() as f64 / LIGHT_ITEMS_A_LOAD,
            light_counts: memory::zeroed(weights.len())?,
            levels: memory::zeroed(weights.len())?,
            light_costs: memory::collect(weights.iter().map(|&weight| cost_by_count(0, weight)))?,
            empty_counts: memory::zeroed(weights.len())?,
        })
    }

    pub fn add(&mut self, size: u64, node: u32) {
        let node = node as usize;
        self.loads[node] += size as f64;
        self.levels[node] = self.loads[node] / self.weights[node];
        self.light_counts[node] += u32::from(self.is_light(size));
        self.light_costs[node] = cost_by_count(self.light_counts[node], self.weights[node]);
        self.empty_counts[node] += u32::from(size == 0);
    }

    pub fn is_light(&self, size: u64) -> bool {
        size > 0 && size as f64 <= self.light_limit
    }

    /// By how much the sum of load² / weight would rise, for each unit of size. Items of size 0 go by their count.
    pub fn cost_of_adding(&self, size: u64, node: u32) -> f64 {
        if size == 0 {
            return cost_by_count(self.empty_counts[node as usize], self.weights[node as usize]);
        }
        (2.0 * self.loads[node as usize] + size as f64) / self.weights[node as usize]
    }

    /// The best of some nodes for an item. Of equals, it is the one with the least `draw`.
    pub fn best_of(&self, nodes: &[u32], size: u64, draw: impl Fn(u32) -> u32) -> Option<u32> {
        let cost = |node: u32| self.cost_of_adding(size, node);
        if !self.is_light(size) {
            return least(nodes.iter().copied(), cost, draw);
        }
        let emptiest = nodes.iter().copied().min_by_key(|&node| cost(node).to_bits())?;
        let highest_level = self.highest_level_for_light(nodes, size, emptiest);
        let least_cost = cost(emptiest);
        let is_empty_enough = |&node: &u32| {
            let level_after = (self.loads[node as usize] + size as f64) / self.weights[node as usize];
            level_after <= highest_level || cost(node) == least_cost
        };
        let open = nodes.iter().copied().filter(is_empty_enough);
        least(open, |node| self.light_costs[node as usize], draw)
    }

    /// The level that a node may reach with a light item: within the tolerance of the emptiest node, and of every other
    /// that the item could then gain by moving to. So its own move is not worthwhile.
    fn highest_level_for_light(&self, nodes: &[u32], size: u64, emptiest: u32) -> f64 {
        let mut lowest = self.levels[emptiest as usize];
        // A node's cost is at most twice the level that it reaches, so no move to a dearer node than this can gain.
        let highest_cost = 2.0 * (1.0 + self.tolerance) * lowest;
        for &node in nodes {
            let level = self.levels[node as usize];
            if level < lowest && self.cost_of_adding(size, node) <= highest_cost {
                lowest = level;
            }
        }
        (1.0 + self.tolerance) * lowest
    }
}

fn cost_by_count(count: u32, weight: f64) -> f64 {
    (2.0 * f64::from(count) + 1.0) / weight
}

/// The bits of a cost sort as it does.
fn least(nodes: impl Iterator<Item = u32>, cost: impl Fn(u32) -> f64, draw: impl Fn(u32) -> u32) -> Option<u32> {
    nodes.min_by_key(|&node| (cost(node).to_bits(), draw(node)))
}
