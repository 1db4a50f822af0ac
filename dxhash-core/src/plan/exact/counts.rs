//! How many copies each node holds in an even plan.
//!
//! Every item has the same rules, so this needs no item. Copies are dealt one at a time, each to the node whose next
//! *step*, `(2 * count + 1) / weight`, is the least: first as many within each zone as that must hold, and then the
//! rest among all zones that have room. Equal steps are ties, so the result is a range for each node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::{Result, memory};

/// A number of copies, which may also be one more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quota {
    pub least: u32,
    pub may_have_more: bool,
}

impl Quota {
    pub fn exactly(least: u32) -> Self {
        Self { least, may_have_more: false }
    }

    pub fn most(self) -> u32 {
        self.least + u32::from(self.may_have_more)
    }
}

pub(crate) struct Zone {
    pub nodes: Range<u32>,
    /// Of each item.
    pub copies: Quota,
}

/// Zones of these sizes, with the copies of an item spread over them as replicas are.
pub(crate) fn spread(sizes: impl Iterator<Item = u32> + Clone, copies: u32) -> Result<Vec<Zone>> {
    // The most passes over the zones that the copies complete.
    let mut passes = 0;
    let mut too_many = copies + 1;
    while too_many - passes > 1 {
        let middle = passes.midpoint(too_many);
        if sizes.clone().map(|size| size.min(middle)).sum::<u32>() <= copies {
            passes = middle;
        } else {
            too_many = middle;
        }
    }
    let mut end = 0;
    memory::collect(sizes.map(|size| {
        end += size;
        Zone { nodes: end - size..end, copies: Quota { least: size.min(passes), may_have_more: size > passes } }
    }))
}

struct Dealer<'a> {
    weights: &'a [f64],
    items: u32,
    counts: Vec<u32>,
}

impl Dealer<'_> {
    /// The bits of a positive `f64`, which sort as the number does.
    fn step(&self, node: u32, count: u32) -> u64 {
        (f64::from(2 * count + 1) / self.weights[node as usize]).to_bits()
    }

    /// `None` for a node that holds every item.
    fn next_step(&self, node: u32) -> Option<u64> {
        Some(self.counts[node as usize]).filter(|&count| count < self.items).map(|count| self.step(node, count))
    }

    fn last_step(&self, node: u32) -> Option<u64> {
        self.counts[node as usize].checked_sub(1).map(|count| self.step(node, count))
    }

    /// Deals copies among nodes, passing over those for which `take_room` fails, and gives the last step.
    fn deal(
        &mut self,
        nodes: Range<u32>,
        mut copies: u32,
        mut take_room: impl FnMut(u32) -> bool,
    ) -> Result<Option<u64>> {
        let steps = nodes.filter_map(|node| Some(Reverse((self.next_step(node)?, node))));
        let mut steps = BinaryHeap::from(memory::collect(steps.take_while(|_| copies > 0))?);
        let mut last = None;
        while copies > 0 {
            let Reverse((step, node)) = steps.pop().expect("the zones have room for all copies");
            if take_room(node) {
                self.counts[node as usize] += 1;
                copies -= 1;
                last = Some(step);
                steps.extend(self.next_step(node).map(|step| Reverse((step, node))));
            }
        }
        Ok(last)
    }
}

/// The quota of each node. A plan is even just when it keeps these, and those of the zones, which this narrows.
pub(super) fn even_quotas(weights: &[f64], zones: &mut [Zone], items: u32, copies: u32) -> Result<Vec<Quota>> {
    let mut dealer = Dealer { weights, items, counts: memory::zeroed(weights.len())? };
    let mut spare = copies;
    for zone in &*zones {
        dealer.deal(zone.nodes.clone(), items * zone.copies.least, |_| true)?;
        spare -= zone.copies.least;
    }
    let mut room = memory::collect(zones.iter().map(|zone| items * u32::from(zone.copies.may_have_more)))?;
    let last_of_all = dealer.deal(0..weights.len() as u32, items * spare, |node| {
        let room = &mut room[zones.partition_point(|zone| zone.nodes.end <= node)];
        room.checked_sub(1).map(|left| *room = left).is_some()
    })?;

    let mut quotas = memory::with_capacity(weights.len())?;
    for zone in zones {
        let last = zone.nodes.clone().filter_map(|node| dealer.last_step(node)).max();
        let next = zone.nodes.clone().filter_map(|node| dealer.next_step(node)).min();
        // A zone whose own rule made it take dearer steps than others, or leave cheaper ones, keeps its total. Its
        // nodes can then tie only among themselves.
        let tie = if last > last_of_all {
            zone.copies = Quota::exactly(zone.copies.least);
            last
        } else if next.is_some() && next < last_of_all {
            zone.copies = Quota::exactly(zone.copies.most());
            last
        } else {
            last_of_all
        };
        quotas.extend(zone.nodes.clone().map(|node| {
            let [can_give, can_take] =
                [dealer.last_step(node), dealer.next_step(node)].map(|step| step.is_some() && step == tie);
            Quota { least: dealer.counts[node as usize] - u32::from(can_give), may_have_more: can_give || can_take }
        }));
    }
    Ok(quotas)
}
