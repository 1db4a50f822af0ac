//! A *ledger* is one version of a cluster, with the account of each node. The next version's takes over the accounts.

use std::hint::black_box;
use std::sync::Arc;

use super::account::{Account, Total};
use super::rule::{Limits, Rule, with_excluded};
use crate::{Cluster, Key, Result, memory};

#[derive(Debug)]
pub(super) struct Ledger {
    pub cluster: Arc<Cluster>,
    /// By index, for the active nodes.
    accounts: Vec<Option<Arc<Account>>>,
    /// Those of nodes that still held load when they left or went down, sorted by name.
    departed: Vec<Arc<Account>>,
}

impl Ledger {
    /// The ledger that follows `earlier`. If it fails, no account has changed.
    pub fn new(cluster: Arc<Cluster>, earlier: Option<&Self>, total: &Total) -> Result<Self> {
        let (active, earlier_accounts) = (cluster.active_nodes()?, earlier.into_iter().flat_map(Self::all_accounts));
        let mut accounts = memory::collect((0..cluster.index_limit()).map(|_| None))?;
        // `Arc::new` aborts when memory is out, so ask first for as much as the new accounts take.
        let joined = cluster.active_len().saturating_sub(earlier.map_or(0, |earlier| earlier.cluster.active_len()));
        black_box(memory::with_capacity::<Account>(2 * joined)?);
        for node in active.indexes.iter().map(|&index| cluster.member(index)) {
            let account = Account::of(node, earlier.and_then(|earlier| earlier.account(node.name())))?;
            accounts[node.index() as usize] = Some(account);
        }
        let has_left = |account: &&Arc<Account>| cluster.find_active(account.node.name()).is_none();
        let mut departed = memory::collect(earlier_accounts.filter(has_left).cloned())?;

        departed.iter().for_each(|account| account.set_active(false, total));
        departed.retain(|account| account.load() > 0);
        departed.sort_unstable_by(|a, b| a.node.name().cmp(b.node.name()));
        accounts.iter().flatten().for_each(|account| account.set_active(true, total));
        Ok(Self { cluster, accounts, departed })
    }

    fn all_accounts(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.accounts.iter().flatten().chain(&self.departed)
    }

    pub fn account(&self, name: &str) -> Option<&Arc<Account>> {
        match self.cluster.find_active(name) {
            Some(node) => Some(self.account_at(node.index())),
            None => self.departed.get(self.departed.binary_search_by_key(&name, |account| account.node.name()).ok()?),
        }
    }

    #[inline(always)]
    fn account_at(&self, index: u32) -> &Arc<Account> {
        self.accounts[index as usize].as_ref().expect("each active node has an account")
    }

    /// Picks the key's node, and adds one to its load. `None` means that a later ledger has replaced this one.
    #[inline(always)]
    pub fn acquire(
        &self,
        limits: &Limits,
        total: &Total,
        key: Key<'_>,
        exclude: &[&str],
    ) -> Result<Option<&Arc<Account>>> {
        let (cluster, placed) = (&*self.cluster, self.cluster.placed(key));
        let index = with_excluded(
            cluster,
            exclude,
            #[inline(always)]
            |excluded| {
                let load = |index| self.account_at(index).load() as f64;
                let rule = Rule { limits, cluster, active: cluster.active_nodes()?, excluded, load };
                rule.contend(placed, || total.get(), |index, limit| self.account_at(index).claim(limit, total))
            },
        )?;
        Ok(index.map(|index| self.account_at(index)))
    }
}
