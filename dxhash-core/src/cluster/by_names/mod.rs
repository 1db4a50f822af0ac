//! The `names` placement: every active node runs in the race.

mod owners;
mod ranking;
mod winner;

use ranking::Fronts;
use xxhash_rust::xxh3::xxh3_64;

use super::node::{Node, Standing};
use super::roster::Roster;
use crate::kernel::race::Pack;
use crate::kernel::{Entry, Kernel};
use crate::primitives::salt;
use crate::race::Arrival;
use crate::{Result, memory};

#[derive(Clone, Copy)]
struct Runner {
    tag: u64,
    weight: f64,
    node: u32,
    zone: u32,
}

pub(super) struct ByNames {
    runners: Vec<Runner>,
    /// The same runners, for the kernel.
    packs: Vec<Pack>,
    /// Their indexes alone, which leave more of the cache to a table of owners.
    nodes: Vec<u32>,
    /// How many neighbouring runners differ in weight. It is 0 when all weights are equal.
    weight_steps: usize,
    salt: u64,
    kernel: Kernel,
    winner: Entry<Self>,
    fronts: Fronts,
    /// For each partition, the place of its runner. It is empty while no table is kept.
    owners: Vec<u16>,
}

impl ByNames {
    pub fn new(seed: u64) -> Self {
        let kernel = Kernel::chosen();
        Self {
            runners: Vec::new(),
            packs: Vec::new(),
            nodes: Vec::new(),
            weight_steps: 0,
            salt: salt(seed),
            kernel,
            winner: kernel.entry::<winner::Small>(),
            fronts: Fronts::default(),
            owners: Vec::new(),
        }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let (runners, packs, owners) =
            (memory::copy(&self.runners)?, memory::copy(&self.packs)?, memory::copy(&self.owners)?);
        let nodes = memory::copy(&self.nodes)?;
        Ok(Self { runners, packs, nodes, owners, winner: self.choose_winner(), fronts: Fronts::default(), ..*self })
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.runners) + size_of_val(&*self.packs) + size_of_val(&*self.nodes) + size_of_val(&*self.owners)
    }

    /// Gives each node the index at its present one.
    pub fn renumber(&mut self, indexes: &[u32]) {
        self.runners.iter_mut().for_each(|runner| runner.node = indexes[runner.node as usize]);
        self.nodes.iter_mut().for_each(|node| *node = indexes[*node as usize]);
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
        self.winner = self.choose_winner();
    }

    /// Makes sure that `apply` will not allocate.
    pub fn prepare(&mut self, now: Standing, next: Standing) -> Result<()> {
        if next.is_active() && !now.is_active() {
            self.runners.try_reserve(1)?;
            self.nodes.try_reserve(1)?;
            self.packs.try_reserve(usize::from(self.runners.len().is_multiple_of(Pack::LEN)))?;
        }
        Ok(())
    }

    /// Takes a node from its present standing to the next.
    pub fn apply(&mut self, roster: &mut Roster, index: u32, next: Standing) {
        let node = &roster[index];
        let runner =
            Runner { tag: xxh3_64(node.name().as_bytes()), weight: next.weight, node: index, zone: node.zone_number };
        let (was_active, had) = (node.is_active(), node.weight());
        let place = if was_active { node.place as usize } else { self.runners.len() };
        match (was_active, next.is_active()) {
            (false, false) => return,
            (false, true) => {
                roster[index].place = place as u32;
                self.push(runner);
            }
            (true, true) => self.replace(place, runner),
            (true, false) => {
                let last = self.pop();
                if last.node != index {
                    self.replace(place, last);
                    roster[last.node].place = place as u32;
                }
            }
        }
        (self.winner, self.fronts) = (self.choose_winner(), Fronts::default());
        match next.is_active() {
            true if !was_active || next.weight > had => self.challenge_owners(roster, place),
            true => self.rerun_partitions_of(roster, place, place),
            false => self.rerun_partitions_of(roster, place, self.runners.len()),
        }
    }

    /// Takes note of an active node's new zone.
    pub fn rezone(&mut self, node: &Node) {
        let place = node.place as usize;
        self.replace(place, Runner { zone: node.zone_number, ..self.runners[place] });
    }

    fn steps_around(&self, place: usize) -> usize {
        let neighbours = &self.runners[place.saturating_sub(1)..self.runners.len().min(place + 2)];
        neighbours.windows(2).filter(|pair| pair[0].weight != pair[1].weight).count()
    }

    fn push(&mut self, runner: Runner) {
        let place = self.runners.len();
        self.runners.push(runner);
        self.nodes.push(runner.node);
        self.packs.resize(self.runners.len().div_ceil(Pack::LEN), Pack::EMPTY);
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight, runner.zone);
        self.weight_steps += self.steps_around(place);
    }

    fn pop(&mut self) -> Runner {
        let place = self.runners.len() - 1;
        self.weight_steps -= self.steps_around(place);
        self.packs[place / Pack::LEN].clear(place);
        self.packs.truncate(place.div_ceil(Pack::LEN));
        self.nodes.pop();
        self.runners.swap_remove(place)
    }

    fn replace(&mut self, place: usize, runner: Runner) {
        self.weight_steps -= self.steps_around(place);
        (self.runners[place], self.nodes[place]) = (runner, runner.node);
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight, runner.zone);
        self.weight_steps += self.steps_around(place);
    }

    #[inline]
    fn arrival(&self, h: u64, runner: &Runner) -> Arrival {
        match self.weight_steps {
            0 => Arrival::among_equals(h, runner.tag),
            _ => Arrival::new(h, runner.tag, runner.weight),
        }
    }
}
