//! Items come and go, and every other item keeps its roles, its size and its pin.

use super::items::{Items, require_few_enough};
use super::make::check_pin;
use super::options::{Rules, checked_amount};
use super::request::{Goal, Request, require_few_pairs};
use super::table::{PIN, RowTable, SERVING};
use super::tally::Tally;
use super::{Item, Plan, PlanRow};
use crate::error::error;
use crate::memory::{self, Counted};
use crate::{Cluster, Error, Node, Result};

impl Plan {
    /// This plan with one more item, at once, also during a change. No other item moves.
    ///
    /// The item gets the emptiest nodes that are up, or else the error is [`NoNodes`](crate::ErrorKind::NoNodes). Which
    /// those are may differ between releases. A `pin` gives its row instead. A `size` is needed in a plan with sizes, and
    /// refused in one without; a plan with no items takes either.
    ///
    /// ```
    /// use dxhash_core::{Cluster, Plan, PlanOptions};
    ///
    /// let cluster = Cluster::new(["a", "b"])?;
    /// let plan = Plan::new(&cluster, &PlanOptions::default().items(["acme"]).sizes([("acme", 90.0)]))?;
    /// let plan = plan.with_item("bolt", &cluster, Some(12.0), None)?;
    /// assert_ne!(plan.lookup("bolt")?, plan.lookup("acme")?);
    /// assert_eq!(plan.without_item("acme")?.len(), 1);
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn with_item<'a>(
        &self,
        item: impl Into<Item<'a>>,
        cluster: &Cluster,
        size: Option<f64>,
        pin: Option<&[&str]>,
    ) -> Result<Self> {
        self.adding(item.into(), cluster, size, pin)
    }

    fn adding(&self, item: Item<'_>, cluster: &Cluster, size: Option<f64>, pin: Option<&[&str]>) -> Result<Self> {
        let rules = *self.required_rules()?;
        self.require_listed_items()?;
        self.require_absent(item)?;
        let about_item = |cause: Error| cause.about(format_args!("item {item:?}"));
        let size = self.checked_size(size).map_err(about_item)?;
        require_few_enough(self.len() + 1)?;
        let mut nodes = cluster.nodes()?;
        nodes.retain(|node| node.weight() > 0.0);
        require_few_pairs(self.len() + 1, nodes.len())?;

        let serving = match pin {
            Some(pin) => {
                check_pin(pin, cluster, rules, size.is_some(), &mut Tally::default())
                    .map_err(|cause| cause.about(format_args!("the pin of item {item:?}")))?;
                memory::copy(pin)?
            }
            None => self.emptiest_nodes(item, cluster, nodes, rules, size).map_err(about_item)?,
        };
        let items = self.listing(self.rows().map(PlanRow::item).chain([item]))?;
        self.with_rows_for(items, |_, table| {
            table.push_settled(&mut serving.iter().copied(), pin.unwrap_or_default())?;
            Ok(size)
        })
    }

    /// This plan without one of its items. Emptying the item's nodes is the caller's job.
    pub fn without_item<'a>(&self, item: impl Into<Item<'a>>) -> Result<Self> {
        self.require_listed_items()?;
        let gone = self.roles(item)?.position;
        let items = self.listing(self.rows().filter(|row| row.position != gone).map(PlanRow::item))?;
        self.with_rows_for(items, |_, _| unreachable!("every item that is left has a row"))
    }

    /// This plan with just the items of `other`. It catches up a target, or a step's plan, with the sign-ups and the
    /// deletions that came after it was made.
    ///
    /// An item that this plan lacks comes with its row as it is in `other`. If this plan has sizes or no items, it also
    /// brings its size, or else 0, and its pin, if that has a node for each of this plan's replicas.
    pub fn with_items_of(&self, other: &Self) -> Result<Self> {
        self.require_listed_items()?;
        other.require_listed_items()?;
        if self.rules.is_some() || other.rules.is_some() {
            self.require_same_keys(other)?;
        }
        let has_sizes = if self.is_empty() { !other.sizes.is_empty() } else { !self.sizes.is_empty() };
        self.with_rows_for(Counted::clone(&other.items), |position, table| {
            let row = PlanRow { plan: other, position };
            table.push_lists_of(&other.table, position, SERVING..PIN)?;
            // No plan file could hold a pin of another length.
            if has_sizes && Some(row.pin().len() as u32) == self.replicas() {
                table.push(&mut row.pin())?;
            } else {
                table.push(&mut std::iter::empty())?;
            }
            Ok(has_sizes.then(|| row.size().unwrap_or(0.0)))
        })
    }

    fn require_listed_items(&self) -> Result<()> {
        if self.shards().is_some() {
            return Err(error!(
                InvalidValue,
                "a plan of shards cannot gain or lose an item: split multiplies its shards"
            ));
        }
        Ok(())
    }

    fn require_absent(&self, item: Item<'_>) -> Result<()> {
        match self.find(item).map(PlanRow::item) {
            None => Ok(()),
            Some(present) if present == item => Err(error!(InvalidValue, "the plan has item {item:?} already")),
            Some(present) => {
                Err(error!(InvalidValue, "the plan has item {item:?} already, as the same key {present:?}"))
            }
        }
    }

    fn checked_size(&self, size: Option<f64>) -> Result<Option<f64>> {
        match size {
            None if self.sizes.is_empty() => Ok(None),
            None => Err(error!(InvalidValue, "it has no size: with sizes, each item needs one")),
            Some(_) if self.sizes.is_empty() && !self.is_empty() => {
                Err(error!(InvalidValue, "it has a size, and the plan has none: rebalance to give every item one"))
            }
            Some(size) => checked_amount("its size", size).map(Some),
        }
    }

    /// The row for a new item, with the leader first.
    fn emptiest_nodes<'c>(
        &self,
        item: Item<'_>,
        cluster: &'c Cluster,
        mut nodes: Vec<&'c Node>,
        rules: Rules,
        size: Option<f64>,
    ) -> Result<Vec<&'c str>> {
        let Rules { replicas, spread_zones, tolerance } = rules;
        nodes.retain(|node| node.is_active());
        if nodes.len() < replicas as usize {
            let need = "it needs a node for each replica, which is up and has a weight above 0";
            return Err(error!(NoNodes, "{need}, and the cluster has {} of {replicas}", nodes.len()));
        }
        let digests = &mut std::iter::once(self.digester().digest(item));
        let request = Request::new(cluster, nodes, digests, self.items.seed, replicas, spread_zones)?;
        let mut names = Vec::new();
        request.answer(Goal::Beside { plan: self, size, tolerance }, &mut |_, nodes| {
            names = memory::collect(nodes.iter().map(|node| node.name()))?;
            Ok(())
        })?;
        Ok(names)
    }

    fn listing<'a>(&self, items: impl Iterator<Item = Item<'a>>) -> Result<Counted<Items>> {
        memory::counted(Items::listed(&memory::collect(items)?, self.items.seed, self.items.digester)?)
    }

    /// A plan of these items, in which those of this plan stay as they are. For any other, `push_new` gets its position,
    /// adds its row to the table, and gives its size.
    fn with_rows_for(
        &self,
        items: Counted<Items>,
        push_new: impl Fn(usize, &mut RowTable) -> Result<Option<f64>>,
    ) -> Result<Self> {
        let mut table = RowTable::new()?;
        let mut sizes = Vec::new();
        for position in 0..items.len() {
            let size = match self.find(items.at(position)) {
                Some(row) => {
                    table.push_row_of(&self.table, row.position)?;
                    row.size()
                }
                None => push_new(position, &mut table)?,
            };
            if let Some(size) = size {
                memory::push(&mut sizes, size)?;
            }
        }
        Ok(Self::assemble(items, self.rules, table, sizes))
    }
}
