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
//! An item has two numbers. Its `number` is the problem's, in which the answer is given. Within this module an `item` is
//! its rank by ascending size, so that a set of items in bits is also sorted by size. `Copies::numbers` leads from the
//! second to the first.
//!
//! `fullness` says which node is best for an item, `row` keeps the rule of zones, and `newcomer` places a single item.

mod fullness;
mod moves;
pub(super) mod newcomer;
mod row;

use fullness::Fullness;
use moves::{HeldSizes, Movable, Sets};
use row::{Row, zones_of_nodes};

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
    let numbers = memory::collect(by_size.iter().map(|&(_, number)| number))?;
    let total_load = sizes.iter().sum::<u64>() as f64 * f64::from(problem.copies);
    let zone_of = zones_of_nodes(zones)?;

    let mut copies = Copies::new(problem, zones, &zone_of, &numbers)?;
    let mut fullness = Fullness::new(problem.weights, sizing.tolerance, total_load)?;
    copies.place(&sizes, &sizing.pins, &mut fullness)?;
    HeldSizes::new(&sizes, fullness).settle(&mut copies, sizing.tolerance)?;

    let mut leaders = Leaders::new(&copies)?;
    let mut fullness = Fullness::new(problem.weights, sizing.tolerance, total_load)?;
    leaders.place(&sizes, &sizing.pins, &mut fullness);
    HeldSizes::new(&sizes, fullness).settle(&mut leaders, sizing.tolerance)?;
    let leaders = leaders.leaders;
    Ok((copies.holders, leaders))
}

/// The race's draw of each node for an item. It breaks ties, so that equal items do not all share the same few nodes.
fn draw_for(problem: &Problem<'_>, number: u32) -> impl Fn(u32) -> u32 {
    let hash = problem.hashes[number as usize];
    move |node| draw(hash, problem.tags[node as usize])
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
    zone_of: &'a [u32],
    /// The problem's number of each item.
    numbers: &'a [u32],
    /// In the problem's order.
    holders: Vec<u32>,
    /// For each node, its items that have no pin.
    held: Sets,
    /// For each zone, the items that have one copy more there than it must hold, and how many those are.
    extra: Sets,
    extra_counts: Vec<u32>,
}

impl<'a> Copies<'a> {
    fn new(problem: &'a Problem<'a>, zones: &'a [Zone], zone_of: &'a [u32], numbers: &'a [u32]) -> Result<Self> {
        Ok(Self {
            problem,
            zones,
            zone_of,
            numbers,
            holders: memory::zeroed(numbers.len() * problem.copies as usize)?,
            held: Sets::new(problem.weights.len(), numbers.len())?,
            extra: Sets::new(zones.len(), numbers.len())?,
            extra_counts: memory::zeroed(zones.len())?,
        })
    }

    /// Where an item's nodes are in `holders`.
    fn row_range(&self, item: usize) -> std::ops::Range<usize> {
        let copies = self.problem.copies as usize;
        let start = self.numbers[item] as usize * copies;
        start..start + copies
    }

    fn previous_nodes(&self, number: u32) -> impl Iterator<Item = u32> {
        (0..self.zone_of.len() as u32).filter(move |&node| self.problem.previous.has(number, node))
    }

    fn other_nodes(&self, number: u32) -> impl Iterator<Item = u32> {
        (0..self.zone_of.len() as u32).filter(move |&node| !self.problem.previous.has(number, node))
    }

    /// Starts a row with all of an item's previous nodes, or leaves it empty if they may not all stay.
    fn start_row(&self, row: &mut Row<'_>, number: u32) {
        row.clear();
        if !self.previous_nodes(number).all(|node| row.admit(node)) {
            row.clear();
        }
    }

    fn place(&mut self, sizes: &[u64], pins: &[Vec<u32>], fullness: &mut Fullness<'_>) -> Result<()> {
        let mut row = Row::new(self.zones, self.zone_of, self.problem.copies)?;
        // All that is sure to stay counts as load before anything is chosen.
        for (item, &number) in self.numbers.iter().enumerate() {
            let pin = &pins[number as usize];
            self.start_row(&mut row, number);
            let staying = if pin.is_empty() { &row.nodes } else { pin };
            for &node in staying {
                fullness.add(sizes[item], node);
            }
        }
        // The largest items choose first.
        for (item, &number) in self.numbers.iter().enumerate().rev() {
            let pin = &pins[number as usize];
            if pin.is_empty() {
                self.choose_row(&mut row, number, sizes[item], fullness);
                self.record(item, &row);
            } else {
                let range = self.row_range(item);
                self.holders[range].copy_from_slice(pin);
            }
        }
        Ok(())
    }

    fn choose_row(&self, row: &mut Row<'_>, number: u32, size: u64, fullness: &mut Fullness<'_>) {
        self.start_row(row, number);
        let counted = row.nodes.len();
        let draw = draw_for(self.problem, number);
        if counted == 0 {
            // An item that has more copies than may stay keeps the best of them.
            row.fill_from(self.previous_nodes(number), fullness, size, &draw);
        }
        row.fill_from(self.other_nodes(number), fullness, size, &draw);
        for &node in &row.nodes[counted..] {
            fullness.add(size, node);
        }
    }

    /// Notes the row of an item that has no pin, and so may move later.
    fn record(&mut self, item: usize, row: &Row<'_>) {
        let range = self.row_range(item);
        self.holders[range].copy_from_slice(&row.nodes);
        for &node in &row.nodes {
            self.held.flip(node, item);
        }
        for zone in row.zones_with_extra() {
            self.extra.flip(zone, item);
            self.extra_counts[zone as usize] += 1;
        }
    }
}

impl Movable for Copies<'_> {
    fn own(&self, node: u32) -> &[u64] {
        self.held.of(node)
    }

    fn open(&self, from: u32, to: u32) -> Option<impl Fn(usize) -> u64> {
        let [home, away] = [from, to].map(|node| self.zone_of[node as usize]);
        let [extra_at_home, extra_away] = [home, away].map(|zone| self.extra_counts[zone as usize] as usize);
        let has_room = self.zones[away as usize].copies.may_have_more && extra_away < self.numbers.len();
        let held = self.held.of(to);
        let at_home = self.extra.of(home);
        let in_away = self.extra.of(away);
        // Only an extra copy can leave its zone, and only for a zone where the item has none.
        (home == away || (extra_at_home > 0 && has_room))
            .then_some(move |word: usize| !held[word] & if home == away { !0 } else { at_home[word] & !in_away[word] })
    }

    fn make(&mut self, item: usize, from: u32, to: u32) {
        let range = self.row_range(item);
        if let Some(holder) = self.holders[range].iter_mut().find(|node| **node == from) {
            *holder = to;
        }
        let [home, away] = [from, to].map(|node| self.zone_of[node as usize]);
        self.held.flip(from, item);
        self.held.flip(to, item);
        if home != away {
            self.extra.flip(home, item);
            self.extra.flip(away, item);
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
        let items = copies.numbers.len();
        Ok(Self { copies, leaders: memory::zeroed(items)?, led: Sets::new(copies.zone_of.len(), items)? })
    }

    fn place(&mut self, sizes: &[u64], pins: &[Vec<u32>], fullness: &mut Fullness<'_>) {
        let copies = self.copies;
        let row_of = |item: usize| &copies.holders[copies.row_range(item)];
        let staying_leader = |item: usize| {
            let number = copies.numbers[item];
            let previous = copies.problem.previous.leader(number).filter(|leader| row_of(item).contains(leader));
            pins[number as usize].first().copied().or(previous)
        };
        // As with copies, all that stays counts first, and then the largest items choose.
        for (item, &size) in sizes.iter().enumerate() {
            if let Some(leader) = staying_leader(item) {
                fullness.add(size, leader);
            }
        }
        for (item, &number) in copies.numbers.iter().enumerate().rev() {
            let leader = staying_leader(item).unwrap_or_else(|| {
                let best = fullness.best_of(row_of(item), sizes[item], draw_for(copies.problem, number));
                let best = best.expect("no row is empty");
                fullness.add(sizes[item], best);
                best
            });
            self.leaders[number as usize] = leader;
            if pins[number as usize].is_empty() {
                self.led.flip(leader, item);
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
        self.leaders[self.copies.numbers[item] as usize] = to;
        self.led.flip(from, item);
        self.led.flip(to, item);
    }
}
