//! Prices for the solver to start from. Any would give the same answer, but good ones leave it little to do.
//!
//! With all nodes at one price, each item is priced so that it takes its own cheapest nodes, as in the race. That is
//! nearly right, unless weights, zones or the previous plan pull the quotas far from the race's counts. Then the two
//! sides take turns: each node is priced so that just its quota of items want it, and each item chooses again. A few
//! such *sweeps* over the links replace thousands of the solver's rounds.

use super::network::{Link, Network};
use crate::{Result, memory};

/// More than any two costs differ by.
const MARGIN: i64 = 1 << 44;
/// The solver needs a few rounds for each unit by which the worst node is off. Up to this many, and so many units in
/// all, they cost less than a sweep.
const NEAR_ENOUGH: (u32, u64) = (8, 4096);
/// The sweeps end when so many have gained less than a tenth.
const PATIENCE: u32 = 4;

/// Improves the present prices. No link is in use.
pub(super) fn guess(network: &mut Network) -> Result<()> {
    let nodes = ..=network.sink as usize;
    let (mut earlier, mut sweeps_in_a_row, mut last_error) = (memory::copy(&network.prices[nodes])?, 0, u64::MAX);
    let (mut goal, mut sweeps_left) = (u64::MAX, PATIENCE);
    loop {
        price_items(network)?;
        let (worst, error) = errors(network)?;
        (goal, sweeps_left) =
            if error < goal { (error - error.div_ceil(10), PATIENCE) } else { (goal, sweeps_left - 1) };
        if (worst <= NEAR_ENOUGH.0 && error <= NEAR_ENOUGH.1) || sweeps_left == 0 {
            return Ok(());
        }
        price_nodes(network)?;
        // Where a whole group of nodes must move together, each sweep moves it only a little. So prices keep more and
        // more of their last change, until that makes things worse.
        sweeps_in_a_row = if error < std::mem::replace(&mut last_error, error) { sweeps_in_a_row + 1 } else { 1 };
        for (price, earlier) in network.prices[nodes].iter_mut().zip(&mut earlier) {
            let change = (*price - std::mem::replace(earlier, *price)).clamp(-MARGIN, MARGIN);
            *price += change * (sweeps_in_a_row - 1) / (sweeps_in_a_row + 1);
        }
    }
}

/// Prices the items and their zones, for the present prices of the nodes.
pub(super) fn price_items(network: &mut Network) -> Result<()> {
    let Network { sink, vertices_an_item, .. } = *network;
    let (mut rest, mut offers) = (&network.links[network.links.partition_point(|link| link.tail < sink)..], Vec::new());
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

/// By how many units the worst node would miss its quota at these prices, and all of them together.
fn errors(network: &Network) -> Result<(u32, u64)> {
    let sink = network.sink;
    let mut surpluses = memory::copy(&network.surpluses[..sink as usize])?;
    for &link in network.links.iter().filter(|link| link.head < sink) {
        surpluses[link.head as usize] += i32::from(network.slack(link) < 0);
    }
    let errors = surpluses.iter().map(|surplus| surplus.unsigned_abs());
    Ok((errors.clone().max().unwrap_or(0), errors.map(u64::from).sum()))
}

/// Prices an item and its zones midway between the last offer that each takes and the first that it does not.
fn price_item(item: u32, links: &[Link], surpluses: &[i32], prices: &mut [i64], offers: &mut Vec<i64>) {
    let (own, of_zones) = links.split_at(links.partition_point(|link| link.tail == item));
    let mut around = |links: &[Link], taken: i32, prices: &[i64]| {
        offers.clear();
        offers.extend(links.iter().map(|link| link.cost() + prices[link.head as usize]));
        last_and_next(offers, taken)
    };
    // What a zone offers its item is the node that it would take next.
    for links in of_zones.chunk_by(|a, b| a.tail == b.tail).filter(|_| !own.is_empty()) {
        let zone = links[0].tail as usize;
        prices[zone] = around(links, surpluses[zone], prices).1;
    }
    let (last, next) = around(own, surpluses[item as usize], prices);
    let price = last.midpoint(next);
    prices[item as usize] = price;
    let mut optional = own.iter().map(|link| link.head).peekable();
    for links in of_zones.chunk_by(|a, b| a.tail == b.tail) {
        let zone = links[0].tail as usize;
        while optional.next_if(|&head| head < links[0].tail).is_some() {}
        let may_have_more = optional.peek() == Some(&links[0].tail);
        let has_more = may_have_more && prices[zone] < price;
        let (last, next) = around(links, surpluses[zone] + i32::from(has_more), prices);
        prices[zone] = match (may_have_more, has_more) {
            (false, _) => last.midpoint(next),
            (true, true) => last.midpoint(next.min(price)),
            (true, false) => last.max(price).midpoint(next),
        };
    }
}

/// Prices each node, and then the sink, midway between the last bid that it takes and the first that it does not. A
/// link's bid is the price of its head below which it is used.
fn price_nodes(network: &mut Network) -> Result<()> {
    let Network { ref links, ref surpluses, ref mut prices, sink, .. } = *network;
    let (to_sink, others) = links.split_at(links.partition_point(|link| link.tail < sink));
    let into_nodes = || others.iter().filter(|link| link.head < sink);
    let mut ends = memory::zeroed::<usize>(sink as usize)?;
    into_nodes()
        .map(|link| link.head)
        .chain(to_sink.iter().map(|link| link.tail))
        .for_each(|node| ends[node as usize] += 1);
    let mut total = 0;
    ends.iter_mut().for_each(|end| total += std::mem::replace(end, total));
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
        bid(link.tail, prices[sink as usize]);
        wanted[link.tail as usize] += 1;
    }
    let price = |bids: &mut [i64], taken| {
        let (last, next) = last_and_next(bids, taken);
        -last.midpoint(next)
    };
    let mut start = 0;
    for (node, end) in ends.into_iter().enumerate() {
        prices[node] = price(&mut bids[std::mem::replace(&mut start, end)..end], wanted[node]);
    }
    let mut bids = memory::collect(to_sink.iter().map(|link| -prices[link.tail as usize]))?;
    prices[sink as usize] = price(&mut bids, -surpluses[sink as usize]);
    Ok(())
}

/// Of the offers in ascending order, the last of the first `taken`, and the one after it. Where there is no such
/// offer, a value well beyond the others stands for it.
fn last_and_next(offers: &mut [i64], taken: i32) -> (i64, i64) {
    let highest = |offers: &[i64]| offers.iter().copied().max();
    match usize::try_from(taken) {
        Ok(taken) if taken < offers.len() => {
            let (cheaper, &mut next, _) = offers.select_nth_unstable(taken);
            (highest(cheaper).unwrap_or(next - MARGIN), next)
        }
        Ok(_) => highest(offers).map_or((0, 0), |last| (last, last + MARGIN)),
        Err(_) => offers.iter().min().map_or((0, 0), |least| (least - 2 * MARGIN, least - MARGIN)),
    }
}
