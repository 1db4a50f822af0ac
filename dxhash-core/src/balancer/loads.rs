//! Bounded loads for a caller that has its own cluster, and one thread or its own lock.

use hashbrown::HashMap;

use super::rule::{ActiveNodes, Rule, not_acquired};
use crate::memory::{self, table_full};
use crate::ranking::NONE;
use crate::{BalancerOptions, Cluster, Key, Node, Result};

/// A [`Balancer`](crate::Balancer) without its cluster and its atomics, for a caller that has its own cluster and lock:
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
    active: ActiveNodes,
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
        let (accounts, by_name, by_index, active) = Default::default();
        Ok(Self { options, accounts, by_name, by_index, revision: None, total_load: 0, active })
    }

    /// Picks the key's node in the present state of the cluster, and adds one to its load.
    ///
    /// That is the first node of the key's ranking that is not in `exclude` and is below its
    /// [limit](BalancerOptions::limit); failing that, below its limit among the nodes that are
    /// neither excluded nor at `max_load`.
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
        let count =
            |index: u32| self.accounts.get(self.by_index[index as usize] as usize).map_or(0, |account| account.held);
        let rule = Rule { options: &self.options, cluster, active: &self.active, total_load: self.total_load, count };
        let index = rule.pick(placed, exclude)?.expect("no other thread changes the loads").index;
        if self.by_index[index as usize] == NONE {
            self.open_account(cluster.member(index))?;
        }
        self.accounts[self.by_index[index as usize] as usize].held += 1;
        self.total_load += 1;
        Ok(index)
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
        let active = ActiveNodes::of(cluster)?;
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
        (self.accounts, self.by_index, self.active) = (accounts, by_index, active);
        self.revision = Some(cluster.revision());
        Ok(())
    }

    /// Takes one from a node's load, also after the node has left.
    pub fn release(&mut self, name: &str) -> Result<()> {
        let account = self.account_of(name);
        let account = self.accounts.get_mut(account as usize).filter(|account| account.held > 0);
        let account = account.ok_or_else(|| not_acquired(name))?;
        account.held -= 1;
        self.total_load -= u64::from(account.active);
        Ok(())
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
