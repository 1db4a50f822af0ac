//! How many active nodes each zone has, and replicas spread over them.

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::{Cluster, Node};
use crate::memory::{self, table_full};
use crate::{Key, Result};

#[derive(Default)]
pub(super) struct Zones {
    active_in: HashMap<String, usize>,
    /// How many zones have more than `pass` active nodes, and so give a replica in that pass.
    /// A node without a zone is a zone of its own.
    pass_sizes: Vec<usize>,
    active: usize,
}

impl Zones {
    pub fn try_clone(&self) -> Result<Self> {
        let mut active_in = HashMap::new();
        active_in.try_reserve(self.active_in.len()).map_err(table_full)?;
        for (zone, &active) in &self.active_in {
            active_in.insert(memory::copy_str(zone)?, active);
        }
        Ok(Self { active_in, pass_sizes: memory::copy(&self.pass_sizes)?, active: self.active })
    }

    /// The number of active nodes in all.
    #[inline]
    pub fn active(&self) -> usize {
        self.active
    }

    pub fn enter(&mut self, zone: Option<&str>) -> Result<()> {
        self.pass_sizes.try_reserve(1)?;
        let mut pass = 0;
        if let Some(zone) = zone {
            if let Some(active) = self.active_in.get_mut(zone) {
                pass = std::mem::replace(active, *active + 1);
            } else {
                self.active_in.try_reserve(1).map_err(table_full)?;
                self.active_in.insert(memory::copy_str(zone)?, 1);
            }
        }
        self.pass_sizes.resize(self.pass_sizes.len().max(pass + 1), 0);
        self.pass_sizes[pass] += 1;
        self.active += 1;
        Ok(())
    }

    pub fn leave(&mut self, zone: Option<&str>) {
        let pass = zone.map_or(0, |zone| {
            let active = self.active_in.get_mut(zone).expect("the node entered its zone");
            *active -= 1;
            let left = *active;
            if left == 0 {
                self.active_in.remove(zone);
            }
            left
        });
        self.pass_sizes[pass] -= 1;
        self.active -= 1;
    }
}

impl Cluster {
    /// Like [`replicas`](Self::replicas), but in passes over the ranking: each takes the best
    /// remaining node of every zone. A node with no zone is a zone of its own.
    pub fn replicas_spread_zones<'k>(&self, key: impl Into<Key<'k>>, count: usize) -> Result<Vec<&str>> {
        super::names(self.replica_nodes(self.digester.digest(key), count, true)?)
    }

    /// Walks the ranking once. A node belongs to the pass given by how many of its zone came
    /// before it, and the size of each pass is known, so the walk can stop early.
    pub(super) fn spread(&self, digest: u64, count: usize) -> Result<Vec<&Node>> {
        let mut start = 0;
        let mut vacancies = memory::collect(self.zones.pass_sizes.iter().map_while(|&size| {
            let places = start..count.min(start + size);
            start = places.end;
            (!places.is_empty()).then_some(places)
        }))?;
        let mut met: HashMap<&str, usize> = HashMap::new();
        // Each new zone fills a place, so the walk meets no more zones than this.
        met.try_reserve(count.min(self.zones.active_in.len())).map_err(table_full)?;
        let (mut chosen, mut missing) = (memory::zeroed::<u32>(count)?, count);
        self.rank(digest, |node| {
            let pass = node.zone().map_or(0, |zone| {
                let earlier = met.entry(zone).or_default();
                std::mem::replace(earlier, *earlier + 1)
            });
            if let Some(place) = vacancies.get_mut(pass).and_then(Iterator::next) {
                chosen[place] = node.index;
                missing -= 1;
            }
            if missing > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        memory::collect(chosen.into_iter().map(|index| &self.roster[index]))
    }
}
