//! The runners of a race.

use xxhash_rust::xxh3::xxh3_64;

use super::pack::{Pack, SECTION};
use super::plain::Arrival;
use crate::cpu::Kernel;
use crate::primitives::{key_hash, salt};
use crate::{Result, memory};

/// What a race needs to know of nodes, which it has only as indexes.
pub(crate) trait Entrants {
    /// It breaks ties.
    fn name(&self, node: u32) -> &str;
    /// Where the node's runner is in the field.
    fn place(&self, node: u32) -> usize;
}

#[derive(Clone, Copy)]
pub(crate) struct Runner {
    pub tag: u64,
    pub weight: f64,
    pub node: u32,
    pub zone: u32,
}

impl Runner {
    pub fn tag_of(name: &str) -> u64 {
        xxh3_64(name.as_bytes())
    }
}

/// The runners, in no particular order. A runner's position is its *place*.
pub(crate) struct Field {
    pub(super) runners: Vec<Runner>,
    /// The same runners, for vectors.
    pub(super) packs: Vec<Pack>,
    /// Their nodes alone, which leave more of the cache to a table of partitions.
    pub(super) nodes: Vec<u32>,
    /// How many neighbouring runners differ in weight. A change can keep that up to date with no pass over all.
    weight_steps: usize,
    pub(super) salt: u64,
    pub(super) kernel: Kernel,
}

impl Field {
    pub(super) fn new(seed: u64) -> Self {
        let (runners, packs, nodes) = Default::default();
        Self { runners, packs, nodes, weight_steps: 0, salt: salt(seed), kernel: Kernel::chosen() }
    }

    pub(super) fn try_clone(&self) -> Result<Self> {
        let runners = memory::copy(&self.runners)?;
        let packs = memory::copy(&self.packs)?;
        Ok(Self { runners, packs, nodes: memory::copy(&self.nodes)?, ..*self })
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.runners) + size_of_val(&*self.packs) + size_of_val(&*self.nodes)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.runners.len()
    }

    #[inline(always)]
    pub fn runner(&self, place: usize) -> Runner {
        self.runners[place]
    }

    #[inline(always)]
    pub(super) fn has_equal_weights(&self) -> bool {
        self.weight_steps == 0
    }

    pub(super) fn sections(&self) -> impl Iterator<Item = (&[Pack], &[Runner])> {
        self.packs.chunks(SECTION / Pack::LEN).zip(self.runners.chunks(SECTION))
    }

    #[inline(always)]
    pub(super) fn hash(&self, digest: u64) -> u64 {
        key_hash(digest, self.salt)
    }

    #[inline]
    pub(super) fn arrival(&self, h: u64, runner: &Runner) -> Arrival {
        if self.has_equal_weights() {
            Arrival::among_equals(h, runner.tag)
        } else {
            Arrival::new(h, runner.tag, runner.weight)
        }
    }

    /// The runner that really arrives first, and its position among these.
    pub(super) fn earliest<'a>(
        &self,
        entrants: &dyn Entrants,
        h: u64,
        runners: impl Iterator<Item = &'a Runner>,
    ) -> Option<(u32, usize)> {
        let timed = runners.enumerate().map(|(position, runner)| (self.arrival(h, runner), runner.node, position));
        let first = timed.min_by(|a, b| a.0.cmp(&b.0).then_with(|| entrants.name(a.1).cmp(entrants.name(b.1))));
        first.map(|(_, node, position)| (node, position))
    }

    /// Replaces each node's index `i` with `indexes[i]`.
    pub fn renumber(&mut self, indexes: &[u32]) {
        for runner in &mut self.runners {
            runner.node = indexes[runner.node as usize];
        }
        for node in &mut self.nodes {
            *node = indexes[*node as usize];
        }
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
    }

    /// Makes sure that one `push` will not allocate.
    pub fn prepare_push(&mut self) -> Result<()> {
        self.runners.try_reserve(1)?;
        self.nodes.try_reserve(1)?;
        Ok(self.packs.try_reserve(usize::from(self.runners.len().is_multiple_of(Pack::LEN)))?)
    }

    fn steps_around(&self, place: usize) -> usize {
        let neighbours = &self.runners[place.saturating_sub(1)..self.runners.len().min(place + 2)];
        neighbours.array_windows().filter(|[one, next]| one.weight != next.weight).count()
    }

    pub fn push(&mut self, runner: Runner) {
        let place = self.runners.len();
        self.runners.push(runner);
        self.nodes.push(runner.node);
        self.packs.resize(self.runners.len().div_ceil(Pack::LEN), Pack::EMPTY);
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight, runner.zone);
        self.weight_steps += self.steps_around(place);
    }

    pub fn pop(&mut self) -> Runner {
        let place = self.runners.len() - 1;
        self.weight_steps -= self.steps_around(place);
        self.packs[place / Pack::LEN].clear(place);
        self.packs.truncate(place.div_ceil(Pack::LEN));
        self.nodes.pop();
        self.runners.swap_remove(place)
    }

    pub fn replace(&mut self, place: usize, runner: Runner) {
        self.weight_steps -= self.steps_around(place);
        self.runners[place] = runner;
        self.nodes[place] = runner.node;
        self.packs[place / Pack::LEN].set(place, runner.tag, runner.weight, runner.zone);
        self.weight_steps += self.steps_around(place);
    }
}
