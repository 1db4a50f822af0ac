//! The first dozens of a ranking, from a *shortlist*: the runners whose estimates lie below a cut-off.
//!
//! 1. The cut-off is the time by which a given number of runners have arrived, on average. It depends on the
//!    weights alone, so it is found once for each field.
//! 2. One scan lists the estimates below it, and they are sorted.
//! 3. Going down the list, a runner is next if no other is within its rival bound. Otherwise those few are
//!    compared exactly.
//! 4. Once a rival bound passes the cut-off, a rival could be missing from the list. The reader then gets a
//!    longer list, and after that the plain form.
//!
//! For 20 of 1,000 runners this is 50 times as fast as the plain form. Trying a short list first gains up to 1.5 times.

use std::marker::PhantomData;
use std::ops::ControlFlow::Continue;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::estimate::{ByScore, ByTime, Estimate};
use super::field::{Entrants, Field};
use super::leaders::Shown;
use super::pack::{Pack, place_of};
use super::scan::estimates;
use crate::cpu::{Cpu, Job, Lanes, MAX_LANES};
use crate::ranking::{Flow, Reader, until};

/// A shortlist has fewer runners than this.
const SHORTLIST_ROOM: usize = 64;

/// One length of shortlist, for one field.
pub(super) struct Shortlist {
    mean_len: usize,
    /// 0 until a ranking needs it, so that a change need not visit every runner.
    cut_off: AtomicU32,
}

impl Shortlist {
    pub fn new(mean_len: usize) -> Self {
        Self { mean_len, cut_off: AtomicU32::new(0) }
    }

    /// Shows a reader as much more of the ranking as the list makes certain. The field has one section.
    pub fn show(
        &self,
        field: &Field,
        entrants: &dyn Entrants,
        h: u64,
        shown: &mut Shown,
        reader: &mut dyn Reader,
    ) -> Flow {
        if field.has_equal_weights() {
            self.show_by::<ByScore>(field, entrants, h, shown, reader)
        } else {
            self.show_by::<ByTime<2>>(field, entrants, h, shown, reader)
        }
    }

    fn show_by<E: Estimate>(
        &self,
        field: &Field,
        entrants: &dyn Entrants,
        h: u64,
        shown: &mut Shown,
        reader: &mut dyn Reader,
    ) -> Flow {
        let cut_off = match self.cut_off.load(Relaxed) {
            0 => self.find_cut_off::<E>(field),
            cut_off => cut_off,
        };
        let mut sorted = [0; SHORTLIST_ROOM];
        let mut len = 0;
        field.kernel.run(Listing::<E> { field, h, cut_off, sorted: &mut sorted, len: &mut len, estimate: PhantomData });
        let Some(sorted) = sorted[..SHORTLIST_ROOM - 1].get_mut(..len) else { return Continue(()) };
        for rank in 0..len {
            let bound = E::rival_bound(sorted[rank], || field.runners[place_of(sorted[rank])].weight);
            if bound > cut_off && len < field.len() {
                return Continue(());
            }
            if sorted.get(rank + 1).is_some_and(|&next| next <= bound) {
                move_earliest_first(field, entrants, h, &mut sorted[rank..], bound);
            }
            if rank >= shown.len {
                let node = field.runners[place_of(sorted[rank])].node;
                reader.read(node)?;
                *shown = Shown { len: rank + 1, last: Some(node) };
            }
        }
        until(len == field.len())
    }

    /// By some `time`, a runner has arrived with a chance of about `time * weight`, but at most 1. So each turn
    /// sets aside the runners that are sure to be there, and solves for the time at which the others fill the list.
    #[cold]
    fn find_cut_off<E: Estimate>(&self, field: &Field) -> u32 {
        let mut time = 0.0;
        let mut sure = None;
        let cut_off = loop {
            if field.len() <= self.mean_len.max(MAX_LANES) {
                break u32::MAX;
            }
            let weights = field.runners.iter().map(|runner| runner.weight);
            let arrived = weights.clone().filter(|weight| time * weight >= 1.0).count();
            if arrived >= self.mean_len || sure.is_some_and(|sure| arrived <= sure) {
                break E::at_time(time, field.runners[0].weight);
            }
            time = (self.mean_len - arrived) as f64 / weights.filter(|weight| time * weight < 1.0).sum::<f64>();
            sure = Some(arrived);
        };
        self.cut_off.store(cut_off, Relaxed);
        cut_off
    }
}

/// Of the runners whose estimates are at most `bound`, moves the one that really arrives first to the start.
#[inline(never)]
fn move_earliest_first(field: &Field, entrants: &dyn Entrants, h: u64, sorted: &mut [u32], bound: u32) {
    let rivals = sorted.iter().take_while(|&&estimate| estimate <= bound);
    if let Some((_, rank)) = field.earliest(entrants, h, rivals.map(|&estimate| &field.runners[place_of(estimate)])) {
        sorted[..=rank].rotate_right(1);
    }
}

struct Listing<'a, E> {
    field: &'a Field,
    h: u64,
    cut_off: u32,
    sorted: &'a mut [u32; SHORTLIST_ROOM],
    len: &'a mut usize,
    estimate: PhantomData<E>,
}

impl<E: Estimate> Job for Listing<'_, E> {
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { field, h, cut_off, sorted, len, .. } = self;
        *len = list::<C::Lanes, E>(cpu.proof(), h, &field.packs, field.len(), cut_off, sorted);
    }
}

/// Lists in `sorted` the estimates of a section that are at most `cut_off`, and returns their number.
/// If that is [`SHORTLIST_ROOM`] or more, it lists nothing.
#[inline(always)]
fn list<V: Lanes, E: Estimate>(
    proof: V::Proof,
    h: u64,
    packs: &[Pack],
    len: usize,
    cut_off: u32,
    sorted: &mut [u32; SHORTLIST_ROOM],
) -> usize {
    let mut listed = [u32::MAX; SHORTLIST_ROOM + MAX_LANES];
    // Leaves out the empty lanes.
    let cut_off = V::splat(proof, Ord::min(cut_off, u32::MAX - 1));
    let count = estimates::<V, E, usize, false>(
        proof,
        h,
        packs,
        len,
        0,
        #[inline(always)]
        |count, estimates| {
            let near = estimates.at_most(cut_off);
            estimates.store_kept(near, &mut listed[count % SHORTLIST_ROOM..]);
            count + near.count_ones() as usize
        },
    );
    if count <= MAX_LANES {
        // An estimate's rank is the number of those below it. Counting takes no branch, and gains up to a quarter on a sort.
        listed[count..][..MAX_LANES].fill(u32::MAX);
        for &estimate in &listed[..MAX_LANES] {
            let mut not_above = 0;
            for vector in listed[..MAX_LANES].chunks_exact(V::COUNT) {
                not_above += V::load(proof, vector).at_most(V::splat(proof, estimate)).count_ones() as usize;
            }
            sorted[not_above.wrapping_sub(1) % SHORTLIST_ROOM] = estimate;
        }
    } else if count < SHORTLIST_ROOM {
        sorted[..count].copy_from_slice(&listed[..count]);
        sorted[..count].sort_unstable();
    }
    count
}
