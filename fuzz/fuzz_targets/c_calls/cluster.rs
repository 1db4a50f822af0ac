//! Calls on a cluster.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::zeroed;
use std::ptr::null_mut;

use crate::abi::*;
use crate::balancer::Balancers;
use crate::checks::{Budget, Column, batch, check_lookup_if, digest, listed, partition, weight};
use crate::model::{Members, SlotModel, names_ranking};
use crate::{assign, plan};

const ZONES: [Option<&str>; 4] = [None, Some("x"), Some("y"), Some("z")];

/// A handle, and what it should hold.
pub struct Cluster {
    pub handle: *mut DxHashCluster,
    pub members: Members,
    zones: BTreeMap<String, Option<&'static str>>,
    indexes: BTreeMap<String, u32>,
    slots: Option<SlotModel>,
    pub seed: u64,
    pub hash_tags: bool,
    partitions: u64,
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // SAFETY: the handle is alive until here. Every other call in this file relies on that.
        unsafe { dxhash_cluster_free(self.handle) };
    }
}

fn spec(name: &str, weight: f64, zone: Option<&str>) -> DxHashNodeSpec {
    DxHashNodeSpec {
        name: DxHashText::of(name),
        weight,
        zone: zone.map_or(DxHashText::NONE, DxHashText::of),
        address: DxHashText::NONE,
    }
}

impl Cluster {
    fn new(options: u8, nodes: u8, seed: u64) -> Self {
        let (slots, partitions) =
            ((options & 1 == 1).then(SlotModel::default), [0, 0, 5, 20][usize::from(options >> 1 & 3)]);
        let hash_tags = seed & 2 != 0;
        let options_in_c = DxHashClusterOptions {
            size: size_of::<DxHashClusterOptions>(),
            seed,
            placement: slots.is_some().into(),
            hash_tags: hash_tags.into(),
            partitions,
        };
        let (members, zones, indexes) = Default::default();
        let mut cluster = Self { handle: null_mut(), members, zones, indexes, slots, seed, hash_tags, partitions };
        // Mostly few, since those are quick to check.
        for i in 0..if nodes < 250 { nodes % 12 } else { (nodes - 249) * 24 } {
            let name = cluster.name(i.wrapping_add(options >> 5));
            cluster.members.insert(name.clone(), (if options & 8 == 0 { 1.0 } else { 0.5 + f64::from(i % 3) }, false));
            cluster.zones.insert(name, ZONES[usize::from(if options & 16 == 0 { i % 4 } else { 1 + i % 17 / 16 })]);
        }
        let specs = Vec::from_iter(cluster.members.iter().map(|(name, node)| spec(name, node.0, cluster.zones[name])));
        // SAFETY: the array and its texts are alive.
        assert_eq!(
            unsafe { dxhash_cluster_new(specs.as_ptr(), specs.len(), &options_in_c, &mut cluster.handle) },
            DXHASH_OK
        );
        cluster.follow();
        cluster
    }

    /// The model of `slots` has room for 40 nodes of weight 4.
    pub fn name(&self, pick: u8) -> String {
        format!("n{}", if self.slots.is_some() { pick % 40 } else { pick })
    }

    fn weight(&self, byte: u8) -> (f64, bool) {
        match byte {
            255 => (0.0, true),
            254 if self.slots.is_none() => (1e15, true),
            _ => weight(byte, 4.0),
        }
    }

    fn change_one(&mut self, [call, pick, byte]: [u8; 3]) {
        let (name, (weight, valid), zone) = (self.name(pick), self.weight(byte), ZONES[usize::from(call >> 6)]);
        let (handle, text, known) = (self.handle, DxHashText::of(&name), self.members.get(&name).copied());
        // SAFETY: the name is alive.
        let (status, allowed, next) = unsafe {
            match call % 16 {
                0 => (dxhash_cluster_remove(handle, text), known.is_some(), None),
                1 => (
                    dxhash_cluster_set_weight(handle, text, weight),
                    known.is_some() && valid,
                    known.map(|node| (weight, node.1)),
                ),
                2 => (dxhash_cluster_mark_down(handle, text), known.is_some(), known.map(|node| (node.0, true))),
                3 => (dxhash_cluster_mark_up(handle, text), known.is_some(), known.map(|node| (node.0, false))),
                _ => (
                    dxhash_cluster_add(handle, spec(&name, weight, zone)),
                    known.is_none() && valid,
                    Some((weight, false)),
                ),
            }
        };
        assert_eq!(status == DXHASH_OK, allowed);
        if allowed {
            self.zones.entry(name.clone()).or_insert(zone);
            self.members.remove(&name);
            self.members.extend(next.map(|node| (name, node)));
        }
    }

    /// Lists most present nodes and two more, and keeps some of their fields.
    fn sync_keep(&mut self, [call, pick, byte]: [u8; 3]) {
        let stays =
            self.members.keys().zip(0..).filter(|(_, i)| pick >> (i % 8) & 1 == 1).map(|(name, _)| name.clone());
        let names = BTreeSet::from_iter(stays.chain([self.name(pick), self.name(byte)]));
        let (weight, valid) = self.weight(byte);
        let (mut specs, mut keeps, mut members, mut zones) = (vec![], vec![], Members::new(), BTreeMap::new());
        for (name, i) in names.iter().zip(usize::from(call >> 4)..) {
            let (keep, zone) = (if call >= 192 { DXHASH_KEEP_ALL } else { (i % 8) as u32 }, ZONES[i % 3]);
            let (old_weight, down) = self.members.get(name).copied().unwrap_or((1.0, false));
            members.insert(name.clone(), (if keep & DXHASH_KEEP_WEIGHT == 0 { weight } else { old_weight }, down));
            zones.insert(
                name.clone(),
                if keep & DXHASH_KEEP_ZONE == 0 { zone } else { self.zones.get(name).copied().flatten() },
            );
            specs.push(spec(name, weight, zone));
            keeps.push(keep as u8);
        }
        // SAFETY: the arrays have one length, and their texts are alive.
        let status = unsafe {
            dxhash_cluster_sync_keep(self.handle, specs.as_ptr(), keeps.as_ptr(), specs.len(), None, null_mut())
        };
        assert_eq!(status == DXHASH_OK, valid || keeps.iter().all(|&keep| u32::from(keep) & DXHASH_KEEP_WEIGHT != 0));
        if status == DXHASH_OK {
            for newcomer in names.iter().filter(|&name| !self.members.contains_key(name)) {
                // SAFETY: the name is alive.
                let index = unsafe { dxhash_cluster_index_of(self.handle, DxHashText::of(newcomer)) };
                assert!(self.indexes.values().all(|&earlier| earlier != index));
            }
            (self.members, self.zones) = (members, zones);
        }
    }

    fn copy_from(&mut self, mut other: Self) {
        // SAFETY: both handles are alive.
        unsafe {
            assert!(
                dxhash_cluster_copy_from(self.handle, other.handle) == DXHASH_OK
                    && dxhash_cluster_equals(self.handle, other.handle)
            )
        };
        std::mem::swap(self, &mut other);
        std::mem::swap(&mut self.handle, &mut other.handle);
        std::mem::swap(&mut self.indexes, &mut other.indexes);
    }

    /// After a change: every node is as the model has it, at the index that it had.
    fn follow(&mut self) {
        if let Some(slots) = &mut self.slots {
            slots.follow(&self.members);
        }
        self.zones.retain(|name, _| self.members.contains_key(name));
        self.indexes.retain(|name, _| self.members.contains_key(name));
        // SAFETY: zeros are a valid node, the names are alive, and the cluster's texts last until its next change.
        unsafe {
            assert_eq!(dxhash_cluster_len(self.handle), self.members.len());
            for (name, &standing) in &self.members {
                let index = dxhash_cluster_index_of(self.handle, DxHashText::of(name));
                let mut node: DxHashNode = zeroed();
                assert_eq!(*self.indexes.entry(name.clone()).or_insert(index), index);
                assert!((index as usize) < dxhash_cluster_index_limit(self.handle));
                assert_eq!(dxhash_cluster_node_at(self.handle, index, &mut node), DXHASH_OK);
                assert_eq!(
                    (node.name.read().as_ref(), (node.weight, node.down), node.zone.read().as_deref()),
                    (Some(name), standing, self.zones[name])
                );
            }
        }
    }

    fn partition(&self, key: u64) -> Option<u64> {
        (self.partitions > 0).then(|| partition(key, self.seed, self.partitions))
    }

    fn unpartitioned_ranking(&self, key: u64) -> Vec<&str> {
        match &self.slots {
            Some(slots) => slots.ranking(&self.members, self.seed, key),
            None => names_ranking(&self.members, self.seed, key),
        }
    }

    pub fn ranking(&self, key: u64) -> Vec<&str> {
        self.unpartitioned_ranking(self.partition(key).unwrap_or(key))
    }

    pub fn index(&self, name: Option<&str>) -> u32 {
        name.map_or(DXHASH_NONE, |name| self.indexes[name])
    }

    /// A node's pass is the number of better nodes in its zone.
    fn spread<'a>(&self, ranking: &[&'a str]) -> Vec<&'a str> {
        let mut passes = BTreeMap::new();
        let mut pass =
            |name| self.zones[name].map_or(0, |zone| *passes.entry(zone).and_modify(|pass| *pass += 1).or_insert(0));
        let mut ordered = Vec::from_iter(ranking.iter().map(|&name| (pass(name), name)));
        ordered.sort_by_key(|&(pass, _)| pass);
        ordered.into_iter().map(|(_, name)| name).collect()
    }

    fn check_key(&self, key: u64, count: usize) {
        let (handle, ranking, partition) =
            (self.handle, self.ranking(key), self.partition(key).map(|partition| partition as u32));
        let indexes = |names: &[&str]| Vec::from_iter(names.iter().map(|&name| self.indexes[name]));
        // SAFETY: each array has room for what is asked, and texts last until the next change.
        unsafe {
            assert_eq!(dxhash_cluster_lookup_u64(handle, key).read().as_deref(), ranking.first().copied());
            assert_eq!(dxhash_cluster_lookup_index_u64(handle, key), self.index(ranking.first().copied()));
            assert_eq!(dxhash_cluster_partition_u64(handle, key), partition.unwrap_or(DXHASH_NONE));
            check_lookup_if(&indexes(&ranking), count, |accept, offers| {
                dxhash_cluster_lookup_if_u64(handle, key, accept, offers)
            });
            for (spread, order) in [(true, self.spread(&ranking)), (false, ranking)] {
                let (mut names, mut written) = (vec![DxHashText::NONE; order.len()], 0);
                assert_eq!(
                    dxhash_cluster_replicas_u64(handle, key, usize::MAX, spread, names.as_mut_ptr(), &mut written),
                    DXHASH_OK
                );
                assert_eq!(Vec::from_iter(names[..written].iter().filter_map(|name| name.read())), order);
                let first = indexes(&order[..count.min(order.len())]);
                assert_eq!(
                    listed(count, |out, written| dxhash_cluster_replica_indexes_u64(
                        handle, key, count, spread, out, written
                    )),
                    first
                );
                if let Some(partition) = partition {
                    assert_eq!(
                        listed(count, |out, written| dxhash_cluster_partition_replicas(
                            handle, partition, count, spread, out, written
                        )),
                        first
                    );
                }
            }
        }
    }

    /// Changes only mend the table, so a fault in it stays until this looks.
    fn check_owners(&self) {
        let room = self.partitions as usize;
        let expected = Vec::from_iter(
            (0..self.partitions).map(|key| self.index(self.unpartitioned_ranking(key).first().copied())),
        );
        let (mut owners, mut written) = (vec![DXHASH_NONE; room], 0);
        // SAFETY: the array has this room.
        let status = unsafe { dxhash_cluster_partition_owners(self.handle, room, owners.as_mut_ptr(), &mut written) };
        assert_eq!(
            status,
            expected.first().map_or(DXHASH_INVALID_VALUE, |&owner| if owner == DXHASH_NONE {
                DXHASH_NO_NODES
            } else {
                DXHASH_OK
            })
        );
        assert_eq!(owners, expected);
    }

    /// Against single lookups, which `check_key` holds to the reference.
    fn check_batches(&self) {
        let (handle, keys) = (self.handle, Vec::from_iter((0..70).map(|i| self.seed.wrapping_add(i))));
        let column = Column::of(&keys);
        let digests = Vec::from_iter(column.keys().map(|key| digest(key, self.hash_tags)));
        // SAFETY: `batch` gives room for every key.
        unsafe {
            let singly =
                |keys: &[u64]| Vec::from_iter(keys.iter().map(|&key| dxhash_cluster_lookup_index_u64(handle, key)));
            assert_eq!(
                batch(keys.len(), |out| dxhash_cluster_lookup_indexes_u64(handle, keys.as_ptr(), keys.len(), out)),
                singly(&keys)
            );
            assert_eq!(
                Vec::from_iter(column.keys().map(|key| dxhash_cluster_digest(handle, key.as_ptr(), key.len()))),
                digests
            );
            column.check(handle, dxhash_cluster_lookup_column, dxhash_cluster_lookup_column_large, &singly(&digests));
        }
    }
}

pub fn run([bounds, options, nodes]: [u8; 3], seed: u64, calls: &[[u8; 3]]) {
    let mut cluster = Cluster::new(options, nodes, seed);
    let mut balancers = Balancers::new(&cluster, bounds);
    let (mut plans, mut budget) = (plan::Plans::default(), Budget::new());
    for (key, &step @ [call, pick, byte]) in (0..).zip(calls) {
        if !budget.spend(2 + cluster.members.len() / 2) {
            break;
        }
        match call % 16 {
            0..7 => cluster.change_one(step),
            7 => cluster.sync_keep(step),
            8 => cluster.copy_from(Cluster::new(pick, byte, seed ^ u64::from(call >> 7))),
            9 | 10 => balancers.release(&cluster.name(pick), byte),
            11 if call & 16 == 0 => assign::check(&cluster, step),
            11 | 12 => plans.follow(&cluster, step),
            _ => balancers.acquire(&cluster, step),
        }
        if call % 16 < 9 {
            cluster.follow();
            balancers.publish(&cluster);
            cluster.check_key(key, usize::from(if byte % 8 == 0 { pick } else { pick % 6 }));
        }
    }
    cluster.check_owners();
    cluster.check_batches();
}
