//! The two halves of a round of the solver, on the near links: Dijkstra's search for prices, and Dinic's for paths.
//!
//! A *source* is a vertex with a surplus. Each search costs only as much as it visits, since most vertices of a large
//! network have no near link.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::{Network, Way};
use crate::primitives::set_bits;
use crate::{Result, memory};

const UNSEEN: i64 = i64::MAX;

pub(super) struct Paths {
    /// The near links of vertex `v`, at either end, are those in `links` from `starts[v]` to `starts[v + 1]`.
    starts: Vec<u32>,
    links: Vec<u32>,
    sources: Vec<u32>,
    /// During a search, how far each vertex is from the sources: in slack, or in links.
    distances: Vec<i64>,
    /// The vertices that have a distance.
    seen: Vec<u32>,
    /// While units are sent, each vertex's first link that may still lead somewhere.
    cursors: Vec<u32>,
    /// How many links the searches for prices have looked at.
    pub looks: u64,
}

/// Where a unit gets by flipping one link.
struct Hop {
    to: u32,
    slack: i64,
}

impl Paths {
    pub fn new(network: &Network) -> Result<Self> {
        let vertices = network.prices.len();
        let all_sources = (0..vertices as u32).filter(|&vertex| network.surpluses[vertex as usize] > 0);
        let mut sources = memory::with_capacity(all_sources.clone().count())?;
        sources.extend(all_sources);
        Ok(Self {
            starts: memory::zeroed(vertices + 1)?,
            links: Vec::new(),
            sources,
            distances: memory::collect(std::iter::repeat_n(UNSEEN, vertices))?,
            seen: memory::with_capacity(vertices)?,
            cursors: memory::zeroed(vertices)?,
            looks: 0,
        })
    }

    /// Lists the links whose slack is at most `reach`.
    pub fn gather(&mut self, network: &Network, reach: i64) -> Result<()> {
        let mut marks = memory::zeroed::<u64>(network.links.len().div_ceil(64))?;
        for (marks, links) in marks.iter_mut().zip(network.links.chunks(64)) {
            *marks = links.iter().rev().fold(0, |marks, &link| marks << 1 | u64::from(network.slack(link) <= reach));
        }
        let near = || (0..).zip(&marks).flat_map(|(word, &marks)| set_bits(marks).map(move |bit| 64 * word + bit));
        let ends = |link: u32| [network.links[link as usize].tail as usize, network.links[link as usize].head as usize];
        self.starts.fill(0);
        // `for_each` runs a `flat_map` as nested loops, which a `for` may not.
        near().flat_map(ends).for_each(|vertex| self.starts[vertex] += 1);
        let mut end = 0;
        for start in &mut self.starts {
            end += *start;
            *start = end;
        }
        drop(std::mem::take(&mut self.links));
        self.links = memory::zeroed(end as usize)?;
        // Each list is filled from its end, which leaves `starts` at its start.
        near().for_each(|link| {
            for vertex in ends(link) {
                self.starts[vertex] -= 1;
                self.links[self.starts[vertex] as usize] = link;
            }
        });
        Ok(())
    }

    /// By the listed link at `position`, if a unit at `vertex` can take it.
    #[inline(always)]
    fn hop(&self, network: &Network, vertex: u32, position: u32) -> Option<Hop> {
        let link = network.links[self.links[position as usize] as usize];
        let Way { from, to } = link.way();
        (from == vertex).then(|| Hop { to, slack: network.slack(link) })
    }

    fn positions(&self, vertex: u32) -> std::ops::Range<u32> {
        self.starts[vertex as usize]..self.starts[vertex as usize + 1]
    }

    /// Forgets the last search, and puts the sources at distance 0.
    fn start_search(&mut self, network: &Network) {
        for vertex in self.seen.drain(..) {
            self.distances[vertex as usize] = UNSEEN;
        }
        self.sources.retain(|&source| network.surpluses[source as usize] > 0);
        for &source in &self.sources {
            self.distances[source as usize] = 0;
        }
        self.seen.extend(&self.sources);
    }

    /// Searches until it has found shortages for half of the units that are `left`, or has gone as far as `reach`.
    /// It then raises each price by as much as its vertex is nearer than that, and gives the greatest rise. That
    /// leaves the shortest paths no slack, and makes no other slack negative.
    pub fn raise_prices(&mut self, network: &mut Network, reach: i64, left: u64) -> Result<i64> {
        self.start_search(network);
        let mut sources = self.sources.iter().copied();
        let mut distance = 0;
        // Vertices at just that distance need no heap.
        let mut level = Vec::new();
        let mut farther = BinaryHeap::new();
        let mut found = 0;
        let mut last_shortage = None;
        while 2 * found < left {
            let Some(vertex) = level.pop().or_else(|| sources.next()) else {
                let Some(Reverse((next, vertex))) = farther.pop() else { break };
                if next == self.distances[vertex as usize] {
                    distance = next;
                    memory::push(&mut level, vertex)?;
                }
                continue;
            };
            if network.surpluses[vertex as usize] < 0 {
                found += u64::from(network.surpluses[vertex as usize].unsigned_abs());
                last_shortage = Some(distance);
            }
            self.looks += self.positions(vertex).len() as u64;
            for position in self.positions(vertex) {
                let Some(Hop { to, slack }) = self.hop(network, vertex, position) else { continue };
                // A slack is negative only where a path took the link within a tolerance.
                let through = distance + slack.max(0);
                let known = self.distances[to as usize];
                if through < known && through <= reach {
                    self.distances[to as usize] = through;
                    self.seen.extend((known == UNSEEN).then_some(to));
                    if through == distance {
                        memory::push(&mut level, to)?;
                    } else {
                        farther.try_reserve(1)?;
                        farther.push(Reverse((through, to)));
                    }
                }
            }
        }
        assert!(last_shortage.is_some() || reach < i64::MAX / 2, "a plan always exists");
        let rise = last_shortage.unwrap_or(reach);
        for &vertex in &self.seen {
            network.prices[vertex as usize] += (rise - self.distances[vertex as usize]).max(0);
        }
        Ok(rise)
    }

    /// Sends units from sources to shortages, by links whose slack is at most `tolerance`, and counts them. A path
    /// goes only away from the sources, which keeps it short and out of circles.
    pub fn send(&mut self, network: &mut Network, tolerance: i64, left: u64) -> Result<u64> {
        self.number_by_links(network, tolerance, left);
        let mut sent = 0;
        let mut path = Vec::new();
        for source in 0..self.sources.len() {
            let source = self.sources[source];
            while network.surpluses[source as usize] > 0 && self.find_path(network, source, tolerance, &mut path)? {
                for vertex in path.drain(..) {
                    network.flip(self.links[self.cursors[vertex as usize] as usize] as usize);
                }
                sent += 1;
            }
        }
        Ok(sent)
    }

    /// Gives each vertex the fewest links by which a unit can get there. It goes no further than the last shortage.
    fn number_by_links(&mut self, network: &Network, tolerance: i64, left: u64) {
        self.start_search(network);
        let mut next = 0;
        let mut found = 0;
        let mut farthest = UNSEEN;
        while let Some(&vertex) = self.seen.get(next) {
            next += 1;
            let positions = self.positions(vertex);
            self.cursors[vertex as usize] =
                if self.distances[vertex as usize] < farthest { positions.start } else { positions.end };
            if found == left {
                continue;
            }
            for position in self.positions(vertex) {
                if let Some(Hop { to, slack }) = self.hop(network, vertex, position)
                    && slack <= tolerance
                    && self.distances[to as usize] == UNSEEN
                {
                    self.distances[to as usize] = self.distances[vertex as usize] + 1;
                    self.seen.push(to);
                    found += u64::from(network.surpluses[to as usize].min(0).unsigned_abs());
                    if found == left {
                        farthest = farthest.min(self.distances[to as usize]);
                    }
                }
            }
        }
    }

    /// Lists the vertices before a shortage, each with its cursor at the link that goes on.
    fn find_path(&mut self, network: &Network, mut vertex: u32, tolerance: i64, path: &mut Vec<u32>) -> Result<bool> {
        while network.surpluses[vertex as usize] >= 0 {
            let position = self.cursors[vertex as usize];
            if position == self.positions(vertex).end {
                let Some(before) = path.pop() else { return Ok(false) };
                self.cursors[before as usize] += 1;
                vertex = before;
                continue;
            }
            match self.hop(network, vertex, position) {
                Some(Hop { to, slack })
                    if slack <= tolerance && self.distances[to as usize] == self.distances[vertex as usize] + 1 =>
                {
                    memory::push(path, vertex)?;
                    vertex = to;
                }
                _ => self.cursors[vertex as usize] += 1,
            }
        }
        Ok(true)
    }
}
