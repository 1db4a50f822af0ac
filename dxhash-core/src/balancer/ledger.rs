//! A *ledger* is one version of a cluster, with the account of each node. The next version's takes over the accounts.

use std::sync::Arc;

use super::account::{Account, Total};
use super::rule::{Limits, Rule, with_excluded};
use crate::memory::{self, Counted};
use crate::{Cluster, Key, Result};

#[derive(Debug)]
pub(super) struct Ledger {
    pub cluster: Arc<Cluster>,
    /// By index, for the active nodes.
    accounts: Vec<Option<Counted<Account>>>,
    /// Those of nodes that still held load when they left or went down, sorted by name.
    departed: Vec<Counted<Account>>,
}

impl Ledger {
    /// The ledger that follows `earlier`. If it fails, no account has changed.
    pub fn new(cluster: Arc<Cluster>, earlier: Option<&Self>, total: &Total) -> Result<Counted<Self>> {
        let active = cluster.active_nodes()?;
        let earlier_accounts = earlier.into_iter().flat_map(Self::all_accounts);
        let mut accounts = memory::collect((0..cluster.index_limit()).map(|_| None))?;
        for node in active.indexes.iter().map(|&index| cluster.member(index)) {
            let account = Account::of(node, earlier.and_then(|earlier| earlier.account(node.name())))?;
            accounts[node.index() as usize] = Some(account);
        }
        let has_left = |account: &&Counted<Account>| cluster.find_active(account.node.name()).is_none();
        let departed = memory::collect(earlier_accounts.filter(has_left).cloned())?;
        let mut ledger = memory::counted(Self { cluster, accounts, departed })?;
        Counted::get_mut(&mut ledger).expect("a new ledger is not shared").take_over(total);
        Ok(ledger)
    }

    /// Makes the total that of this ledger's active nodes. It cannot fail, so it comes last.
    fn take_over(&mut self, total: &Total) {
        for account in &self.departed {
            account.set_active(false, total);
        }
        self.departed.retain(|account| account.load() > 0);
        self.departed.sort_unstable_by(|a, b| a.node.name().cmp(b.node.name()));
        for account in self.accounts.iter().flatten() {
            account.set_active(true, total);
        }
    }

    fn all_accounts(&self) -> impl Iterator<Item = &Counted<Account>> {
        self.accounts.iter().flatten().chain(&self.departed)
    }

    pub fn account(&self, name: &str) -> Option<&Counted<Account>> {
        match self.cluster.find_active(name) {
            Some(node) => Some(self.account_at(node.index())),
            None => self.departed.get(self.departed.binary_search_by_key(&name, |account| account.node.name()).ok()?),
        }
    }

    #[inline(always)]
    fn account_at(&self, index: u32) -> &Counted<Account> {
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
    ) -> Result<Option<&Counted<Account>>> {
        let cluster = &*self.cluster;
        let placed = self.cluster.placed(key);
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
