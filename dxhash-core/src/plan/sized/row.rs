//! An item's nodes, as they are chosen one at a time within the rule of zones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::fullness::Fullness;
use crate::plan::exact::Zone;
use crate::{Result, memory};

/// Each copy of a light item takes a look at every node, so in a longer row the other copies go as a heavy item's do.
const MOST_LIGHT_COPIES: usize = 64;

/// A node's cost, its draw and its number. The least is the best.
type Offer = Reverse<(u64, u32, u32)>;

/// The number of each node's zone.
pub(super) fn zones_of_nodes(zones: &[Zone]) -> Result<Vec<u32>> {
    memory::collect((0..).zip(zones).flat_map(|(number, zone)| zone.nodes.clone().map(move |_| number)))
}

pub(super) struct Row<'a> {
    zones: &'a [Zone],
    zone_of: &'a [u32],
    copies: u32,
    pub nodes: Vec<u32>,
    in_zone: Vec<u32>,
    /// How many more copies may go to zones that have all that they must hold.
    spare: u32,
    /// Room for `fill_from`, which is kept from item to item.
    candidates: Vec<u32>,
    offers: Vec<Offer>,
}

impl<'a> Row<'a> {
    pub fn new(zones: &'a [Zone], zone_of: &'a [u32], copies: u32) -> Result<Self> {
        let mut row = Self {
            zones,
            zone_of,
            copies,
            nodes: memory::with_capacity(copies as usize)?,
            in_zone: memory::zeroed(zones.len())?,
            spare: 0,
            candidates: memory::with_capacity(zone_of.len())?,
            offers: memory::with_capacity(zone_of.len())?,
        };
        row.clear();
        Ok(row)
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.in_zone.fill(0);
        self.spare = self.copies - self.zones.iter().map(|zone| zone.copies.least).sum::<u32>();
    }

    fn is_complete(&self) -> bool {
        self.nodes.len() == self.copies as usize
    }

    /// The zones that have one copy more than they must hold.
    pub fn zones_with_extra(&self) -> impl Iterator<Item = u32> {
        (0..self.zones.len() as u32)
            .filter(|&zone| self.in_zone[zone as usize] > self.zones[zone as usize].copies.least)
    }

    /// Whether the row could still be completed with this node in it.
    fn has_room_for(&self, node: u32) -> bool {
        let zone = self.zone_of[node as usize] as usize;
        let quota = self.zones[zone].copies;
        self.in_zone[zone] < quota.least || (self.in_zone[zone] < quota.most() && self.spare > 0)
    }

    /// Adds a node, if there is room for it.
    pub fn admit(&mut self, node: u32) -> bool {
        if !self.has_room_for(node) {
            return false;
        }
        let zone = self.zone_of[node as usize] as usize;
        if self.in_zone[zone] >= self.zones[zone].copies.least {
            self.spare -= 1;
        }
        self.in_zone[zone] += 1;
        self.nodes.push(node);
        true
    }

    /// Admits the best of some nodes, until the row is complete or none is left. None of them is in the row yet.
    pub fn fill_from(
        &mut self,
        nodes: impl Iterator<Item = u32>,
        fullness: &Fullness<'_>,
        size: u64,
        draw: impl Fn(u32) -> u32,
    ) {
        if self.is_complete() {
            return;
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        candidates.extend(nodes.filter(|&node| self.has_room_for(node)));
        while fullness.is_light(size) && self.nodes.len() < MOST_LIGHT_COPIES {
            let Some(best) = fullness.best_of(&candidates, size, &draw) else { break };
            self.admit(best);
            candidates.retain(|&node| node != best && self.has_room_for(node));
        }

        let mut offers = std::mem::take(&mut self.offers);
        offers.clear();
        for &node in &candidates {
            offers.push(Reverse((fullness.cost_of_adding(size, node).to_bits(), draw(node), node)));
        }
        let mut cheapest = BinaryHeap::from(offers);
        while !self.is_complete() {
            let Some(Reverse((.., node))) = cheapest.pop() else { break };
            self.admit(node);
        }
        self.offers = cheapest.into_vec();
        self.candidates = candidates;
    }
}
