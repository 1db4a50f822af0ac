//! A plan for items of unequal size.
//!
//! The best such plan is too hard to find, so this finds one that no single move improves by much:
//!
//! ```text
//! keep each copy that may stay where it is
//! place the missing copies, those of the largest items first, each on the node where it adds the least
//! make worthwhile moves until none is left                                        (see `moves`)
//! do the same for the leaders, among each item's nodes
//! ```
//!
//! Items are numbered here by ascending size, so that a set of them in bits is also sorted by size.

mod moves;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use moves::{Loads, Movable, Sets};

use super::exact::{Problem, Zone};
use crate::primitives::draw;
use crate::{Result, memory, sort};

/// By the problem's numbers of items and nodes.
pub(super) struct Sizing {
    pub sizes: Vec<f64>,
    /// Empty for an item with no pin.
    pub pins: Vec<Vec<u32>>,
    pub tolerance: f64,
}

/// The nodes of each item end to end, and the leader of each.
pub(super) fn solve(problem: &Problem<'_>, zones: &[Zone], sizing: &Sizing) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut by_size = memory::collect(whole_sizes(&sizing.sizes).zip(0u32..))?;
    sort::ascending(&mut by_size);
    let sizes = memory::collect(by_size.iter().map(|&(size, _)| size))?;
    let items = memory::collect(by_size.iter().map(|&(_, item)| item))?;

    let mut copies = Copies::new(problem, zones, &items)?;
    let mut loads = Loads::new(&sizes, problem.weights)?;
    copies.place(&sizing.pins, &mut loads)?;
    loads.settle(&mut copies, sizing.tolerance)?;

    let mut leaders = Leaders::new(&copies)?;
    let mut loads = Loads::new(&sizes, problem.weights)?;
    leaders.place(&sizing.pins, &mut loads);
    loads.settle(&mut leaders, sizing.tolerance)?;
    let leaders = leaders.leaders;
    Ok((copies.holders, leaders))
}

/// Sizes in a unit that makes the largest at least 2^32 and at most 2^33. Sums of those are exact, also as doubles.
/// With sums that round, a move and its reverse could both seem to gain.
fn whole_sizes(sizes: &[f64]) -> impl Iterator<Item = u64> {
    const EXPONENT: u64 = 0x7ff << 52;
    let largest = sizes.iter().copied().fold(f64::from_bits(1), f64::max);
    // The tiniest doubles have no exponent of their own.
    let boost = if largest < 1.0 { (1u128 << 100) as f64 } else { 1.0 };
    let unit = f64::from_bits((largest * boost).to_bits() & EXPONENT) / (1u64 << 32) as f64;
    sizes.iter().map(move |size| (size * boost / unit + 0.5) as u64)
}

struct Copies<'a> {
    problem: &'a Problem<'a>,
    zones: &'a [Zone],
    zone_of: Vec<u32>,
    /// The problem's number of each item.
    items: &'a [u32],
    /// In the problem's order.
    holders: Vec<u32>,
    /// For each node, its items that have no pin.
    held: Sets,
    /// For each zone, the items that have one copy more there than it must hold, and how many those are.
    extra: Sets,
    extra_counts: Vec<u32>,
}

/// An item's nodes, as they are chosen one at a time within the rule of zones.
struct Row {
    nodes: Vec<u32>,
    in_zone: Vec<u32>,
    /// How many more copies may go to zones that have all that they must hold.
    spare: u32,
}

impl<'a> Copies<'a> {
    fn new(problem: &'a Problem<'a>, zones: &'a [Zone], items: &'a [u32]) -> Result<Self> {
        Ok(Self {
            problem,
            zones,
            zone_of: memory::collect(
                (0..).zip(zones).flat_map(|(number, zone)| zone.nodes.clone().map(move |_| number)),
            )?,
            items,
            holders: memory::zeroed(items.len() * problem.copies as usize)?,
            held: Sets::new(problem.weights.len(), items.len())?,
            extra: Sets::new(zones.len(), items.len())?,
            extra_counts: memory::zeroed(zones.len())?,
        })
    }

    fn row_range(&self, item: usize) -> std::ops::Range<usize> {
        let (start, copies) = (self.items[item] * self.problem.copies, self.problem.copies);
        start as usize..(start + copies) as usize
    }

    fn previous_nodes(&self, item: usize) -> impl Iterator<Item = u32> {
        (0..self.zone_of.len() as u32).filter(move |&node| self.problem.previous.has(self.items[item], node))
    }

    fn clear(&self, row: &mut Row) {
        row.nodes.clear();
        row.in_zone.fill(0);
        row.spare = self.problem.copies - self.zones.iter().map(|zone| zone.copies.least).sum::<u32>();
    }

    /// Adds a node to a row, if that can still be completed then.
    fn admit(&self, row: &mut Row, node: u32) -> bool {
        let zone = self.zone_of[node as usize] as usize;
        let (count, quota) = (&mut row.in_zone[zone], self.zones[zone].copies);
        let is_extra = *count >= quota.least;
        if is_extra && (*count == quota.most() || row.spare == 0) {
            return false;
        }
        (*count, row.spare) = (*count + 1, row.spare - u32::from(is_extra));
        row.nodes.push(node);
        true
    }

    fn place(&mut self, pins: &[Vec<u32>], loads: &mut Loads<'_>) -> Result<()> {
        let (nodes, copies) = (self.zone_of.len(), self.problem.copies as usize);
        let mut row =
            Row { nodes: memory::with_capacity(copies)?, in_zone: memory::zeroed(self.zones.len())?, spare: 0 };
        // All that is sure to stay counts as load before anything is chosen. An item that has more copies than may stay
        // chooses among them when its turn comes.
        let mut keeps_all = memory::zeroed::<bool>(self.items.len())?;
        for (item, keeps_all) in keeps_all.iter_mut().enumerate() {
            self.clear(&mut row);
            let pin = &pins[self.items[item] as usize];
            *keeps_all = pin.is_empty() && self.previous_nodes(item).all(|node| self.admit(&mut row, node));
            if *keeps_all { &row.nodes } else { pin }.iter().for_each(|&node| loads.add(item, node));
        }
        let mut offers = memory::with_capacity(nodes)?;
        for item in (0..self.items.len()).rev() {
            let (number, range) = (self.items[item], self.row_range(item));
            if !pins[number as usize].is_empty() {
                self.holders[range].copy_from_slice(&pins[number as usize]);
                continue;
            }
            self.clear(&mut row);
            let kept = self.previous_nodes(item).filter(|&node| keeps_all[item] && self.admit(&mut row, node)).count();
            if kept < copies {
                offers.clear();
                offers.extend((0..nodes as u32).filter_map(|node| {
                    let is_new = !self.problem.previous.has(number, node);
                    (is_new || !keeps_all[item]).then(|| Reverse((is_new, self.offer(loads, item, node), node)))
                }));
                let mut best = BinaryHeap::from(offers);
                while row.nodes.len() < copies {
                    let Reverse((.., node)) = best.pop().expect("the zones have room for all copies");
                    self.admit(&mut row, node);
                }
                offers = best.into_vec();
            }
            row.nodes[kept..].iter().for_each(|&node| loads.add(item, node));
            self.holders[range].copy_from_slice(&row.nodes);
            row.nodes.iter().for_each(|&node| self.held.flip(node, item));
            for (zone, &count) in (0..).zip(&row.in_zone) {
                if count > self.zones[zone as usize].copies.least {
                    self.extra.flip(zone, item);
                    self.extra_counts[zone as usize] += 1;
                }
            }
        }
        Ok(())
    }

    /// The least is the best. The race's draw breaks ties, so that equal items do not all share the same few sets of nodes.
    fn offer(&self, loads: &Loads<'_>, item: usize, node: u32) -> (u64, u32) {
        let hash = self.problem.hashes[self.items[item] as usize];
        (loads.cost_of_adding(item, node).to_bits(), draw(hash, self.problem.tags[node as usize]))
    }
}

impl Movable for Copies<'_> {
    fn own(&self, node: u32) -> &[u64] {
        self.held.of(node)
    }

    fn open(&self, from: u32, to: u32) -> Option<impl Fn(usize) -> u64> {
        let [home, away] = [from, to].map(|node| self.zone_of[node as usize]);
        let [extra_at_home, extra_away] = [home, away].map(|zone| self.extra_counts[zone as usize] as usize);
        let has_room = self.zones[away as usize].copies.may_have_more && extra_away < self.items.len();
        let (held, at_home, in_away) = (self.held.of(to), self.extra.of(home), self.extra.of(away));
        // Only an extra copy can leave its zone, and only for a zone where the item has none.
        (home == away || (extra_at_home > 0 && has_room))
            .then_some(move |word: usize| !held[word] & if home == away { !0 } else { at_home[word] & !in_away[word] })
    }

    fn make(&mut self, item: usize, from: u32, to: u32) {
        let range = self.row_range(item);
        self.holders[range].iter_mut().filter(|node| **node == from).for_each(|node| *node = to);
        let [home, away] = [from, to].map(|node| self.zone_of[node as usize]);
        [from, to].into_iter().for_each(|node| self.held.flip(node, item));
        if home != away {
            [home, away].into_iter().for_each(|zone| self.extra.flip(zone, item));
            self.extra_counts[home as usize] -= 1;
            self.extra_counts[away as usize] += 1;
        }
    }
}

struct Leaders<'a> {
    copies: &'a Copies<'a>,
    /// In the problem's order.
    leaders: Vec<u32>,
    /// For each node, the items with no pin that it leads.
    led: Sets,
}

impl<'a> Leaders<'a> {
    fn new(copies: &'a Copies<'a>) -> Result<Self> {
        let items = copies.items.len();
        Ok(Self { copies, leaders: memory::zeroed(items)?, led: Sets::new(copies.zone_of.len(), items)? })
    }

    fn place(&mut self, pins: &[Vec<u32>], loads: &mut Loads<'_>) {
        let copies = self.copies;
        for is_choosing in [false, true] {
            for (item, &number) in copies.items.iter().enumerate().rev() {
                let (row, pin) = (&copies.holders[copies.row_range(item)], pins[number as usize].first().copied());
                let leader = match pin.or(copies.problem.previous.leader(number).filter(|leader| row.contains(leader)))
                {
                    Some(leader) if !is_choosing => leader,
                    None if is_choosing => {
                        *row.iter().min_by_key(|&&node| copies.offer(loads, item, node)).unwrap_or(&0)
                    }
                    _ => continue,
                };
                loads.add(item, leader);
                self.leaders[number as usize] = leader;
                if pin.is_none() {
                    self.led.flip(leader, item);
                }
            }
        }
    }
}

impl Movable for Leaders<'_> {
    fn own(&self, node: u32) -> &[u64] {
        self.led.of(node)
    }

    fn open(&self, _: u32, to: u32) -> Option<impl Fn(usize) -> u64> {
        let held = self.copies.held.of(to);
        (self.copies.problem.copies > 1).then_some(|word: usize| held[word])
    }

    fn make(&mut self, item: usize, from: u32, to: u32) {
        self.leaders[self.copies.items[item] as usize] = to;
        [from, to].into_iter().for_each(|node| self.led.flip(node, item));
    }
}
