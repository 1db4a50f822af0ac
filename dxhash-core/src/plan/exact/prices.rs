//! Prices for the solver to start from. Any would give the same answer, but good ones leave it little to do.
//!
//! With all nodes at one price, each item is priced so that it takes its own cheapest nodes, as in the race. That is
//! nearly right, unless weights, zones or the previous plan pull the quotas far from the race's counts. Then the two
//! sides take turns: each node is priced so that just its quota of items want it, and each item chooses again. A few
//! such *sweeps* over the links replace thousands of the solver's rounds.
//!
//! A link's *offer* to its tail is its cost plus the price of its head, and the tail takes the offers below its own
//! price. Its *bid* for its head is the price of its tail less its cost, and the head takes the bids above its own
//! price. So a vertex that needs `n` units is priced in the *gap* between its best `n` and the rest. Midway is best,
//! since the choice then survives small changes of the other prices.

use super::network::{Link, Network};
use crate::{Result, memory};

/// More than any two costs differ by.
const MARGIN: i64 = 1 << 44;
/// The solver needs a few rounds for each unit by which the worst node is off. Up to here they cost less than a sweep.
const NEAR_ENOUGH: Misses = Misses { worst: 8, total: 4096 };
/// The sweeps end when so many have gained less than a tenth.
const PATIENCE: u32 = 4;

/// By how many units the nodes would miss their quotas.
struct Misses {
    worst: u32,
    total: u64,
}

/// Improves the present prices. No link is in use. Each sweep begins with `price_zones`.
pub(super) fn guess(network: &mut Network, price_zones: fn(&mut Network) -> Result<()>) -> Result<()> {
    let nodes = ..=network.sink as usize;
    let mut earlier_prices = memory::copy(&network.prices[nodes])?;
    let mut earlier_total = u64::MAX;
    let mut gains_in_a_row = 0;
    let mut goal = u64::MAX;
    let mut sweeps_left = PATIENCE;
    loop {
        price_zones(network)?;
        price_items(network)?;
        let Misses { worst, total } = misses(network)?;
        if total < goal {
            goal = total - total.div_ceil(10);
            sweeps_left = PATIENCE;
        } else {
            sweeps_left -= 1;
        }
        if (worst <= NEAR_ENOUGH.worst && total <= NEAR_ENOUGH.total) || sweeps_left == 0 {
            return Ok(());
        }
        price_nodes(network)?;
        // Where a whole group of nodes must move together, each sweep moves it only a little. So prices keep more and
        // more of their last change, until that makes things worse.
        gains_in_a_row = if total < earlier_total { gains_in_a_row + 1 } else { 1 };
        earlier_total = total;
        for (price, earlier) in network.prices[nodes].iter_mut().zip(&mut earlier_prices) {
            let change = (*price - std::mem::replace(earlier, *price)).clamp(-MARGIN, MARGIN);
            *price += change * (gains_in_a_row - 1) / (gains_in_a_row + 1);
        }
    }
}

/// Prices the items and their zones, for the present prices of the nodes.
pub(super) fn price_items(network: &mut Network) -> Result<()> {
    let Network { sink, vertices_an_item, .. } = *network;
    let mut rest = &network.links[network.links.partition_point(|link| link.tail < sink)..];
    let mut offers = Vec::new();
    for item in (sink + 1..network.prices.len() as u32).step_by(vertices_an_item as usize) {
        let own = rest
            .split_off(..rest.iter().take_while(|link| link.tail < item + vertices_an_item).count())
            .unwrap_or_default();
        offers.clear();
        offers.try_reserve(own.len())?;
        price_item(item, own, &network.surpluses, &mut network.prices, &mut offers);
    }
    Ok(())
}

fn misses(network: &Network) -> Result<Misses> {
    let sink = network.sink;
    let mut surpluses = memory::copy(&network.surpluses[..sink as usize])?;
    for &link in network.links.iter().filter(|link| link.head < sink) {
        surpluses[link.head as usize] += i32::from(network.slack(link) < 0);
    }
    let misses = surpluses.iter().map(|surplus| surplus.unsigned_abs());
    Ok(Misses { worst: misses.clone().max().unwrap_or(0), total: misses.map(u64::from).sum() })
}

/// Prices an item and its zones. A zone's surplus is the copies that it must hold, and it takes its cheapest nodes for
/// those. The item's surplus is the *extra* copies, which zones compete for, at most one each:
///
/// 1. Each zone offers the node that it would take next. That is its price for now.
/// 2. The item takes the cheapest offers, of zones and of lone nodes.
/// 3. Each zone is priced again, in the gap after the nodes that it now takes. One that won an extra copy must stay
///    below the item's price, and one that lost must stay above it, or the link between them would flip.
fn price_item(item: u32, links: &[Link], surpluses: &[i32], prices: &mut [i64], offers: &mut Vec<i64>) {
    let (own, of_zones) = links.split_at(links.partition_point(|link| link.tail == item));
    let zones = || of_zones.chunk_by(|a, b| a.tail == b.tail);
    if !own.is_empty() {
        for links in zones() {
            let zone = links[0].tail as usize;
            prices[zone] = Gap::among(links, surpluses[zone], prices, offers).next;
        }
    }

    let price = Gap::among(own, surpluses[item as usize], prices, offers).middle();
    prices[item as usize] = price;

    let mut competitors = own.iter().map(|link| link.head as usize).peekable();
    for links in zones() {
        let zone = links[0].tail as usize;
        while competitors.next_if(|&head| head < zone).is_some() {}
        let has_competed = competitors.peek() == Some(&zone);
        let has_won = has_competed && prices[zone] < price;
        let mut gap = Gap::among(links, surpluses[zone] + i32::from(has_won), prices, offers);
        if has_won {
            gap.next = gap.next.min(price);
        } else if has_competed {
            gap.last = gap.last.max(price);
        }
        prices[zone] = gap.middle();
    }
}

/// Prices each node, and then the sink, for the present prices of the items and their zones.
fn price_nodes(network: &mut Network) -> Result<()> {
    let Network { ref links, ref surpluses, ref mut prices, sink, .. } = *network;
    let (to_sink, others) = links.split_at(links.partition_point(|link| link.tail < sink));
    let into_nodes = || others.iter().filter(|link| link.head < sink);
    let mut ends = memory::zeroed::<usize>(sink as usize)?;
    // `for_each` runs a `chain` or a `filter` as plain loops, which a `for` may not.
    into_nodes()
        .map(|link| link.head)
        .chain(to_sink.iter().map(|link| link.tail))
        .for_each(|node| ends[node as usize] += 1);
    let mut total = 0;
    for end in &mut ends {
        total += std::mem::replace(end, total);
    }
    // The bids of each node in turn, negated so that the highest come first.
    let mut bids = memory::zeroed::<i64>(total)?;
    let mut bid = |node: u32, price: i64| {
        bids[ends[node as usize]] = -price;
        ends[node as usize] += 1;
    };
    into_nodes().for_each(|link| bid(link.head, prices[link.tail as usize] - link.cost()));
    // A node that may have one more acts as one that must, and to which the sink can give it.
    let mut wanted = memory::collect(surpluses[..sink as usize].iter().map(|surplus| -surplus))?;
    for link in to_sink {
        bid(link.tail, prices[sink as usize] + link.cost());
        wanted[link.tail as usize] += 1;
    }
    let price = |bids: &mut [i64], taken| -Gap::after(bids, taken).middle();
    let mut start = 0;
    for (node, end) in ends.into_iter().enumerate() {
        prices[node] = price(&mut bids[std::mem::replace(&mut start, end)..end], wanted[node]);
    }
    let mut bids = memory::collect(to_sink.iter().map(|link| link.cost() - prices[link.tail as usize]))?;
    prices[sink as usize] = price(&mut bids, -surpluses[sink as usize]);
    Ok(())
}

/// Between the last offer that is taken and the first that is not. Where there is no such offer, a value well beyond
/// the others stands for it.
#[derive(Default)]
pub(super) struct Gap {
    last: i64,
    pub next: i64,
}

impl Gap {
    /// After the lowest `taken` of the offers.
    fn after(offers: &mut [i64], taken: i32) -> Self {
        let highest = |offers: &[i64]| offers.iter().copied().max();
        let gap = match usize::try_from(taken) {
            Ok(taken) if taken < offers.len() => {
                let (cheaper, &mut next, _) = offers.select_nth_unstable(taken);
                Some(Self { last: highest(cheaper).unwrap_or(next - MARGIN), next })
            }
            Ok(_) => highest(offers).map(|last| Self { last, next: last + MARGIN }),
            Err(_) => offers.iter().min().map(|least| Self { last: least - 2 * MARGIN, next: least - MARGIN }),
        };
        gap.unwrap_or_default()
    }

    /// The same for the offers of some links, which `offers` has room for.
    pub fn among(links: &[Link], taken: i32, prices: &[i64], offers: &mut Vec<i64>) -> Self {
        offers.clear();
        offers.extend(links.iter().map(|link| link.cost() + prices[link.head as usize]));
        Self::after(offers, taken)
    }

    fn middle(&self) -> i64 {
        self.last.midpoint(self.next)
    }
}
