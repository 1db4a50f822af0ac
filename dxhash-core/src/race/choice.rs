//! A field with the routines that suit it. The thresholds are near where the measured rates cross.

use super::estimate::{ByScore, ByTime};
use super::field::{Entrants, Field};
use super::leaders::{self, Shown};
use super::pack::{SECTION, ZONED_SECTION};
use super::plain::finish_exactly;
use super::shortlist::Shortlist;
use super::winner::{ManySections, OneSection, Uncontested};
use super::{batch, zones};
use crate::Result;
use crate::cpu::{Entry, MAX_LANES};
use crate::ranking::{Flow, NONE, Reader};

/// Up to this many runners, a winner's score is often too high for one term of the series.
const SMALL_FIELD: usize = 32;
/// In a larger field, too many keys of a batch would have a rival, and be looked up again.
const MAX_BATCH_FIELD: usize = 4096;
/// How deep the registers of one scan nearly always reach.
const MAX_LEADERS: usize = 8;
/// For each shortlist, how deep it nearly always reaches, and its mean length.
const SHORTLISTS: [(usize, usize); 2] = [(MAX_LEADERS, 11), (24, 36)];

pub(crate) struct Race {
    field: Field,
    winner: Entry<Field>,
    shortlists: [Shortlist; SHORTLISTS.len()],
}

fn choose_winner(field: &Field) -> Entry<Field> {
    match field.len() {
        0 | 1 => field.kernel.entry::<Uncontested>(),
        ..=SECTION if field.has_equal_weights() => field.kernel.entry::<OneSection<ByScore>>(),
        len if len <= SMALL_FIELD => field.kernel.entry::<OneSection<ByTime<2>>>(),
        ..=SECTION => field.kernel.entry::<OneSection<ByTime<1>>>(),
        _ => field.kernel.entry::<ManySections>(),
    }
}

fn new_shortlists() -> [Shortlist; SHORTLISTS.len()] {
    SHORTLISTS.map(|(_, mean_len)| Shortlist::new(mean_len))
}

impl Race {
    pub fn new(seed: u64) -> Self {
        Self::of(Field::new(seed))
    }

    fn of(field: Field) -> Self {
        Self { winner: choose_winner(&field), shortlists: new_shortlists(), field }
    }

    pub fn try_clone(&self) -> Result<Self> {
        self.field.try_clone().map(Self::of)
    }

    #[inline(always)]
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// Changes the field, and chooses anew.
    pub fn edit<R>(&mut self, change: impl FnOnce(&mut Field) -> R) -> R {
        let result = change(&mut self.field);
        self.winner = choose_winner(&self.field);
        self.shortlists = new_shortlists();
        result
    }

    /// The key's node, or [`NONE`].
    #[inline(always)]
    pub fn lookup(&self, entrants: &dyn Entrants, digest: u64) -> u32 {
        match self.winner.call(&self.field, digest) {
            NONE => self.lookup_plainly(entrants, digest),
            node => node,
        }
    }

    #[cold]
    fn lookup_plainly(&self, entrants: &dyn Entrants, digest: u64) -> u32 {
        self.field.earliest(entrants, self.field.hash(digest), self.field.runners.iter()).map_or(NONE, |(node, _)| node)
    }

    /// Answers `digests` in `out`, which is as long.
    pub fn lookup_many(&self, entrants: &dyn Entrants, digests: &[u64], out: &mut [u32]) {
        let field = &self.field;
        if digests.len() < field.kernel.key_lanes() {
            for (node, &digest) in out.iter_mut().zip(digests) {
                *node = self.lookup(entrants, digest);
            }
            return;
        }
        match field.len() {
            2..=MAX_BATCH_FIELD if field.has_equal_weights() => batch::clear_winners::<ByScore>(field, digests, out),
            len @ 2.. if len <= SMALL_FIELD => batch::clear_winners::<ByTime<2>>(field, digests, out),
            2..=MAX_BATCH_FIELD => batch::clear_winners::<ByTime<1>>(field, digests, out),
            _ => out.fill(NONE),
        }
        for (nodes, digests) in out.chunks_mut(MAX_LANES).zip(digests.chunks(MAX_LANES)) {
            // Nearly all are answered, and a test with no early exit takes a vector at a time.
            if nodes.iter().fold(false, |any, &node| any | (node == NONE)) {
                for (node, &digest) in nodes.iter_mut().zip(digests).filter(|(node, _)| **node == NONE) {
                    *node = self.lookup(entrants, digest);
                }
            }
        }
    }

    /// Shows a reader the key's ranking. Each routine goes on from where the one before gave up.
    #[inline(always)]
    pub fn rank(&self, entrants: &dyn Entrants, digest: u64, reader: &mut impl Reader) -> Flow {
        let h = self.field.hash(digest);
        let mut shown = Shown::default();
        if self.field.len() <= SECTION && reader.depth() <= MAX_LEADERS {
            leaders::show(&self.field, h, &mut shown, reader)?;
        }
        self.rank_others(entrants, h, shown, reader)
    }

    #[inline(never)]
    pub(super) fn rank_others(
        &self,
        entrants: &dyn Entrants,
        h: u64,
        mut shown: Shown,
        reader: &mut dyn Reader,
    ) -> Flow {
        let field = &self.field;
        for (shortlist, (reach, _)) in self.shortlists.iter().zip(SHORTLISTS) {
            if field.len() <= SECTION && reader.depth() <= reach {
                shortlist.show(field, entrants, h, &mut shown, reader)?;
            }
        }
        let arrival = |node| field.arrival(h, &field.runners[entrants.place(node)]);
        let by_name = |a, b| entrants.name(a).cmp(entrants.name(b));
        finish_exactly(&|visit| field.nodes.iter().copied().for_each(visit), &arrival, &by_name, shown.last, reader)
    }

    /// Fills `out` with the leaders of as many zones, or returns false if the ranking must be read for that.
    /// There are zones enough, and their numbers are below [`ZONES`](super::ZONES).
    #[inline(always)]
    pub fn zone_leaders(&self, digest: u64, out: &mut [u32]) -> bool {
        let is_small = self.field.len() <= ZONED_SECTION && out.len() <= MAX_LEADERS;
        is_small && zones::leaders(&self.field, self.field.hash(digest), out)
    }
}
