//! Choosing nodes for items within quotas, as a flow.
//!
//! ```text
//! item ──> (item, zone) ──> node ──> sink
//!   └───────────────────────┘
//! ```
//!
//! A unit is a copy, and a used link into a node says that the node holds the item. What a quota demands is a surplus or
//! a shortage of its vertex from the start. Only the one more that it may have is a link, so every link carries one unit.

use super::counts::{Quota, Zone};
use super::network::{Link, Network};
use super::{flow, zones};
use crate::{Result, memory};

pub(super) struct Matching {
    pub network: Network,
    /// Tests shorten it, to make the solver restart.
    pub long_pass: fn(&Network) -> u64,
}

/// Whether a zone needs a vertex for each item. A lone node's own link does the same work.
fn needs_vertex(zone: &Zone) -> bool {
    zone.nodes.len() > 1 || !zone.copies.may_have_more
}

impl Matching {
    /// The nodes and the sink, with room for the items.
    fn start(
        quotas: &[Quota],
        items: u32,
        copies: u32,
        vertices_an_item: u32,
        links_an_item: usize,
    ) -> Result<Network> {
        let sink = quotas.len() as u32;
        let mut links = memory::with_capacity(quotas.len() + items as usize * links_an_item)?;
        let mut surpluses = memory::zeroed::<i32>((sink + 1 + items * vertices_an_item) as usize)?;
        surpluses[sink as usize] = -((items * copies) as i32);
        for (node, quota) in (0..).zip(quotas) {
            surpluses[node as usize] = -(quota.least as i32);
            surpluses[sink as usize] += quota.least as i32;
            links.extend(quota.may_have_more.then_some(Link::unused(node, sink, 0)));
        }
        Ok(Network {
            links,
            prices: memory::zeroed(surpluses.len())?,
            surpluses,
            sink,
            vertices_an_item,
            zone_of: Vec::new(),
        })
    }

    /// Each item takes `copies` of the zones' nodes.
    pub fn of_copies(quotas: &[Quota], zones: &[Zone], items: u32, copies: u32) -> Result<Self> {
        let with_vertices = || zones.iter().filter(|zone| needs_vertex(zone));
        let count = with_vertices().count();
        let mut network = Self::start(quotas, items, copies, 1 + count as u32, quotas.len() + count)?;
        network.zone_of = zones::worth_pricing(zones, network.sink)?;
        let links_to = |tail, zone: &Zone| {
            zone.nodes
                .clone()
                .filter(|&node| quotas[node as usize].most() > 0)
                .map(move |node| Link::unused(tail, node, 0))
        };
        for item in (0..items).map(|item| network.sink + 1 + item * network.vertices_an_item) {
            network.surpluses[item as usize] = copies as i32;
            network.links.extend(zones.iter().filter(|zone| !needs_vertex(zone)).flat_map(|zone| links_to(item, zone)));
            for (vertex, zone) in (item + 1..).zip(with_vertices()) {
                network.surpluses[item as usize] -= zone.copies.least as i32;
                network.surpluses[vertex as usize] = zone.copies.least as i32;
                network.links.extend(zone.copies.may_have_more.then_some(Link::unused(item, vertex, 0)));
            }
            network.links.extend((item + 1..).zip(with_vertices()).flat_map(|(vertex, zone)| links_to(vertex, zone)));
        }
        Ok(Self { network, long_pass: flow::long_pass })
    }

    /// Each item takes one of its own `copies` nodes, which lie end to end in `holders`.
    pub fn of_leaders(quotas: &[Quota], holders: &[u32], copies: usize) -> Result<Self> {
        let mut network = Self::start(quotas, (holders.len() / copies) as u32, 1, 1, copies)?;
        for (item, nodes) in (network.sink + 1..).zip(holders.chunks(copies)) {
            network.surpluses[item as usize] = 1;
            network.links.extend(nodes.iter().map(|&node| Link::unused(item, node, 0)));
        }
        Ok(Self { network, long_pass: flow::long_pass })
    }

    /// Shows `take` the pairs of item and node of the best matching: that with the fewest that are not `kept`, and
    /// among those with the least sum of costs, which are below 2^47. It counts the solver's restarts.
    pub fn solve(
        self,
        kept: Option<impl Fn(u32, u32) -> bool>,
        cost: impl Fn(u32, u32) -> i64,
        mut take: impl FnMut(u32, u32),
    ) -> Result<u32> {
        let Self { mut network, long_pass } = self;
        let mut take_if_used = |network: &Network, link: Link| {
            if link.is_used() && link.head < network.sink {
                take(network.item_of(link.tail), link.head);
            }
        };
        if let Some(kept) = kept {
            // 2, so that a price fits between a kept pair and a new one.
            set_costs(&mut network, |item, node| if kept(item, node) { 0 } else { 2 });
            flow::solve_with_few_costs(&mut network)?;
            // The flows that are as good as this one differ from it only in links that have no slack. The others are settled.
            let mut links = std::mem::take(&mut network.links);
            links.retain(|&link| {
                let is_open = network.slack(link) == 0;
                if !is_open {
                    take_if_used(&network, link);
                }
                is_open
            });
            network.links = links;
            network.flip_where(|_, link| link.is_used());
            network.prices.fill(0);
        }
        set_costs(&mut network, cost);
        let restarts = flow::solve(&mut network, long_pass)?;
        for &link in &network.links {
            take_if_used(&network, link);
        }
        Ok(restarts)
    }
}

/// No link is in use.
fn set_costs(network: &mut Network, cost: impl Fn(u32, u32) -> i64) {
    for position in 0..network.links.len() {
        let Link { tail, head, .. } = network.links[position];
        if head < network.sink {
            network.links[position] = Link::unused(tail, head, cost(network.item_of(tail), head));
        }
    }
}
