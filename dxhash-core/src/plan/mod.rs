//! Plans: a known set of items, placed all at once. This file has `Plan`, and how it routes.
//!
//! | file | does |
//! | --- | --- |
//! | `items`, `table`, `names` | hold a plan's items, its rows, and the names of its nodes |
//! | `row` | shows a row |
//! | `tally` | counts the nodes or zones of a row |
//! | `options`, `make` | make a plan: anew, from a running layout, or from an earlier plan |
//! | `turnover` | adds an item or takes one out, and moves no other |
//! | `assign` | gives the same answer as bare lists |
//! | `request` | puts the question to a solver: `exact` for items of one size, and else `sized` |
//! | `compare` | tells plans apart: fingerprints and moves |
//! | `step` | takes a store from one plan to another |
//! | `file` | reads and writes the plan file |

mod assign;
mod compare;
mod exact;
mod file;
mod items;
mod make;
mod names;
mod options;
mod request;
mod row;
mod sized;
mod step;
mod table;
mod tally;
mod turnover;

use std::fmt;
use std::sync::atomic::AtomicU64;

pub use compare::PlanMove;
pub use items::Item;
use items::Items;
pub use options::PlanOptions;
use options::Rules;
pub use row::{PlanNodes, PlanRow};
pub use step::Step;
use table::RowTable;

use crate::error::{Quoted, error};
use crate::key::Method;
use crate::memory::{self, Counted};
use crate::{Digester, Error, Key, Result, TryClone};

/// The nodes of each shard of a store, or of each of its tenants, topics or tables.
///
/// A plan is an immutable value. It routes keys by a table, is stored and compared, and remembers the rules that made
/// it. It copies no data, opens no connection and detects no failure.
///
/// ```
/// use dxhash_core::{Cluster, Plan, PlanOptions};
///
/// let mut cluster = Cluster::new(["a", "b", "c"])?;
/// let plan = Plan::new(&cluster, &PlanOptions::default().shards(12).replicas(2))?;
/// let router = Plan::from_json(plan.to_json()?)?;
/// assert!(router.nodes("user:1234")?.eq(plan.nodes("user:1234")?));
///
/// cluster.add("d")?;
/// let target = plan.rebalance(&cluster, &PlanOptions::default())?;
/// assert_eq!(plan.moves(&target)?.iter().flat_map(|change| &change.added).count(), 6);
/// # Ok::<(), dxhash_core::Error>(())
/// ```
pub struct Plan {
    items: Counted<Items>,
    /// `None` for a file of version 1, which stored none.
    rules: Option<Rules>,
    table: RowTable,
    /// By position. Empty in a plan without sizes.
    sizes: Vec<f64>,
    /// 0 until it is first asked for.
    fingerprint: AtomicU64,
}

impl Plan {
    /// The most items, or shards, of a plan.
    pub const MAX_ITEMS: usize = 1 << 16;

    fn assemble(items: Counted<Items>, rules: Option<Rules>, table: RowTable, sizes: Vec<f64>) -> Self {
        Self { items, rules, table, sizes, fingerprint: AtomicU64::new(0) }
    }

    #[inline(always)]
    fn required_rules(&self) -> Result<&Rules> {
        #[cold]
        fn lacking() -> Error {
            let cause = "the plan is from a file of version 1, which has no seed and no rules";
            error!(InvalidValue, "{cause}: adopt its rows to get a plan that has them")
        }
        self.rules.as_ref().ok_or_else(lacking)
    }

    /// The row of the key's item. With shards, that is the key's partition. Otherwise the key must be an item, or have
    /// the hash tag of one.
    #[inline(always)]
    pub fn route<'k>(&self, key: impl Into<Key<'k>>) -> Result<PlanRow<'_>> {
        self.required_rules()?;
        let key = key.into();
        let position = self.items.route(key).ok_or_else(|| self.items.unknown(key.into()))?;
        Ok(PlanRow { plan: self, position })
    }

    /// The key's shard, or its item.
    #[inline]
    pub fn item_of<'k>(&self, key: impl Into<Key<'k>>) -> Result<Item<'_>> {
        self.route(key).map(PlanRow::item)
    }

    /// The leader of the key's item.
    #[inline]
    pub fn lookup<'k>(&self, key: impl Into<Key<'k>>) -> Result<&str> {
        Ok(self.nodes(key)?.next().expect("a plan with rules has no empty row"))
    }

    /// The nodes to read the key from, with the leader first.
    #[inline]
    pub fn nodes<'k>(&self, key: impl Into<Key<'k>>) -> Result<PlanNodes<'_>> {
        self.route(key).map(PlanRow::serving)
    }

    /// The nodes to write the key to: its [`nodes`](Self::nodes), and then those that are joining or leaving.
    #[inline]
    pub fn writers<'k>(&self, key: impl Into<Key<'k>>) -> Result<PlanNodes<'_>> {
        self.route(key).map(PlanRow::writers)
    }

    /// The row of an item. With shards, that is a shard's number, and not a key.
    pub fn roles<'k>(&self, item: impl Into<Item<'k>>) -> Result<PlanRow<'_>> {
        let item = item.into();
        self.find(item).ok_or_else(|| self.items.unknown(item))
    }

    fn find(&self, item: Item<'_>) -> Option<PlanRow<'_>> {
        self.items.position(item.key()).map(|position| PlanRow { plan: self, position })
    }

    /// The row at a position among [`rows`](Self::rows).
    pub fn row_at(&self, position: usize) -> Option<PlanRow<'_>> {
        (position < self.len()).then_some(PlanRow { plan: self, position })
    }

    /// All rows: those of integers in ascending order, and then the others by their bytes.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = PlanRow<'_>> + Clone {
        (0..self.len()).map(|position| PlanRow { plan: self, position })
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether it has no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A small number that stands for a name in this plan. It is not the cluster's index, and is never stored.
    ///
    /// In a [`Shared`](crate::Shared) handle a name keeps its index for as long as each version has that name, and no
    /// index means two names in two versions in a row.
    pub fn index_of(&self, name: &str) -> Result<u32> {
        self.table
            .names
            .index_of(name)
            .ok_or_else(|| error!(UnknownNode, "the plan has no node named {}", Quoted(name)))
    }

    /// The name that has this [index](Self::index_of).
    #[inline]
    pub fn name_at(&self, index: u32) -> Result<&str> {
        self.table.names.name_at(index).ok_or_else(|| error!(UnknownNode, "no node of the plan has the index {index}"))
    }

    /// Every [index](Self::index_of) is below this.
    pub fn index_limit(&self) -> usize {
        self.table.names.index_limit()
    }

    /// The number of shards, if it is a plan of shards.
    pub fn shards(&self) -> Option<u32> {
        self.items.shards
    }

    /// The number of copies of each item. This and the other rules are `None` only for a file of version 1.
    pub fn replicas(&self) -> Option<u32> {
        self.rules.map(|rules| rules.replicas)
    }

    /// Whether an item's copies are spread over the zones.
    pub fn spread_zones(&self) -> Option<bool> {
        self.rules.map(|rules| rules.spread_zones)
    }

    /// With sizes, by what fraction two loads may differ before a copy moves.
    pub fn tolerance(&self) -> Option<f64> {
        self.rules.map(|rules| rules.tolerance)
    }

    /// The seed of the cluster that it was first made on.
    pub fn seed(&self) -> Option<u64> {
        self.rules.map(|_| self.items.seed)
    }

    /// Whether keys are read for hash tags, as in the cluster that it was first made on.
    pub fn hash_tags(&self) -> Option<bool> {
        self.rules.map(|_| self.items.digester.0 == Method::HashTag)
    }

    /// How this plan reduces keys to integers.
    pub fn digester(&self) -> Digester {
        self.items.digester
    }

    /// About the memory that this plan holds.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.items.heap_bytes() + self.table.heap_bytes() + size_of_val(&*self.sizes)
    }
}

impl TryClone for Plan {
    fn try_clone(&self) -> Result<Self> {
        let table = self.table.numbered_as(&self.table)?;
        let sizes = memory::copy(&self.sizes)?;
        Ok(Self::assemble(Counted::clone(&self.items), self.rules, table, sizes))
    }

    fn succeed(&mut self, earlier: &Self) -> Result<()> {
        self.table = self.table.numbered_as(&earlier.table)?;
        Ok(())
    }
}

/// Panics if memory runs out, where [`TryClone`] gives an error.
impl Clone for Plan {
    fn clone(&self) -> Self {
        self.try_clone().expect("cannot clone a Plan")
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("items", &self.len())
            .field("shards", &self.shards())
            .field("replicas", &self.replicas())
            .field("spread_zones", &self.spread_zones())
            .finish_non_exhaustive()
    }
}
