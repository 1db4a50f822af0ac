//! One more item, beside others that all stay where they are.

use super::fullness::Fullness;
use super::row::{Row, zones_of_nodes};
use super::{draw_for, whole_sizes};
use crate::plan::exact::{Problem, Zone};
use crate::{Result, memory};

/// A copy of another item, on one of the problem's nodes.
pub(in crate::plan) struct Held {
    /// Where its size is in `Neighbours::sizes`.
    pub item: u32,
    pub node: u32,
    pub is_leader: bool,
}

pub(in crate::plan) struct Neighbours {
    /// Those of the other items, and then the newcomer's. In a plan without sizes all are 0, so they go by count.
    pub sizes: Vec<f64>,
    pub copies: Vec<Held>,
    pub tolerance: f64,
}

/// The nodes of the problem's only item, and its leader.
pub(in crate::plan) fn place(
    problem: &Problem<'_>,
    zones: &[Zone],
    neighbours: &Neighbours,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let sizes = memory::collect(whole_sizes(&neighbours.sizes))?;
    let size = sizes[sizes.len() - 1];
    let held_load: f64 = neighbours.copies.iter().map(|copy| sizes[copy.item as usize] as f64).sum();
    let total_load = held_load + size as f64 * f64::from(problem.copies);

    let mut by_copies = Fullness::new(problem.weights, neighbours.tolerance, total_load)?;
    let mut by_leads = Fullness::new(problem.weights, neighbours.tolerance, total_load)?;
    for copy in &neighbours.copies {
        by_copies.add(sizes[copy.item as usize], copy.node);
        if copy.is_leader {
            by_leads.add(sizes[copy.item as usize], copy.node);
        }
    }

    let zone_of = zones_of_nodes(zones)?;
    let mut row = Row::new(zones, &zone_of, problem.copies)?;
    row.fill_from(0..zone_of.len() as u32, &by_copies, size, draw_for(problem, 0));
    let leader = by_leads.best_of(&row.nodes, size, draw_for(problem, 0));
    Ok((row.nodes, memory::collect(leader)?))
}
