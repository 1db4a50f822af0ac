//! Moves the prices of each zone's nodes together.
//!
//! Suppose that one zone must hold a copy of nearly every item. Its prices must then fall far, until even the items
//! that like it least take it. A sweep prices each node as if the others stood still, so a node falls only as far as it
//! takes to win some items from its neighbours, which then win them back. The zone as a whole hardly moves.
//!
//! So this asks a smaller question, which zones get each item's extra copies:
//!
//! ```text
//! item ──> zone ──> sink
//! ```
//!
//! A zone stands for all its nodes, with the sum of their quotas, and costs an item what it offers at the present
//! prices. That is a flow of the same kind, and the same solver finds its prices. Each is added to its zone's nodes.
//! With 3 copies in zones of 100, 50, 25, 15 and 10 nodes, that gains 5 to 10 times.

use super::counts::Zone;
use super::network::{Link, Network};
use super::prices::Gap;
use crate::{Result, memory};

/// Sweeps do well enough unless some zone that competes for extra copies has at least one node in so many.
const LARGE_ZONE: usize = 8;
/// With fewer nodes than this in the mean zone, the smaller question is not small enough to save time.
const NODES_A_ZONE: usize = 3;

/// The zone of each node, or nothing if this would not pay.
pub(super) fn worth_pricing(zones: &[Zone], nodes: u32) -> Result<Vec<u32>> {
    let is_large = |zone: &Zone| zone.copies.may_have_more && zone.nodes.len() >= nodes as usize / LARGE_ZONE;
    if !(2..=nodes as usize / NODES_A_ZONE).contains(&zones.len()) || !zones.iter().any(is_large) {
        return Ok(Vec::new());
    }
    // A node that is in none of these zones has no link and no quota, so it may count as any zone's.
    memory::collect((0..nodes).map(|node| zones[1..].partition_point(|zone| zone.nodes.start <= node) as u32))
}

/// The smaller question, if zones are worth pricing. No link is in use.
pub(super) fn merged(network: &Network) -> Result<Option<Network>> {
    let Some(&last_zone) = network.zone_of.last() else { return Ok(None) };
    merge(network, last_zone + 1).map(Some)
}

/// Adds each zone's price in the solved `merged` network to the prices of its nodes.
pub(super) fn shift_prices(network: &mut Network, merged: &Network) {
    for (price, &zone) in network.prices.iter_mut().zip(network.zone_of.iter().chain([&merged.sink])) {
        *price += merged.prices[zone as usize];
    }
}

/// The network that has one node for each zone. Its costs include the present prices, so its own start at 0.
fn merge(network: &Network, zones: u32) -> Result<Network> {
    let Network { ref surpluses, ref prices, ref zone_of, sink, vertices_an_item, .. } = *network;
    let items = network.item_of(prices.len() as u32);
    let vertices = (zones + 1 + items) as usize;
    let mut merged = Network {
        links: Vec::new(),
        surpluses: memory::zeroed(vertices)?,
        prices: memory::zeroed(vertices)?,
        sink: zones,
        vertices_an_item: 1,
        zone_of: Vec::new(),
    };
    for (&surplus, &zone) in surpluses.iter().zip(zone_of.iter().chain([&merged.sink])) {
        merged.surpluses[zone as usize] += surplus;
    }
    // The links from the present item's own vertex. Those from its zones come next.
    let mut own: &[Link] = &[];
    let mut offers = memory::with_capacity(sink as usize)?;
    for links in network.links.chunk_by(|a, b| a.tail == b.tail) {
        let tail = links[0].tail;
        if tail < sink {
            let cost = prices[sink as usize] - prices[tail as usize];
            memory::push(&mut merged.links, Link::unused(zone_of[tail as usize], merged.sink, cost))?;
            continue;
        }
        let item = zones + 1 + network.item_of(tail);
        if (tail - sink - 1).is_multiple_of(vertices_an_item) {
            own = links;
            // A previous plan may force an extra copy on a zone, whose vertex then has a shortage.
            let of_zones = &surpluses[tail as usize + 1..][..vertices_an_item as usize - 1];
            let forced: i32 = of_zones.iter().map(|&surplus| surplus.min(0)).sum();
            merged.surpluses[item as usize] = surpluses[tail as usize] + forced;
            for link in own.iter().take_while(|link| link.head < sink) {
                let offer = link.cost() + prices[link.head as usize];
                memory::push(&mut merged.links, Link::unused(item, zone_of[link.head as usize], offer))?;
            }
        } else {
            let zone = zone_of[links[0].head as usize];
            let taken = surpluses[tail as usize];
            merged.surpluses[zone as usize] += taken.max(0);
            let has_choice = (0..links.len() as i32).contains(&taken);
            if has_choice && own.binary_search_by_key(&tail, |link| link.head).is_ok() {
                let offer = Gap::among(links, taken, prices, &mut offers).next;
                memory::push(&mut merged.links, Link::unused(item, zone, offer))?;
            }
        }
    }
    Ok(merged)
}
