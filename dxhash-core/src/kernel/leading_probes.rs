//! The start of a ranking of slots.

use std::hint::select_unpredictable;

use super::forms::{Full, View};
use super::lanes::{Lanes, MAX_LANES};
use super::nested_single::{TopVisits, Walk};

/// The most slots that are listed.
pub(crate) const LEADING: usize = 16;
/// A longer search is left to the plain code, which knows when it has seen every node.
const MAX_PROBES: usize = 64;

/// A key's first accepted probes, repeats too, which are listed a few at a time.
#[derive(Default)]
// It lies within one page, since a store that straddles two is slow to read back.
#[repr(align(256))]
pub(crate) struct Leading {
    /// With room for a whole vector at any of them.
    pub slots: [u32; LEADING + MAX_LANES],
    pub len: usize,
    /// Where the sequence stands: its state, and its count of probes. That is 0 before the first.
    pub cursor: (u32, u64),
    /// `climb` counts these apart.
    top_visits: u32,
}

impl Leading {
    /// Makes `planned` probes with no branch on what they find, and goes on only if fewer than
    /// `wanted` were accepted.
    #[inline(always)]
    pub fn extend(&mut self, mut next_probe: impl FnMut() -> Option<(u32, bool)>, planned: usize, wanted: usize) {
        let (mut len, room) = (self.len, LEADING.saturating_sub(self.len));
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

    /// For an array with no holes, where only the top level can reject. The walk leaves that level
    /// out, so each of its probes is accepted, and before each comes a run of visits to the top,
    /// if the top coin is set. One vector makes those all at once.
    #[inline(always)]
    pub fn climb<V: Lanes>(&mut self, proof: V::Proof, view: View<'_>, walk: &mut Walk, wanted: usize) {
        let top = TopVisits::<V>::after(proof, view, walk.h, self.top_visits);
        let (below, mut len, mut visited) = (View { mask: view.mask >> 1, ..view }, self.len, 0);
        for _ in 0..wanted {
            let leaving = top.leaving & !visited;
            let run = select_unpredictable(
                walk.coins & (below.mask + 1) != 0,
                (leaving ^ leaving.wrapping_sub(1)) & !visited,
                0,
            );
            if run > V::ALL || len >= LEADING {
                break;
            }
            let Some((slot, _)) = walk.next::<Full>(below, |coins| coins.leading_zeros() as usize) else { break };
            top.slots.store_kept(top.accepted & run, &mut self.slots[len..]);
            len += (top.accepted & run).count_ones() as usize;
            self.slots[len % (LEADING + MAX_LANES)] = slot;
            (len, visited) = (len + 1, visited | run);
        }
        (self.len, self.top_visits) = (len, self.top_visits + visited.count_ones());
    }
}
