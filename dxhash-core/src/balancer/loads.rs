//! The loads of a cluster's nodes, and the rule that bounds them.

use hashbrown::HashMap;

use crate::error::{Quoted, error};
use crate::memory::{self, table_full};
use crate::ranking::{NONE, Ranks, with_scratch};
use crate::{BalancerOptions, Cluster, Error, Key, Node, Result};

impl BalancerOptions {
    /// The load below which a node takes a key, for a caller that counts loads by itself:
    /// `min(max_load, max(min_load, ceil(factor * (total_load + 1) * weight / total_weight)))`.
    /// The totals are over all active nodes.
    pub fn limit(&self, total_load: u64, weight: f64, total_weight: f64) -> Result<u64> {
        self.check()?;
        if !(weight > 0.0 && weight <= total_weight && total_weight.is_finite()) {
            return Err(error!(InvalidValue, "weight {weight:?} is not a part of the total weight {total_weight:?}"));
        }
        Ok((self.share(total_load, weight, total_weight).ceil() as u64).clamp(self.min_load, self.ceiling()))
    }

    #[inline(always)]
    fn share(&self, total_load: u64, weight: f64, total_weight: f64) -> f64 {
        self.factor * total_load.saturating_add(1) as f64 * weight / total_weight
    }

    #[inline(always)]
    fn ceiling(&self) -> u64 {
        self.max_load.unwrap_or(u64::MAX)
    }

    fn check(&self) -> Result<()> {
        let (factor, min_load, max_load) = (self.factor, self.min_load, self.ceiling());
        if !(factor.is_finite() && factor >= 1.0) {
            return Err(error!(InvalidValue, "factor {factor:?} is out of range: it must be finite and at least 1"));
        }
        if max_load < min_load.max(1) {
            let rule = format_args!("it must be at least 1, and at least min_load, which is {min_load}");
            return Err(error!(InvalidValue, "max_load {max_load} is out of range: {rule}"));
        }
        Ok(())
    }
}

/// A [`Balancer`](crate::Balancer) without its cluster and its lock, for a caller that has its own:
/// an event loop, or a binding.
#[derive(Debug)]
pub struct Loads {
    options: BalancerOptions,
    /// One for each node that was picked since the last change, or that holds load from before it.
    accounts: Vec<Account>,
    by_name: HashMap<String, u32>,
    /// For each index, the account of its active node, or [`NONE`].
    by_index: Vec<u32>,
    /// The state of the cluster for which the indexes and the totals hold.
    revision: Option<u64>,
    total_load: u64,
    total_weight: f64,
}

#[derive(Debug)]
struct Account {
    held: u64,
    active: bool,
}

impl Loads {
    /// No node has load.
    pub fn new(options: BalancerOptions) -> Result<Self> {
        options.check()?;
        let (accounts, by_name, by_index) = Default::default();
        Ok(Self { options, accounts, by_name, by_index, revision: None, total_load: 0, total_weight: 0.0 })
    }

    /// Picks the key's node in the present state of the cluster, and adds one to its load.
    ///
    /// That is the first node of the key's ranking that is not in `exclude` and is below its
    /// [limit](BalancerOptions::limit); failing that, the first that is below `max_load`.
    #[inline]
    pub fn acquire<'c, 'k>(
        &mut self,
        cluster: &'c Cluster,
        key: impl Into<Key<'k>>,
        exclude: &[&str],
    ) -> Result<&'c Node> {
        let index = self.acquire_index(cluster, cluster.placed(key), exclude)?;
        Ok(cluster.member(index))
    }

    fn acquire_index(&mut self, cluster: &Cluster, placed: u64, exclude: &[&str]) -> Result<u32> {
        if self.revision != Some(cluster.revision()) {
            self.follow(cluster)?;
        }
        let index = match exclude {
            [] => self.pick(cluster, placed, &[])?,
            _ => self.pick_excluding(cluster, placed, exclude)?,
        };
        if self.by_index[index as usize] == NONE {
            self.open_account(cluster.member(index))?;
        }
        self.accounts[self.by_index[index as usize] as usize].held += 1;
        self.total_load += 1;
        Ok(index)
    }

    #[inline(never)]
    fn pick_excluding(&self, cluster: &Cluster, placed: u64, exclude: &[&str]) -> Result<u32> {
        with_scratch(exclude.len(), |excluded| {
            for (index, name) in excluded.iter_mut().zip(exclude) {
                *index = cluster.find_active(name).map_or(NONE, Node::index);
            }
            excluded.sort_unstable();
            self.pick(cluster, placed, &excluded[..excluded.partition_point(|&index| index != NONE)])
        })
    }

    /// `excluded` is the indexes of active nodes, sorted.
    #[inline(always)]
    fn pick(&self, cluster: &Cluster, placed: u64, excluded: &[u32]) -> Result<u32> {
        let (options, active) = (&self.options, cluster.active_len());
        let held =
            |index: u32| self.accounts.get(self.by_index[index as usize] as usize).map_or(0, |account| account.held);
        let has_room = |index| held(index) < options.ceiling() && excluded.binary_search(&index).is_err();
        // A whole number is below a ceiling just when it is below what is rounded up.
        let is_below_limit = |index| {
            let share = options.share(self.total_load, cluster.member(index).weight(), self.total_weight);
            has_room(index) && (held(index) < options.min_load || (held(index) as f64) < share)
        };
        // A full cluster is refused with no search, since that is when time is short.
        if self.total_load < options.ceiling().saturating_mul(active as u64) {
            if let Some(index) = cluster.find_where(placed, is_below_limit)? {
                return Ok(index);
            }
            if let Some(index) = cluster.find_where(placed, has_room)? {
                return Ok(index);
            }
        }
        Err(self.refusal(active, excluded))
    }

    #[cold]
    fn refusal(&self, active: usize, excluded: &[u32]) -> Error {
        match active {
            0 => Error::NO_NODES,
            _ if excluded.chunk_by(PartialEq::eq).count() == active => error!(NoNodes, "every active node is excluded"),
            _ => error!(Overloaded, "every node that could take the key is at max_load {}", self.options.ceiling()),
        }
    }

    #[cold]
    fn open_account(&mut self, node: &Node) -> Result<()> {
        let account = self.accounts.len() as u32;
        self.accounts.try_reserve(1)?;
        self.by_name.try_reserve(1).map_err(table_full)?;
        self.by_name.insert(memory::copy_str(node.name())?, account);
        self.accounts.push(Account { held: 0, active: true });
        self.by_index[node.index() as usize] = account;
        Ok(())
    }

    #[cold]
    fn follow(&mut self, cluster: &Cluster) -> Result<()> {
        let (_, total_weight) = cluster.active_with_total_weight()?;
        let mut by_index = memory::collect(std::iter::repeat_n(NONE, cluster.index_limit()))?;
        let mut accounts = memory::with_capacity(self.accounts.len())?;
        self.by_name.retain(|name, account| {
            let (held, node) = (self.accounts[*account as usize].held, cluster.find_active(name));
            if held > 0 {
                *account = accounts.len() as u32;
                accounts.push(Account { held, active: node.is_some() });
                node.inspect(|node| by_index[node.index() as usize] = *account);
            }
            held > 0
        });
        self.total_load = accounts.iter().filter(|account| account.active).map(|account| account.held).sum();
        (self.accounts, self.by_index, self.total_weight) = (accounts, by_index, total_weight);
        self.revision = Some(cluster.revision());
        Ok(())
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&mut self, name: &str) -> Result<()> {
        if !self.release_account(self.account_of(name)) {
            return Err(error!(NotAcquired, "node {} holds no load: each release needs an acquire", Quoted(name)));
        }
        Ok(())
    }

    /// Like `release`, with no search while the cluster has not changed. No load is no error.
    #[inline]
    pub(super) fn release_member(&mut self, cluster: &Cluster, index: u32) {
        self.release_account(match self.revision == Some(cluster.revision()) {
            true => self.by_index[index as usize],
            false => self.account_of(cluster.member(index).name()),
        });
    }

    /// Whether it held any load.
    #[inline]
    fn release_account(&mut self, account: u32) -> bool {
        let Some(account) = self.accounts.get_mut(account as usize).filter(|account| account.held > 0) else {
            return false;
        };
        account.held -= 1;
        self.total_load -= u64::from(account.active);
        true
    }

    fn account_of(&self, name: &str) -> u32 {
        self.by_name.get(name).copied().unwrap_or(NONE)
    }

    /// How many acquires of this node are not yet released.
    pub fn load(&self, name: &str) -> u64 {
        self.accounts.get(self.account_of(name) as usize).map_or(0, |account| account.held)
    }

    /// The options.
    pub fn options(&self) -> BalancerOptions {
        self.options
    }
}
