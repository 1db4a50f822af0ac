//! A balancer with its leases, bare loads and reported loads, each beside the rule as the docs word it.

use std::collections::BTreeMap;
use std::mem::zeroed;
use std::ptr::null_mut;

use crate::abi::*;
use crate::checks::digest;
use crate::cluster::Cluster;

pub struct Balancers {
    shared: *mut DxHashSharedCluster,
    balancer: *mut DxHashBalancer,
    loads: *mut DxHashLoads,
    options: DxHashBalancerOptions,
    held: BTreeMap<String, u64>,
    /// Each with the name and the index that it gave.
    leases: Vec<(DxHashLease, String, u32)>,
}

impl Drop for Balancers {
    fn drop(&mut self) {
        // SAFETY: the handles are alive until here. Every other call in this file relies on that.
        unsafe {
            self.leases.iter_mut().for_each(|(lease, ..)| dxhash_lease_release(lease));
            dxhash_shared_cluster_free(self.shared);
            dxhash_balancer_free(self.balancer);
            dxhash_loads_free(self.loads);
        }
    }
}

impl Balancers {
    pub fn new(cluster: &Cluster, bounds: u8) -> Self {
        let pick = |shift: u8| usize::from(bounds >> shift & 3);
        let (factor, min_load) = ([1.0, 1.1, 1.25, 1e300][pick(2)], [0, 0, 1, 3][pick(4)]);
        let max_load = [u64::MAX, u64::MAX, min_load.max(1), 4][pick(6)];
        let options = DxHashBalancerOptions { size: size_of::<DxHashBalancerOptions>(), factor, min_load, max_load };
        let (mut shared, mut balancer, mut loads) = (null_mut(), null_mut(), null_mut());
        // SAFETY: the cluster is alive.
        unsafe {
            assert_eq!(dxhash_shared_cluster_new(cluster.handle, &mut shared), DXHASH_OK);
            assert_eq!(dxhash_balancer_with_options(shared, &options, &mut balancer), DXHASH_OK);
            assert_eq!(dxhash_loads_new(&options, &mut loads), DXHASH_OK);
        }
        Self { shared, balancer, loads, options, held: BTreeMap::new(), leases: Vec::new() }
    }

    pub fn publish(&self, cluster: &Cluster) {
        // SAFETY: the cluster is alive.
        unsafe {
            let generation = dxhash_shared_cluster_generation(self.shared);
            assert_eq!(dxhash_shared_cluster_publish(self.shared, cluster.handle), DXHASH_OK);
            assert_eq!(dxhash_shared_cluster_generation(self.shared), generation + 1);
        }
    }

    fn load(&self, name: &str) -> u64 {
        self.held.get(name).copied().unwrap_or(0)
    }

    /// The loads of the members. Places that are no node's hold what would be refused.
    fn by_index(&self, cluster: &Cluster) -> Box<[f64]> {
        // SAFETY: the cluster is alive.
        let mut loads = vec![f64::NAN; unsafe { dxhash_cluster_index_limit(cluster.handle) }];
        cluster.members.keys().for_each(|name| loads[cluster.index(Some(name)) as usize] = self.load(name) as f64);
        loads.into()
    }

    fn expected<'a>(&self, cluster: &Cluster, candidates: &[&'a str]) -> Result<&'a str, u32> {
        let active =
            cluster.members.iter().filter(|(_, (weight, down))| *weight > 0.0 && !down).map(|(name, _)| name.as_str());
        let open = active.clone().filter(|name| candidates.contains(name) && self.load(name) < self.options.max_load);
        let first_below_limit = |among: Vec<&str>| {
            let total_load: u64 = among.iter().map(|name| self.load(name)).sum();
            let total_weight: f64 = among.iter().map(|&name| cluster.members[name].0).sum();
            candidates.iter().filter(|name| among.contains(name)).find(|&&name| {
                let (weight, mut limit) = (cluster.members[name].0, 0);
                let share = (self.options.factor * (total_load + 1) as f64 * weight / total_weight).ceil() as u64;
                // SAFETY: both pointers come from references.
                let status = unsafe { dxhash_load_limit(&self.options, total_load, weight, total_weight, &mut limit) };
                assert_eq!(status, DXHASH_OK);
                assert_eq!(limit, share.max(self.options.min_load).min(self.options.max_load));
                self.load(name) < limit
            })
        };
        first_below_limit(active.collect())
            .or_else(|| first_below_limit(open.collect()))
            .or_else(|| candidates.iter().find(|name| self.load(name) < self.options.max_load))
            .copied()
            .ok_or(if candidates.is_empty() { DXHASH_NO_NODES } else { DXHASH_OVERLOADED })
    }

    /// Excludes some of the first eight of the ranking, and a name that may be unknown or among those.
    pub fn acquire(&mut self, cluster: &Cluster, [call, pick, byte]: [u8; 3]) {
        let (text, other) = ([pick % 4], cluster.name(pick));
        let (key, is_text) = (digest(&text, cluster.hash_tags), pick & 8 != 0);
        let mut candidates = cluster.ranking(key);
        let marked = candidates.iter().zip(0..8).filter(|(_, i)| call >= 128 && byte >> i & 1 == 1);
        let excluded = Vec::from_iter(marked.map(|(&name, _)| name).chain((call >= 192).then_some(other.as_str())));
        candidates.retain(|name| !excluded.contains(name));
        let texts = Vec::from_iter(excluded.into_iter().map(DxHashText::of));
        for _ in 0..=call >> 4 & 3 {
            let (expected, reported) = (self.expected(cluster, &candidates), self.by_index(cluster));
            let (exclude, count, loads) = (texts.as_ptr(), texts.len(), reported.as_ptr());
            let check_index = |index| {
                assert_eq!(index, cluster.index(expected.ok()));
                assert_eq!((index == DXHASH_NONE).then(|| dxhash_last_status()), expected.err());
            };
            // SAFETY: zeros are a valid value of both structs.
            let (mut name, mut lease): (DxHashName, DxHashLease) = unsafe { zeroed() };
            lease.index = DXHASH_NONE;
            // SAFETY: the cluster, the loads and the texts are alive.
            let (status, picked) = unsafe {
                let (handle, options, len) = (cluster.handle, &self.options, reported.len());
                check_index(if is_text {
                    dxhash_cluster_lookup_bounded(handle, text.as_ptr(), 1, loads, len, options, exclude, count)
                } else {
                    dxhash_cluster_lookup_bounded_u64(handle, key, loads, len, options, exclude, count)
                });
                check_index(dxhash_loads_acquire_u64(self.loads, handle, key, exclude, count));
                if pick & 4 == 0 {
                    let status = dxhash_balancer_acquire_excluding_u64(self.balancer, key, exclude, count, &mut name);
                    (status, String::from_utf8(name.data[..name.length].into()).unwrap())
                } else {
                    let status = if is_text {
                        dxhash_balancer_lease(self.balancer, text.as_ptr(), 1, exclude, count, &mut lease)
                    } else {
                        dxhash_balancer_lease_u64(self.balancer, key, exclude, count, &mut lease)
                    };
                    (status, lease.name.read().unwrap_or_default())
                }
            };
            assert_eq!((status, &*picked), (expected.err().unwrap_or(DXHASH_OK), expected.unwrap_or("")));
            if lease.index != DXHASH_NONE {
                let index = cluster.index(expected.ok());
                self.leases.push((lease, picked, index));
            }
            if let Ok(name) = expected {
                *self.held.entry(name.into()).or_default() += 1;
            }
        }
    }

    /// Releases a node that once held load, which may have left since, or else `other`.
    pub fn release(&mut self, other: &str, pick: u8) {
        let name =
            self.held.keys().nth(usize::from(pick) % (self.held.len() + 1)).map_or(other, String::as_str).to_owned();
        let (text, load) = (DxHashText::of(&name), self.load(&name));
        // SAFETY: the name is alive.
        unsafe {
            assert_eq!([dxhash_balancer_load(self.balancer, text), dxhash_loads_load(self.loads, text)], [load; 2]);
            let status = if load > 0 { DXHASH_OK } else { DXHASH_NOT_ACQUIRED };
            assert_eq!(dxhash_loads_release(self.loads, text), status);
            if let Some(position) = self.leases.iter().position(|(_, leased, _)| *leased == name) {
                let (mut lease, leased, index) = self.leases.remove(position);
                assert_eq!((lease.name.read(), lease.index), (Some(leased), index));
                // The second does nothing.
                (0..2).for_each(|_| dxhash_lease_release(&mut lease));
            } else {
                assert_eq!(dxhash_balancer_release(self.balancer, text), status);
            }
            assert_eq!(dxhash_balancer_load(self.balancer, text), load.saturating_sub(1));
        }
        self.held.insert(name, load.saturating_sub(1));
    }
}
