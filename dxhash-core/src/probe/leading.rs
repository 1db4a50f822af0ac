//! The start of a ranking: a key's first accepted probes, repeats too, listed a few at a time.
//!
//! Keeping the sequence in registers makes three replicas 2.4 times as fast as the plain form with `nested`, and 3.5
//! times with `crc32c`. Two tricks spare branches:
//!
//! 1. Where many probes are rejected, a planned number of them is made with no look at what they find. Each is written
//!    to the end of the list, which moves on only if it was accepted. That gains up to 1.5 times.
//! 2. In an array with no holes, one vector makes all the probes that can be rejected. That gains up to 1.6 times. An
//!    array with a few holes is listed as if it had none, and they are then taken out, which gains as much.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use super::forms::{Form, Full, View};
use super::levels::{Cursor, TopVisits};
use super::search::Search;
use super::sequence::crc32c;
use crate::cpu::{Cpu, Job, Lanes, MAX_LANES};

/// The most slots that are listed.
const LEADING: usize = 16;
/// A longer search is left to the plain code, which knows when it has seen every node.
const MAX_PROBES: usize = 64;

/// The slots that were listed so far.
#[derive(Default)]
// It lies within one page, since a store that straddles two is slow to read back.
#[repr(align(256))]
pub(super) struct Leading {
    /// With room for a whole vector at any of them.
    pub slots: [u32; LEADING + MAX_LANES],
    pub len: usize,
    /// Where the sequence stands: its coins or its last CRC, and its counts, which are 0 before the first probe.
    resume: (u32, u64),
    /// `extend_by_top_level` counts these apart.
    top_visits: u32,
}

impl Leading {
    /// Makes `planned` probes with no branch on what they find, and goes on only if fewer than
    /// `wanted` were accepted.
    #[inline(always)]
    fn extend(&mut self, mut next_probe: impl FnMut() -> Option<(u32, bool)>, planned: usize, wanted: usize) {
        let mut len = self.len;
        let room = LEADING.saturating_sub(self.len);
        let end = len + wanted.min(room);
        for _ in 0..planned.min(room) {
            let Some((slot, accepted)) = next_probe() else { break };
            self.slots[len % LEADING] = slot;
            len += usize::from(accepted);
        }
        for _ in 0..MAX_PROBES {
            if len >= end {
                break;
            }
            let Some((slot, accepted)) = next_probe() else { break };
            // A branch, so that the next store need not wait for this probe to learn its place.
            if accepted {
                self.slots[len % LEADING] = slot;
                len += 1;
            }
        }
        self.len = len;
    }

    /// For an array with no holes, where only the top level can reject. The cursor leaves that level out, so each of
    /// its probes is accepted. Before each comes a run of visits to the top, if the top coin is set: those up to the
    /// next that clears it. One vector holds the visits, and `visited` and `run` have a bit for each.
    #[inline(always)]
    fn extend_by_top_level<V: Lanes>(&mut self, proof: V::Proof, view: View<'_>, cursor: &mut Cursor, wanted: usize) {
        let top = TopVisits::<V>::after(proof, view, cursor.h, self.top_visits);
        let below = View { mask: view.mask >> 1, ..view };
        let mut len = self.len;
        let mut visited = 0;
        for _ in 0..wanted {
            let leaving = top.leaving & !visited;
            let run = select_unpredictable(
                cursor.coins & (below.mask + 1) != 0,
                (leaving ^ leaving.wrapping_sub(1)) & !visited,
                0,
            );
            if run > V::ALL || len >= LEADING {
                break;
            }
            let Some((slot, _)) = cursor.next::<Full>(below, |coins| coins.leading_zeros() as usize) else { break };
            top.slots.store_kept(top.accepted & run, &mut self.slots[len..]);
            len += (top.accepted & run).count_ones() as usize;
            self.slots[len % (LEADING + MAX_LANES)] = slot;
            len += 1;
            visited |= run;
        }
        self.len = len;
        self.top_visits += visited.count_ones();
    }

    /// Takes the holes out of what was listed from `start` on.
    #[inline(always)]
    fn drop_holes<F: Form>(&mut self, view: View<'_>, start: usize) {
        for place in start..std::mem::replace(&mut self.len, start) {
            let slot = self.slots[place % (LEADING + MAX_LANES)];
            self.slots[self.len % (LEADING + MAX_LANES)] = slot;
            self.len += usize::from(F::accepts(view, slot, || 0));
        }
    }
}

/// The routine that lists an array's slots.
pub(super) struct Lister {
    list: fn(&Search, u64, usize, usize, &mut Leading),
    /// How many probes, in sixteenths, nearly always find a slot; 0 where so few are rejected that a branch costs less.
    sixteenths_a_slot: usize,
}

// The ways to list.
const NESTED: u8 = 0;
const BY_TOP_LEVEL: u8 = 1;
const CRC32C: u8 = 2;

impl Lister {
    pub const NONE: Self = Self { list: |_, _, _, _, _| (), sixteenths_a_slot: 0 };

    pub fn nested<F: Form>(sixteenths_a_slot: usize) -> Self {
        Self { list: list::<F, NESTED>, sixteenths_a_slot }
    }

    pub fn by_top_level<F: Form>(sixteenths_a_slot: usize) -> Self {
        Self { list: list::<F, BY_TOP_LEVEL>, sixteenths_a_slot }
    }

    pub fn crc32c<F: Form>(sixteenths_a_slot: usize) -> Self {
        Self { list: list::<F, CRC32C>, sixteenths_a_slot }
    }

    /// Lists about `wanted` more slots, or none if it gives up.
    #[inline(always)]
    pub fn list(&self, search: &Search, digest: u64, wanted: usize, leading: &mut Leading) {
        (self.list)(search, digest, wanted, self.sixteenths_a_slot, leading);
    }
}

fn list<F: Form, const WAY: u8>(
    search: &Search,
    digest: u64,
    wanted: usize,
    sixteenths_a_slot: usize,
    list: &mut Leading,
) {
    search.kernel.run(Extend::<F, WAY> { search, digest, wanted, sixteenths_a_slot, list, form: PhantomData });
}

struct Extend<'a, F, const WAY: u8> {
    search: &'a Search,
    digest: u64,
    wanted: usize,
    sixteenths_a_slot: usize,
    list: &'a mut Leading,
    form: PhantomData<F>,
}

impl<F: Form, const WAY: u8> Job for Extend<'_, F, WAY> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { search, digest, wanted, sixteenths_a_slot, list, .. } = self;
        let view = search.view();
        let wanted = wanted.min(LEADING);
        let (state, count) = list.resume;
        let planned = (wanted * sixteenths_a_slot + 8) / 16;
        if WAY == CRC32C {
            let mut probes = crc32c::Probes::new(cpu, digest, view.mask);
            if count > 0 {
                probes.r = state;
                probes.made = count;
            }
            list.extend(
                #[inline(always)]
                || probes.next().map(|probe| (probe.slot, F::accepts(view, probe.slot, || probe.gate()))),
                planned,
                wanted,
            );
            list.resume = (probes.r, probes.made);
        } else {
            let h = search.hash(digest);
            let mut cursor = Cursor { h, coins: if count > 0 { state } else { h as u32 }, visits: count };
            // With few lanes, the visits to the top often outrun the vector.
            if const { WAY == BY_TOP_LEVEL && C::Lanes::COUNT >= 8 } {
                let start = list.len;
                list.extend_by_top_level::<C::Lanes>(cpu.proof(), view, &mut cursor, wanted);
                if !F::NO_HOLES {
                    list.drop_holes::<F>(view, start);
                }
            } else {
                list.extend(
                    #[inline(always)]
                    || cursor.next::<F>(view, |coins| coins.leading_zeros() as usize),
                    planned,
                    wanted,
                );
            }
            list.resume = (cursor.coins, cursor.visits);
        }
    }
}
