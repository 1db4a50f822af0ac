//! The `names` placement: every active node runs in the race. With partitions, a table keeps the winners.

use super::node::{Node, Standing};
use super::roster::Roster;
use crate::Result;
use crate::cpu::Kernel;
use crate::race::{Entrants, Memo, Race, Runner, WinnerTable};
use crate::ranking::{Flow, Reader};

/// In WebAssembly even untouched room takes memory, so those who only look up would pay for it.
const KEEPS_A_MEMO: bool = !cfg!(target_family = "wasm");

pub(super) struct ByNames {
    pub race: Race,
    /// `None` without partitions, and during a build or a large change.
    table: Option<WinnerTable>,
    /// `None` without partitions.
    memo: Option<Memo>,
    /// How many changes a shared update has made so far. `None` outside one.
    changes_in_update: Option<usize>,
}

impl Entrants for Roster {
    fn name(&self, node: u32) -> &str {
        self[node].name()
    }

    fn place(&self, node: u32) -> usize {
        self[node].place as usize
    }
}

impl ByNames {
    pub fn new(seed: u64) -> Self {
        Self { race: Race::new(seed), table: None, memo: None, changes_in_update: None }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let table = self.table.as_ref().map(WinnerTable::try_clone).transpose()?;
        Ok(Self { race: self.race.try_clone()?, table, memo: self.memo.clone(), changes_in_update: None })
    }

    pub fn heap_bytes(&self) -> usize {
        let of_partitions =
            self.table.as_ref().map_or(0, WinnerTable::heap_bytes) + self.memo.as_ref().map_or(0, Memo::heap_bytes);
        self.race.field().heap_bytes() + of_partitions
    }

    pub fn table(&self) -> Option<&WinnerTable> {
        self.table.as_ref()
    }

    /// Replaces each node's index `i` with `indexes[i]`.
    pub fn renumber(&mut self, indexes: &[u32]) {
        self.race.edit(|field| field.renumber(indexes));
    }

    pub fn set_kernel(&mut self, kernel: Kernel) {
        self.race.edit(|field| field.set_kernel(kernel));
    }

    /// The index of the node of a digest, or with a table of a partition; or `NONE`.
    #[inline(always)]
    pub fn lookup(&self, roster: &Roster, placed: u64) -> u32 {
        match &self.table {
            None => self.race.lookup(roster, placed),
            Some(table) => table.owner(&self.race, placed),
        }
    }

    /// [`lookup`](Self::lookup) for a batch. Some node is active.
    pub fn lookup_many(&self, roster: &Roster, placed: &[u64], out: &mut [u32]) {
        match &self.table {
            None => self.race.lookup_many(roster, placed, out),
            Some(table) => table.owners(&self.race, placed, out),
        }
    }

    /// Shows a reader the ranking of a digest, or of a partition.
    #[inline(always)]
    pub fn rank(&self, roster: &Roster, placed: u64, reader: &mut impl Reader) -> Flow {
        match self.memo.as_ref().filter(|_| KEEPS_A_MEMO) {
            None => self.race.rank(roster, placed, reader),
            Some(memo) => memo.rank(&self.race, roster, placed, reader),
        }
    }

    /// Builds the table, unless it is there.
    pub fn keep_owners(&mut self, roster: &Roster, partitions: u32) -> Result<()> {
        if KEEPS_A_MEMO && self.memo.is_none() {
            self.memo = Some(Memo::new(partitions as usize)?);
        }
        if self.table.is_none() {
            self.table = Some(WinnerTable::build(&self.race, roster, partitions)?);
        }
        Ok(())
    }

    /// Drops the table, if building it anew costs less than mending it so often.
    pub fn expect_changes(&mut self, changes: usize) {
        self.table.take_if(|_| !WinnerTable::is_worth_mending(&self.race, changes));
    }

    /// Begins or ends a shared update. Nobody knows how many changes one will make, so the table is mended until that
    /// has cost nearly a build. Then it is dropped, and built anew before the version is published.
    pub fn set_updating(&mut self, updating: bool) {
        self.changes_in_update = updating.then_some(0);
    }

    /// Makes sure that `apply` will not allocate.
    pub fn prepare(&mut self, now: Standing, next: Standing) -> Result<()> {
        if let Some(memo) = &mut self.memo {
            memo.forget()?;
        }
        if next.is_active() && !now.is_active() {
            self.race.edit(|field| field.prepare_push())?;
            if let Some(table) = &mut self.table {
                table.prepare_push(&self.race)?;
            }
        }
        Ok(())
    }

    /// Takes a node from its present standing to the next.
    pub fn apply(&mut self, roster: &mut Roster, index: u32, next: Standing) {
        let node = &roster[index];
        let race = &mut self.race;
        let runner =
            Runner { tag: Runner::tag_of(node.name()), weight: next.weight, node: index, zone: node.zone_number };
        let was_active = node.is_active();
        let had = node.weight();
        let place = if was_active { node.place as usize } else { race.field().len() };
        match (was_active, next.is_active()) {
            (false, false) => return,
            (false, true) => {
                roster[index].place = place as u32;
                race.edit(|field| field.push(runner));
            }
            (true, true) => race.edit(|field| field.replace(place, runner)),
            // The last runner fills the gap.
            (true, false) => race.edit(|field| {
                let last = field.pop();
                if last.node != index {
                    field.replace(place, last);
                    roster[last.node].place = place as u32;
                }
            }),
        }
        if let Some(changes) = &mut self.changes_in_update {
            *changes += 1;
            self.table.take_if(|_| !WinnerTable::is_worth_mending(race, *changes));
        }
        let Some(table) = &mut self.table else { return };
        if !next.is_active() {
            table.rerun(race, roster, place, race.field().len());
        } else if !was_active || next.weight > had {
            table.challenge(race, roster, place);
        } else {
            table.rerun(race, roster, place, place);
        }
    }

    /// Takes note of an active node's new zone.
    pub fn rezone(&mut self, node: &Node) {
        let place = node.place as usize;
        self.race.edit(|field| field.replace(place, Runner { zone: node.zone_number, ..field.runner(place) }));
    }
}
