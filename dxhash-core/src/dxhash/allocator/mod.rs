//! The allocators: which ID AddNode hands out.

mod queue;

use std::ops::Range;

pub(crate) use queue::Queue;

use crate::probe::array::SlotArray;
use crate::probe::{Prober, Probes};
use crate::{Allocator, Result, memory};

/// The key whose sequence the paper's AddNode_2 follows.
const PROBE_KEY: u64 = 1228;

/// An allocator with its state.
pub(crate) enum FreeIds {
    Lowest,
    Queue(Queue),
    /// Holds the place of the last add, since all probes before it are still taken. Without
    /// that, n adds in a row would take n^2 / 2 probes.
    Probe(Option<Box<Probes>>),
}

impl FreeIds {
    /// The paper's Init.
    pub fn new(allocator: Allocator, slots: &SlotArray) -> Result<Self> {
        Ok(match allocator {
            Allocator::Lowest => Self::Lowest,
            Allocator::Queue => Self::Queue(Queue::from_runs(slots.free_runs())?),
            Allocator::Probe => Self::Probe(None),
        })
    }

    /// A copy in its simplest form.
    pub fn try_clone(&self) -> Result<Self> {
        Ok(match self {
            Self::Lowest => Self::Lowest,
            Self::Queue(queue) => Self::Queue(queue.compacted()?),
            Self::Probe(_) => Self::Probe(None),
        })
    }

    pub fn allocator(&self) -> Allocator {
        match self {
            Self::Lowest => Allocator::Lowest,
            Self::Queue(_) => Allocator::Queue,
            Self::Probe(_) => Allocator::Probe,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Queue(queue) => queue.heap_bytes(),
            Self::Probe(Some(_)) => size_of::<Probes>(),
            Self::Lowest | Self::Probe(None) => 0,
        }
    }

    /// Hands out a free ID, which the caller then activates.
    pub fn take_next(&mut self, prober: &Prober) -> Option<u32> {
        let slots = prober.slots();
        match self {
            Self::Lowest => slots.lowest_free(),
            Self::Queue(queue) => queue.pop(),
            Self::Probe(place) => {
                let start = || prober.search().probes_over(PROBE_KEY, slots.capacity() - 1);
                let first_free =
                    |probes: &mut Probes| probes.map(|probe| probe.slot).find(|&slot| slots.threshold(slot) == 0);
                if place.is_none() {
                    *place = memory::boxed(start()).ok();
                }
                let free = match place {
                    Some(probes) => first_free(probes),
                    // With no memory to keep the place, the answer is the same.
                    None => first_free(&mut start()),
                };
                free.or_else(|| slots.lowest_free())
            }
        }
    }

    /// Makes sure that so many calls of `take` and of `give` will not allocate.
    pub fn prepare(&mut self, takes: usize, gives: usize) -> Result<()> {
        match self {
            Self::Queue(queue) => queue.prepare(takes, gives),
            Self::Lowest | Self::Probe(_) => Ok(()),
        }
    }

    /// Notes that the caller chose a free ID itself.
    pub fn take(&mut self, id: u32) {
        if let Self::Queue(queue) = self {
            queue.take(id);
        }
    }

    /// Notes that IDs became free, by RmNode or Scale.
    pub fn give(&mut self, ids: Range<u32>) -> Result<()> {
        match self {
            Self::Lowest => {}
            Self::Queue(queue) => queue.push(ids)?,
            Self::Probe(place) => *place = None,
        }
        Ok(())
    }
}
