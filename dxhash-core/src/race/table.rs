//! Who won the race of each partition, so that a lookup is one load.
//!
//! A change mends the table, and runs no race that it cannot affect:
//!
//! - A runner that slows or leaves can only lose partitions, so only its own are run again.
//! - A runner that joins or speeds up can only win some, so it is compared with the owner of each. A test without
//!   a logarithm rules out nearly all of them, which is 4 times as fast.

use super::choice::Race;
use super::field::{Entrants, Field};
use crate::cpu::{Cpu, Job, KeyLanes, Lanes};
use crate::primitives::{draw, hi, partition_of_hash};
use crate::ranking::NONE;
use crate::{Result, memory};

/// How many partitions race in one batch.
const BLOCK: usize = 256;
/// Mending the table for one change costs about as much as this many runners add to a build.
const RUNNERS_A_CHANGE: usize = 32;

/// For each partition, the place of its runner. Lookups are as fast as the table fits the cache, so a byte serves
/// while it can.
pub(crate) enum WinnerTable {
    Narrow(Vec<u8>),
    Wide(Vec<u16>),
}

const MAX_NARROW_FIELD: usize = 1 << u8::BITS;

trait Place: Copy + PartialEq + Into<usize> {
    fn of(place: usize) -> Self;
}

impl Place for u8 {
    fn of(place: usize) -> Self {
        place as Self
    }
}

impl Place for u16 {
    fn of(place: usize) -> Self {
        place as Self
    }
}

/// Evaluates an expression for the places of either width.
macro_rules! either {
    ($table:expr, $places:ident => $both:expr) => {
        match $table {
            WinnerTable::Narrow($places) => $both,
            WinnerTable::Wide($places) => $both,
        }
    };
}

impl WinnerTable {
    pub fn build(race: &Race, entrants: &dyn Entrants, partitions: u32) -> Result<Self> {
        let mut table = match race.field().len() {
            ..=MAX_NARROW_FIELD => Self::Narrow(memory::zeroed(partitions as usize)?),
            _ => Self::Wide(memory::zeroed(partitions as usize)?),
        };
        // Zeros give every partition to place 0, so all of them are run.
        table.rerun(race, entrants, 0, 0);
        Ok(table)
    }

    /// Whether mending it for so many changes costs less than building it anew.
    pub fn is_worth_mending(race: &Race, changes: usize) -> bool {
        changes <= 1 + race.field().len() / RUNNERS_A_CHANGE
    }

    /// Makes room for the place of one more runner.
    pub fn prepare_push(&mut self, race: &Race) -> Result<()> {
        if let Self::Narrow(places) = self
            && race.field().len() == MAX_NARROW_FIELD
        {
            *self = Self::Wide(memory::collect(places.iter().map(|&place| place.into()))?);
        }
        Ok(())
    }

    pub fn try_clone(&self) -> Result<Self> {
        match self {
            Self::Narrow(places) => memory::copy(places).map(Self::Narrow),
            Self::Wide(places) => memory::copy(places).map(Self::Wide),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        either!(self, places => size_of_val(&**places))
    }

    /// The node of a partition, or [`NONE`].
    #[inline(always)]
    pub fn owner(&self, race: &Race, partition: u64) -> u32 {
        race.field()
            .nodes
            .get(either!(self, places => usize::from(places[partition as usize])))
            .copied()
            .unwrap_or(NONE)
    }

    /// [`owner`](Self::owner) for a batch. The field is not empty.
    pub fn owners(&self, race: &Race, partitions: &[u64], out: &mut [u32]) {
        either!(self, places => for (node, &partition) in out.iter_mut().zip(partitions) {
            *node = race.field().nodes[usize::from(places[partition as usize])];
        })
    }

    /// The same, from the digests of keys.
    #[inline(always)]
    pub fn owners_of_keys(&self, race: &Race, digests: &[u64], out: &mut [u32]) {
        let field = race.field();
        either!(self, places => field.kernel.run(OwnersOfKeys { places, field, digests, out }))
    }

    /// Runs again the races that the runner at `place` had won. If it has left, `moved` is the old place of the
    /// runner that filled its gap; otherwise it is `place` again.
    pub fn rerun(&mut self, race: &Race, entrants: &dyn Entrants, place: usize, moved: usize) {
        either!(self, places => rerun(places, race, entrants, place, moved))
    }

    /// Gives the runner at `place`, which is new or faster, each partition whose owner it beats.
    pub fn challenge(&mut self, race: &Race, entrants: &dyn Entrants, place: usize) {
        either!(self, places => challenge(places, race, entrants, place))
    }
}

/// Hashes keys a vector at a time, and loads their owners one by one.
struct OwnersOfKeys<'a, P> {
    places: &'a [P],
    field: &'a Field,
    digests: &'a [u64],
    out: &'a mut [u32],
}

impl<P: Place> Job for OwnersOfKeys<'_, P> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { places, field, digests, out } = self;
        let nodes = &field.nodes[..];
        let partitions = places.len() as u32;
        let owner = |hash_high: u32| nodes[places[partition_of_hash(hash_high, partitions) as usize].into()];
        let lanes = C::KeyLanes::COUNT;
        let whole = digests.len() / lanes * lanes;
        // The loads lag behind the hashes, so that neither waits for the other.
        let lag = 2 * lanes;
        for at in (0..whole).step_by(lanes) {
            let (_, high) = C::KeyLanes::hash(cpu.proof(), &digests[at..], field.salt);
            high.store(&mut out[at..]);
            if at >= lag {
                for node in &mut out[at - lag..][..lanes] {
                    *node = owner(*node);
                }
            }
        }
        for node in &mut out[whole.saturating_sub(lag)..whole] {
            *node = owner(*node);
        }
        for (node, &digest) in out[whole..].iter_mut().zip(&digests[whole..]) {
            *node = owner(hi(field.hash(digest)));
        }
    }
}

fn rerun<P: Place>(owners: &mut [P], race: &Race, entrants: &dyn Entrants, place: usize, moved: usize) {
    if race.field().len() == 0 {
        return;
    }
    let place = P::of(place);
    let moved = P::of(moved);
    let mut partitions = [0; 2 * BLOCK];
    let mut winners = [0; 2 * BLOCK];
    let mut len = 0;
    for start in (0..owners.len()).step_by(BLOCK) {
        let end = owners.len().min(start + BLOCK);
        // Every partition is written down, but only the runner's own move the end of the list: no branch.
        for (partition, owner) in (start as u64..).zip(&mut owners[start..end]) {
            partitions[len % (2 * BLOCK)] = partition;
            len += usize::from(*owner == place);
            *owner = if *owner == moved { place } else { *owner };
        }
        if len >= BLOCK || end == owners.len() {
            race.lookup_many(entrants, &partitions[..len], &mut winners[..len]);
            for (&partition, &winner) in partitions.iter().zip(&winners).take(std::mem::take(&mut len)) {
                owners[partition as usize] = P::of(entrants.place(winner));
            }
        }
    }
}

fn challenge<P: Place>(owners: &mut [P], race: &Race, entrants: &dyn Entrants, place: usize) {
    let field = race.field();
    let challenger = &field.runners[place];
    for (partition, owner) in (0..).zip(owners) {
        let h = field.hash(partition);
        let holder = &field.runners[(*owner).into()];
        let [ours, theirs] = [challenger, holder].map(|runner| (draw(h, runner.tag), runner.weight));
        if !is_clearly_later(ours, theirs)
            && matches!(field.earliest(entrants, h, [holder, challenger].into_iter()), Some((_, 1)))
        {
            *owner = P::of(place);
        }
    }
}

/// Whether the first runner arrives after the second for certain, found with no logarithm: a delay
/// lies between `u` and `u / (1 - u)`, where `u` is the score's share of its range.
#[inline(always)]
fn is_clearly_later((score, weight): (u32, f64), (other_score, other_weight): (u32, f64)) -> bool {
    const RANGE: f64 = 4_294_967_296.0;
    let other = f64::from(other_score) + 1.0;
    f64::from(score) * (RANGE - other) * other_weight > other * weight * (1.001 * RANGE)
}
