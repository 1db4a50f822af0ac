//! What a plan answers. A key goes to the item that the reference names, and all else agrees with that item's roles.

use std::mem::{ManuallyDrop, zeroed};
use std::ptr::null_mut;

use super::{ITEMS, Plan, made};
use crate::abi::*;
use crate::checks::{digest, partition};
use crate::cluster::Cluster;

impl Plan {
    pub fn names(&self, nodes: DxHashPlanNodes) -> Vec<String> {
        // SAFETY: the array and the names last as long as the plan.
        unsafe {
            Vec::from_iter(read_array(nodes.indexes, nodes.count).into_iter().map(|index| {
                let name = dxhash_plan_name_at(self.0, index);
                assert!((index as usize) < dxhash_plan_index_limit(self.0));
                assert_eq!(dxhash_plan_index_of(self.0, name), index);
                name.read().unwrap()
            }))
        }
    }

    pub fn row_of(&self, item: DxHashItem) -> DxHashRoles {
        // SAFETY: zeros are a valid struct, and the item is one that a live plan gave.
        unsafe {
            let mut roles: DxHashRoles = zeroed();
            assert_eq!(dxhash_plan_roles(self.0, item, &mut roles), DXHASH_OK);
            roles
        }
    }

    pub fn row(&self, position: u32) -> DxHashRoles {
        // SAFETY: zeros are a valid struct.
        unsafe {
            let mut roles: DxHashRoles = zeroed();
            assert_eq!(dxhash_plan_roles_at(self.0, position, &mut roles), DXHASH_OK);
            assert_eq!([roles.position, self.row_of(roles.item).position], [position; 2]);
            roles
        }
    }

    /// A new plan has the rules that it was given, and its cluster's way with keys.
    pub fn check_rules(&self, options: &DxHashPlanOptions, cluster: &Cluster) {
        let plan = self.0;
        let &DxHashPlanOptions { shards, replicas, spread_zones, clear, tolerance, .. } = options;
        // SAFETY: the handle is alive.
        unsafe {
            assert_eq!((dxhash_plan_len(plan), dxhash_plan_shards(plan)), (ITEMS, shards));
            assert_eq!(
                (dxhash_plan_replicas(plan), dxhash_plan_spread_zones(plan)),
                (replicas.max(1), spread_zones != 0)
            );
            assert_eq!(
                dxhash_plan_tolerance(plan),
                if tolerance == 0.0 && clear & DXHASH_CLEAR_TOLERANCE == 0 { 0.1 } else { tolerance }
            );
            assert_eq!((dxhash_plan_seed(plan), dxhash_plan_hash_tags(plan)), (cluster.seed, cluster.hash_tags));
            assert!(dxhash_plan_memory_bytes(plan) >= ITEMS);
        }
    }

    /// Stores a copy, publishes what is read back after `earlier`, and gives that version to `check`.
    pub fn check_stored(&self, earlier: &Self, check: impl FnOnce(&Self)) {
        // SAFETY: the handles are alive, and so is the buffer until it is freed.
        unsafe {
            let (mut json, mut shared) = (DxHashBuffer { data: null_mut(), length: 0 }, null_mut());
            assert_eq!(dxhash_plan_to_json(made(|out| dxhash_plan_copy(self.0, out)).unwrap().0, &mut json), DXHASH_OK);
            let loaded = made(|out| dxhash_plan_from_json(json.data, json.length, out)).unwrap();
            dxhash_buffer_free(&mut json);
            assert_eq!(dxhash_shared_plan_new(earlier.0, &mut shared), DXHASH_OK);
            assert_eq!(dxhash_shared_plan_publish(shared, loaded.0), DXHASH_OK);
            assert_eq!(dxhash_shared_plan_generation(shared), 2);
            let version = ManuallyDrop::new(Self(dxhash_shared_plan_read(shared).cast_mut()));
            dxhash_shared_plan_free(shared);

            assert!(dxhash_plan_equals(version.0, self.0));
            assert_eq!(dxhash_plan_fingerprint(version.0), dxhash_plan_fingerprint(self.0));
            check(&version);
            dxhash_shared_plan_release(version.0);
        }
    }

    fn expected_position(&self, key: u64) -> Option<u32> {
        // SAFETY: the handle is alive, and so are the bytes of its items.
        unsafe {
            let digest_of = |item: DxHashItem| {
                if item.data.is_null() {
                    item.integer
                } else {
                    digest(&read_array(item.data, item.length), dxhash_plan_hash_tags(self.0))
                }
            };
            match dxhash_plan_shards(self.0) {
                0 => (0..dxhash_plan_len(self.0) as u32).find(|&position| digest_of(self.row(position).item) == key),
                shards => Some(partition(key, dxhash_plan_seed(self.0), shards.into()) as u32),
            }
        }
    }

    fn check_route(
        &self,
        key: u64,
        position: u32,
        nodes: DxHashPlanNodes,
        writers: DxHashPlanNodes,
        leader: DxHashText,
    ) {
        let expected = self.expected_position(key);
        assert_eq!(position, expected.unwrap_or(DXHASH_NONE));
        assert!(expected.is_some() || dxhash_last_status() == DXHASH_UNKNOWN_ITEM);
        let names_by_role = |row: DxHashRoles| {
            [row.serving, row.joining, row.leaving, row.stale, row.pin].map(|nodes| self.names(nodes))
        };
        let roles = expected.map(|position| names_by_role(self.row(position))).unwrap_or_default();
        assert_eq!((&self.names(nodes), self.names(writers)), (&roles[0], roles[..3].concat()));
        // SAFETY: the name lasts as long as the plan.
        assert_eq!(unsafe { leader.read() }.as_ref(), roles[0].first());
    }

    pub fn check_routing(&self, text: &[u8], integer: u64) {
        let (plan, text) = (self.0, Box::<[u8]>::from(text));
        let (bytes, length) = (text.as_ptr(), text.len());
        // SAFETY: the handle and the key are alive.
        unsafe {
            let key = digest(&text, dxhash_plan_hash_tags(plan));
            assert_eq!(dxhash_plan_digest(plan, bytes, length), key);
            self.check_route(
                key,
                dxhash_plan_item_of(plan, bytes, length),
                dxhash_plan_nodes(plan, bytes, length),
                dxhash_plan_writers(plan, bytes, length),
                dxhash_plan_lookup(plan, bytes, length),
            );
            self.check_route(
                integer,
                dxhash_plan_item_of_u64(plan, integer),
                dxhash_plan_nodes_u64(plan, integer),
                dxhash_plan_writers_u64(plan, integer),
                dxhash_plan_lookup_u64(plan, integer),
            );
        }
    }
}
