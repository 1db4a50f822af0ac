//! The min-cost flow solver. In its plain form it is successive shortest paths:
//!
//! ```text
//! flip every link whose slack is negative
//! while some vertex has a surplus:
//!     raise prices until the shortest paths from surpluses to shortages have no slack
//!     send units along as many of those paths as share no link
//! ```
//!
//! Each *round* of that keeps the flow the cheapest for its surpluses, so the last is the answer. Two tricks make it
//! quick on millions of links:
//!
//! 1. Rounds see only the *near* links, whose slack is within some *reach*. Until prices have risen by that much, no
//!    other link can matter. Then the near ones are gathered anew.
//! 2. A round finds about one path for each vertex with a surplus, and only one across a bottleneck. So once a *pass*
//!    through the loop above has taken long, paths may take links with a slack up to a growing *tolerance*. That flow
//!    is not the cheapest, but its prices are nearly right, and the solver restarts from them. Each pass is allowed
//!    less tolerance than the last one used, and only a pass that used none ends the work.

use super::network::Network;
use super::paths::Paths;
use super::{prices, zones};
use crate::{Result, memory};

/// Fewer looks at links than this take too little time to be worth a restart.
const SHORT_PASS: u64 = 1 << 20;
/// How many near links to gather for each unit that is left.
const LINKS_A_UNIT: u64 = 8;
/// Gathering passes over all links, so it is not worth it for less than one in so many.
const SPARSEST: u64 = 128;
/// How many links tell the reach at which so many are near.
const SAMPLE: usize = 4096;

/// After how many looks at links a pass has taken long.
pub(super) fn long_pass(network: &Network) -> u64 {
    SHORT_PASS.max(network.links.len() as u64)
}

/// Clears all surpluses at the least cost, and counts its restarts. A flow that does so must exist, and no link is in
/// use. `long_pass` affects only the time that it takes.
pub(super) fn solve(network: &mut Network, long_pass: fn(&Network) -> u64) -> Result<u32> {
    let mut most_tolerance = i64::MAX;
    let mut restarts = 0;
    loop {
        prices::guess(network, price_zones)?;
        match clear_surpluses(network, long_pass(network), most_tolerance)? {
            0 => return Ok(restarts),
            tolerance => most_tolerance = tolerance / 4,
        }
        network.flip_where(|_, link| link.is_used());
        restarts += 1;
    }
}

/// The same where most costs tie, so that each round sends many units, and neither guess nor tolerance helps.
pub(super) fn solve_with_few_costs(network: &mut Network) -> Result<()> {
    prices::price_items(network)?;
    clear_surpluses(network, u64::MAX, 0).map(drop)
}

/// Moves the prices of each zone's nodes together. The merged network has no zones, so this recurs only once.
fn price_zones(network: &mut Network) -> Result<()> {
    if let Some(mut merged) = zones::merged(network)? {
        solve(&mut merged, long_pass)?;
        zones::shift_prices(network, &merged);
    }
    Ok(())
}

/// One pass. It gives the tolerance that it used.
fn clear_surpluses(network: &mut Network, long_pass: u64, most_tolerance: i64) -> Result<i64> {
    network.flip_where(|network, link| network.slack(link) < 0);
    let mut paths = Paths::new(network)?;
    let mut left: u64 = network.surpluses.iter().map(|&surplus| surplus.max(0) as u64).sum();
    let links = network.links.len() as u64;
    let mut tolerance = 0;
    // Doubles whenever the near links were too few to clear half of the units.
    let mut breadth = 1u64;
    while left > 0 {
        let usual_links = (left * LINKS_A_UNIT).max(links / SPARSEST);
        let mut reach = reach_for(network, usual_links.saturating_mul(breadth))?;
        paths.gather(network, reach)?;
        let left_before = left;
        while left > 0 && reach > 0 {
            let rise = paths.raise_prices(network, reach, left)?;
            let sent = paths.send(network, tolerance, left)?;
            left -= sent;
            let is_crawling = rise > 0 && sent < left;
            if is_crawling && paths.looks > long_pass {
                tolerance = widen(tolerance, rise, reach).min(most_tolerance);
            }
            reach -= rise;
        }
        if 2 * left > left_before {
            breadth = breadth.saturating_mul(2);
        }
    }
    // Together these two prove that the flow is the cheapest, however it was found.
    debug_assert!(network.surpluses.iter().all(|&surplus| surplus == 0), "a surplus is left");
    debug_assert!(tolerance > 0 || network.links.iter().all(|&link| network.slack(link) >= 0), "a slack is negative");
    Ok(tolerance)
}

/// The tolerance after a round that raised prices by `rise`, out of its `reach`, and sent few units.
fn widen(tolerance: i64, rise: i64, reach: i64) -> i64 {
    let doubled = tolerance.saturating_mul(2);
    // The last rise tells how far apart the paths are. A tolerance below that would open few of them.
    let useful = doubled.max(rise);
    // Links with more slack than the reach may not have been gathered.
    let within_reach = useful.min(reach);
    // It never shrinks, since the restart must know the most that any path was allowed.
    within_reach.max(tolerance)
}

/// About the slack within which there are `wanted` links, not counting those that have none.
fn reach_for(network: &Network, wanted: u64) -> Result<i64> {
    // An odd stride, since the numbers of nodes and zones are often round.
    let stride = (network.links.len() / SAMPLE) | 1;
    let slacks = network.links.iter().step_by(stride).map(|&link| network.slack(link));
    let mut slacks = memory::collect(slacks.filter(|&slack| slack > 0))?;
    match usize::try_from(wanted / stride as u64) {
        Ok(rank) if rank < slacks.len() => Ok(*slacks.select_nth_unstable(rank).1),
        _ => Ok(i64::MAX),
    }
}
