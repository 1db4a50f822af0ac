//! Partitions: a key falls into one, and has the ranking of that integer.
//!
//! With `names`, a table keeps the owner of each. `slots` takes constant time without one.

use std::array::from_fn;

use super::{Cluster, Node, Placer};
use crate::error::{Quoted, error};
use crate::memory::{BLOCK, with_block};
use crate::primitives::{partition, salt};
use crate::race::Memo;
use crate::{Key, Placement, Result, memory};

const MAX_PARTITIONS: u64 = 1 << 20;
/// A build runs a race for each partition, so this keeps it to seconds.
const MAX_NAMED_NODES: usize = 1 << 14;
const _: () = assert!(MAX_NAMED_NODES <= Memo::MAX_NODES);

#[derive(Clone, Copy)]
pub(super) struct Partitions {
    count: u32,
    salt: u64,
}

pub(super) fn checked_partitions(count: u64) -> Result<u32> {
    match count {
        1..=MAX_PARTITIONS => Ok(count as u32),
        _ => Err(error!(InvalidValue, "{count} partitions are out of range: use 1 to 2^20")),
    }
}

impl Partitions {
    pub fn new(count: u32, seed: u64) -> Result<Self> {
        Ok(Self { count: checked_partitions(count.into())?, salt: salt(seed) })
    }

    #[inline(always)]
    pub fn of(self, digest: u64) -> u32 {
        partition(digest, self.salt, self.count)
    }
}

impl Cluster {
    /// The number of partitions, if it has them.
    pub fn partitions(&self) -> Option<u32> {
        self.partitions.map(|partitions| partitions.count)
    }

    fn required_partitions(&self) -> Result<Partitions> {
        self.partitions.ok_or_else(|| error!(InvalidValue, "this cluster has no partitions: build it with that option"))
    }

    /// The key's partition. It does not depend on the nodes.
    #[inline]
    pub fn partition<'k>(&self, key: impl Into<Key<'k>>) -> Result<u32> {
        Ok(self.required_partitions()?.of(self.digester.digest(key)))
    }

    /// Writes the index of each digest's node to `out`, which is as long.
    #[inline(always)]
    pub(super) fn place_by_partition(&self, partitions: Partitions, digests: &[u64], out: &mut [u32]) -> Result<()> {
        if let Placer::Names(names) = &self.placer
            && let Some(table) = names.table()
            && self.zones.active() > 0
        {
            table.owners_of_keys(&names.race, digests, out);
            return Ok(());
        }
        self.place_without_table(partitions, digests, out)
    }

    fn place_without_table(&self, partitions: Partitions, digests: &[u64], out: &mut [u32]) -> Result<()> {
        with_block(digests.len(), |placed: &mut [u64]| {
            for (digests, out) in digests.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
                for (placed, &digest) in placed.iter_mut().zip(digests) {
                    *placed = partitions.of(digest).into();
                }
                self.place_many(&placed[..digests.len()], out)?;
            }
            Ok(())
        })
    }

    /// The node of each partition.
    pub fn partition_owners(&self) -> Result<Vec<&Node>> {
        let mut owners = memory::with_capacity(self.required_partitions()?.count as usize)?;
        self.for_each_owner(|index| owners.push(&self.roster[index]))?;
        Ok(owners)
    }

    /// The replicas of every key of a partition.
    pub fn partition_replicas(&self, partition: u32, count: usize, spread_zones: bool) -> Result<Vec<&Node>> {
        self.leaders(self.checked_partition(partition)?, count, spread_zones, |node| node)
    }

    /// Like [`replicas_into`](Self::replicas_into), for every key of a partition.
    pub fn partition_replicas_into(&self, partition: u32, spread_zones: bool, out: &mut [u32]) -> Result<usize> {
        self.leaders_into(self.checked_partition(partition)?, spread_zones, out)
    }

    fn checked_partition(&self, partition: u32) -> Result<u64> {
        match self.required_partitions()?.count {
            count if partition < count => Ok(partition.into()),
            count => Err(error!(InvalidValue, "partition {partition} is out of range: use 0 to {}", count - 1)),
        }
    }

    /// Shows `visit` the index of each partition's node, in order.
    pub(super) fn for_each_owner(&self, mut visit: impl FnMut(u32)) -> Result<()> {
        let count = self.required_partitions()?.count as usize;
        let mut indexes = [0; BLOCK];
        for start in (0..count).step_by(BLOCK) {
            let partitions: [u64; BLOCK] = from_fn(|at| (start + at) as u64);
            let len = BLOCK.min(count - start);
            self.place_many(&partitions[..len], &mut indexes[..len])?;
            for &index in &indexes[..len] {
                visit(index);
            }
        }
        Ok(())
    }

    pub(super) fn require_room_in_partitions(&self, name: &str) -> Result<()> {
        let is_limited = self.partitions.is_some() && self.placement() == Placement::Names;
        if is_limited && self.len() == MAX_NAMED_NODES && !self.contains(name) {
            let rule = r#"with partitions, placement "names" allows 16,384 nodes; "slots" allows more"#;
            return Err(error!(InvalidValue, "node {} is one too many: {rule}", Quoted(name)));
        }
        Ok(())
    }

    /// Ends a build, or a run of changes that `expect_changes` began.
    pub(super) fn keep_owners(&mut self) -> Result<()> {
        match (&mut self.placer, self.partitions) {
            (Placer::Names(names), Some(partitions)) => names.keep_owners(&self.roster, partitions.count),
            _ => Ok(()),
        }
    }

    pub(super) fn expect_changes(&mut self, changes: usize) {
        if let Placer::Names(names) = &mut self.placer {
            names.expect_changes(changes);
        }
    }
}
