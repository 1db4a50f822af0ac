//! A balancer and bare loads, each beside the rule as the docs word it.

use std::collections::BTreeMap;
use std::ptr::null_mut;

use crate::abi::*;
use crate::cluster::Cluster;

pub struct Balancers {
    shared: Handle,
    balancer: Handle,
    loads: Handle,
    options: BalancerOptions,
    held: BTreeMap<String, u64>,
}

impl Drop for Balancers {
    fn drop(&mut self) {
        // SAFETY: the handles are alive until here. Every other call in this file relies on that.
        unsafe {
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
        let options = BalancerOptions { size: size_of::<BalancerOptions>(), factor, min_load, max_load };
        let [mut shared, mut balancer, mut loads] = [null_mut(); 3];
        // SAFETY: the cluster is alive.
        unsafe {
            assert_eq!(dxhash_shared_cluster_new(cluster.handle, &mut shared), OK);
            assert_eq!(dxhash_balancer_with_options(shared, &options, &mut balancer), OK);
            assert_eq!(dxhash_loads_new(&options, &mut loads), OK);
        }
        Self { shared, balancer, loads, options, held: BTreeMap::new() }
    }

    pub fn publish(&self, cluster: &Cluster) {
        // SAFETY: the cluster is alive.
        assert_eq!(unsafe { dxhash_shared_cluster_publish(self.shared, cluster.handle) }, OK);
    }

    fn load(&self, name: &str) -> u64 {
        self.held.get(name).copied().unwrap_or(0)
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
                assert_eq!(dxhash_load_limit(&self.options, total_load, weight, total_weight, &mut limit), OK);
                assert_eq!(limit, share.max(self.options.min_load).min(self.options.max_load));
                self.load(name) < limit
            })
        };
        first_below_limit(active.collect())
            .or_else(|| first_below_limit(open.collect()))
            .or_else(|| candidates.iter().find(|name| self.load(name) < self.options.max_load))
            .copied()
            .ok_or(if candidates.is_empty() { NO_NODES } else { OVERLOADED })
    }

    /// Excludes some of the first eight of the ranking, and a name that may be unknown or among those.
    pub fn acquire(&mut self, cluster: &Cluster, [call, pick, byte]: [u8; 3]) {
        let (key, other) = (u64::from(pick % 4), cluster.name(pick));
        let mut candidates = cluster.ranking(key);
        let marked = candidates.iter().zip(0..8).filter(|(_, i)| call >= 128 && byte >> i & 1 == 1);
        let excluded = Vec::from_iter(marked.map(|(&name, _)| name).chain((call >= 192).then_some(other.as_str())));
        candidates.retain(|name| !excluded.contains(name));
        let texts = Vec::from_iter(excluded.into_iter().map(Text::of));
        for _ in 0..=call >> 4 & 3 {
            let (expected, mut name) = (self.expected(cluster, &candidates), Name(0, [0; 1025]));
            // SAFETY: the cluster and the texts are alive.
            let (index, status) = unsafe {
                let index = dxhash_loads_acquire_u64(self.loads, cluster.handle, key, texts.as_ptr(), texts.len());
                assert_eq!((index == NONE).then(|| dxhash_last_status()), expected.err());
                (
                    index,
                    dxhash_balancer_acquire_excluding_u64(self.balancer, key, texts.as_ptr(), texts.len(), &mut name),
                )
            };
            assert_eq!((index, status), (cluster.index(expected.ok()), expected.err().unwrap_or(OK)));
            assert_eq!(&name.1[..name.0], expected.unwrap_or("").as_bytes());
            if let Ok(name) = expected {
                *self.held.entry(name.into()).or_default() += 1;
            }
        }
    }

    /// Releases a node that once held load, which may have left since, or else `other`.
    pub fn release(&mut self, other: &str, pick: u8) {
        let name =
            self.held.keys().nth(usize::from(pick) % (self.held.len() + 1)).map_or(other, String::as_str).to_owned();
        let (text, load) = (Text::of(&name), self.load(&name));
        // SAFETY: the name is alive.
        unsafe {
            assert_eq!([dxhash_balancer_load(self.balancer, text), dxhash_loads_load(self.loads, text)], [load; 2]);
            let statuses = [dxhash_balancer_release(self.balancer, text), dxhash_loads_release(self.loads, text)];
            assert_eq!(statuses, [if load > 0 { OK } else { NOT_ACQUIRED }; 2]);
        }
        self.held.insert(name, load.saturating_sub(1));
    }
}
