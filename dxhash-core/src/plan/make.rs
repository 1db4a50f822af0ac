//! The ways to make a plan, and what each refuses.

use super::items::Items;
use super::names::require_name;
use super::options::{Lists, Rules, checked_amount, gather_lists};
use super::request::{Goal, MAX_PAIRS, Request, SizesAndPins, require_few_pairs};
use super::table::{LEAVING, RowTable, SERVING};
use super::tally::Tally;
use super::{Item, Plan, PlanOptions, PlanRow};
use crate::error::{Quoted, error};
use crate::memory::{self, Counted};
use crate::{Cluster, Error, Node, Result};

impl Plan {
    /// Places shards or items on the nodes whose weights are above 0. A node that is down counts as up.
    ///
    /// Without sizes, copies and leaders are as even by weight as whole numbers allow. The plan takes the cluster's
    /// seed and hash tags, and keeps them.
    pub fn new(cluster: &Cluster, options: &PlanOptions<'_>) -> Result<Self> {
        let rules = Rules::DEFAULT.with(options)?;
        Brief::new(cluster, first_items(cluster, options)?, rules, options, None)?.solve(None)
    }

    /// A running layout, exactly as it is. `rows` has the nodes of each item, with the leader first. They may break the
    /// rules, which hold from the next [`rebalance`](Self::rebalance).
    ///
    /// Use `shards` only if keys were routed by [`partition`](Cluster::partition). If a [`DxHash`](crate::DxHash) chose
    /// their shards, use `items(0..n)`, and go on passing the shard as the key. The wrong choice misroutes nearly
    /// every key.
    pub fn adopt<'a, S: AsRef<str> + ?Sized + 'a>(
        cluster: &Cluster,
        rows: impl IntoIterator<Item = (impl Into<Item<'a>>, impl IntoIterator<Item = &'a S>)>,
        options: &PlanOptions<'_>,
    ) -> Result<Self> {
        Self::adopt_lists(cluster, &gather_lists(rows)?, options)
    }

    fn adopt_lists(cluster: &Cluster, rows: &Lists<'_>, options: &PlanOptions<'_>) -> Result<Self> {
        let longest = rows.iter().map(|(_, names)| names.len() as u32).fold(1, u32::max);
        let rules = Rules { replicas: longest, ..Rules::DEFAULT }.with(options)?;
        let items = first_items(cluster, options)?;
        if let Some((shards, partitions)) = items.shards.zip(cluster.partitions()).filter(|(a, b)| a != b) {
            let rule = "a layout that was not routed by these shards' partitions is adopted with items";
            return Err(error!(
                InvalidValue,
                "{shards} shards differ from the cluster's {partitions} partitions: {rule}"
            ));
        }
        let rows = items.arrange("a row", rows)?;
        let brief = Brief::new(cluster, items, rules, options, None)?;
        let mut table = RowTable::new()?;
        let mut tally = Tally::default();
        for (position, row) in rows.into_iter().enumerate() {
            let mut push = || {
                let names = row.ok_or_else(|| error!(InvalidValue, "it is missing: each item needs one"))?;
                for name in names {
                    require_name(name)?;
                }
                match names.first() {
                    None => return Err(error!(InvalidValue, "it is empty")),
                    Some(first) if !names.iter().any(|name| cluster.contains(name)) => {
                        return Err(error!(
                            InvalidValue,
                            "the cluster has none of its names, such as {}",
                            Quoted(first)
                        ));
                    }
                    Some(_) => table.push_settled(&mut names.iter().copied(), &brief.pins[position])?,
                }
                table.require_distinct(position, &mut tally)
            };
            push().map_err(|cause| cause.about(format_args!("the row of item {:?}", brief.items.at(position))))?;
        }
        Ok(brief.into_plan(table))
    }

    /// The plan for the cluster as it is now, with as few new copies as evenness allows. It has serving nodes only.
    ///
    /// The options may change anything but `shards`. A kept pin lapses when one of its nodes has been removed.
    pub fn rebalance(&self, cluster: &Cluster, options: &PlanOptions<'_>) -> Result<Self> {
        let rules = self.required_rules()?.with(options)?;
        let items = match (&options.items, options.shards) {
            (_, Some(shards)) if self.shards() != Some(shards) => {
                return Err(error!(InvalidValue, "rebalance cannot change the shards: split multiplies them"));
            }
            (Some(_), _) if self.shards().is_some() => {
                return Err(error!(InvalidValue, "a plan of shards takes no items: split multiplies its shards"));
            }
            (Some(items), _) => memory::counted(Items::listed(items, self.items.seed, self.items.digester)?)?,
            (None, _) => Counted::clone(&self.items),
        };
        Brief::new(cluster, items, rules, options, Some(self))?.solve(Some(self))
    }

    /// A plan with `factor` times the shards, in which every key has the same nodes. Shard `s` becomes those from
    /// `s * factor` on, each with its row, its pin and an equal part of its size.
    pub fn split(&self, factor: u32) -> Result<Self> {
        self.required_rules()?;
        let shards = self.shards().ok_or_else(|| error!(InvalidValue, "only a plan of shards can be split"))?;
        self.require_settled("a plan cannot be split during a change")?;
        if factor == 0 {
            return Err(error!(InvalidValue, "a factor of 0 would leave no shards: it must be at least 1"));
        }
        let items = Items::of_shards(u64::from(shards) * u64::from(factor), self.items.seed, self.items.digester)?;
        if self.table.cell_count().saturating_mul(factor as usize) > 2 * MAX_PAIRS {
            return Err(error!(InvalidValue, "{} shards with such rows are too many copies for a plan", items.len()));
        }
        let mut table = RowTable::new()?;
        let mut sizes = Vec::new();
        for row in self.rows().flat_map(|row| std::iter::repeat_n(row, factor as usize)) {
            table.push_row_of(&self.table, row.position)?;
            if let Some(size) = row.size() {
                memory::push(&mut sizes, size / f64::from(factor))?;
            }
        }
        Ok(Self::assemble(memory::counted(items)?, self.rules, table, sizes))
    }

    pub(super) fn require_settled(&self, rule: &str) -> Result<()> {
        match self.rows().find(|row| row.is_changing()) {
            Some(row) => Err(error!(InvalidValue, "{rule}, and item {:?} is changing", row.item())),
            None => Ok(()),
        }
    }
}

fn first_items(cluster: &Cluster, options: &PlanOptions<'_>) -> Result<Counted<Items>> {
    match (options.shards, &options.items) {
        (Some(shards), None) => Items::of_shards(shards.into(), cluster.seed(), cluster.digester()),
        (None, Some(items)) => Items::listed(items, cluster.seed(), cluster.digester()),
        (Some(_), Some(_)) => Err(error!(InvalidValue, "a plan has either shards or items, and not both")),
        (None, None) => Err(error!(InvalidValue, "a plan needs either shards or items")),
    }
    .and_then(memory::counted)
}

/// All of a plan but its rows, checked against a cluster.
struct Brief<'a> {
    cluster: &'a Cluster,
    /// Those with weights above 0.
    nodes: Vec<&'a Node>,
    items: Counted<Items>,
    rules: Rules,
    sizes: Vec<f64>,
    /// By position; empty for an item with no pin.
    pins: Vec<Vec<&'a str>>,
}

impl<'a> Brief<'a> {
    fn new(
        cluster: &'a Cluster,
        items: Counted<Items>,
        rules: Rules,
        options: &PlanOptions<'a>,
        earlier: Option<&'a Plan>,
    ) -> Result<Self> {
        let mut nodes = cluster.nodes()?;
        nodes.retain(|node| node.weight() > 0.0);
        if nodes.is_empty() {
            return Err(error!(NoNodes, "no node has a weight above 0: add one before making a plan"));
        }
        if nodes.len() < rules.replicas as usize {
            let replicas = rules.replicas;
            let nodes = nodes.len();
            let need = format_args!("{replicas} replicas need as many nodes with weights above 0");
            return Err(error!(InvalidValue, "{need}, and the cluster has {nodes}"));
        }
        if let Some(node) = nodes.iter().find(|node| rules.spread_zones && node.zone().is_none()) {
            return Err(error!(
                InvalidValue,
                "node {} has no zone: to spread zones, each needs one",
                Quoted(node.name())
            ));
        }
        require_few_pairs(items.len(), nodes.len())?;
        let mut brief = Self { cluster, nodes, items, rules, sizes: Vec::new(), pins: Vec::new() };
        brief.take_sizes(options, earlier)?;
        brief.take_pins(options, earlier)?;
        Ok(brief)
    }

    fn row_in<'p>(&self, earlier: Option<&'p Plan>, position: usize) -> Option<PlanRow<'p>> {
        earlier?.find(self.items.at(position))
    }

    fn take_sizes(&mut self, options: &PlanOptions<'_>, earlier: Option<&Plan>) -> Result<()> {
        let given = match &options.sizes {
            Some(Some(sizes)) => Some(self.items.arrange("a size", sizes)?),
            None if earlier.is_some_and(|plan| !plan.sizes.is_empty()) => None,
            _ => return Ok(()),
        };
        for position in 0..self.items.len() {
            let size = match &given {
                Some(given) => given[position].copied(),
                None => self.row_in(earlier, position).and_then(PlanRow::size),
            };
            let size = size
                .ok_or_else(|| error!(InvalidValue, "it has no size: with sizes, each item needs one"))
                .and_then(|size| checked_amount("its size", size))
                .map_err(|cause| cause.about(format_args!("item {:?}", self.items.at(position))))?;
            memory::push(&mut self.sizes, size)?;
        }
        Ok(())
    }

    fn take_pins(&mut self, options: &PlanOptions<'a>, earlier: Option<&'a Plan>) -> Result<()> {
        let given = options.pins.as_ref().map(|pins| self.items.arrange("a pin", pins)).transpose()?;
        let mut tally = Tally::default();
        for position in 0..self.items.len() {
            let pin = match &given {
                Some(given) => given[position].map(|names| memory::copy(names)),
                None => {
                    let kept = self.row_in(earlier, position).map(PlanRow::pin).filter(|pin| pin.len() > 0);
                    kept.filter(|pin| pin.clone().all(|name| self.cluster.contains(name))).map(memory::collect)
                }
            };
            let pin = pin.transpose()?;
            if let Some(pin) = &pin {
                let about = |cause: Error| cause.about(format_args!("the pin of item {:?}", self.items.at(position)));
                check_pin(pin, self.cluster, self.rules, !self.sizes.is_empty(), &mut tally).map_err(about)?;
            }
            memory::push(&mut self.pins, pin.unwrap_or_default())?;
        }
        Ok(())
    }

    fn solve(mut self, earlier: Option<&Plan>) -> Result<Plan> {
        let Rules { replicas, spread_zones, tolerance } = self.rules;
        let nodes = std::mem::take(&mut self.nodes);
        let items = &self.items;
        let digests = &mut (0..items.len()).map(|position| items.digester.digest(items.at(position)));
        let mut request = Request::new(self.cluster, nodes, digests, items.seed, replicas, spread_zones)?;
        let previous = |position| self.row_in(earlier, position).map(|row| row.lists(SERVING..LEAVING));
        for position in 0..items.len() {
            for (place, name) in previous(position).into_iter().flatten().enumerate() {
                request.note(position, name, place == 0);
            }
        }
        let goal = if self.sizes.is_empty() {
            Goal::Counts
        } else {
            Goal::Loads(SizesAndPins { sizes: &self.sizes, pins: &self.pins, tolerance })
        };
        let mut table = RowTable::new()?;
        let mut chosen = Tally::default();
        request.answer(goal, &mut |position, nodes| {
            let pin = &self.pins[position];
            if !pin.is_empty() {
                return table.push_settled(&mut pin.iter().copied(), pin);
            }
            // A row whose nodes and leader stay also keeps its order.
            let chosen = chosen.count(&mut nodes.iter().map(|node| node.index()))?;
            let is_chosen = |name: &&str| self.cluster.named(name).is_some_and(|node| chosen.has(node.index()));
            let mut kept = previous(position).into_iter().flatten().filter(is_chosen);
            if kept.clone().count() == nodes.len() && kept.clone().next() == Some(nodes[0].name()) {
                table.push_settled(&mut kept, pin)
            } else {
                table.push_settled(&mut nodes.iter().map(|node| node.name()), pin)
            }
        })?;
        Ok(self.into_plan(table))
    }

    fn into_plan(self, table: RowTable) -> Plan {
        Plan::assemble(self.items, Some(self.rules), table, self.sizes)
    }
}

pub(super) fn check_pin(
    names: &[&str],
    cluster: &Cluster,
    rules: Rules,
    has_sizes: bool,
    tally: &mut Tally,
) -> Result<()> {
    if !has_sizes {
        return Err(error!(InvalidValue, "pins need sizes, which may all be 1"));
    }
    if names.len() != rules.replicas as usize {
        let replicas = rules.replicas;
        return Err(error!(InvalidValue, "it must name {replicas} nodes, one a replica, and not {}", names.len()));
    }
    tally.count(&mut names.iter().filter_map(|name| cluster.named(name)).map(Node::index))?;
    for &name in names {
        let fault = match cluster.named(name) {
            None => "is not in the cluster",
            Some(node) if node.weight() == 0.0 => "has weight 0",
            Some(node) if tally.of(node.index()) > 1 => "is in it twice",
            Some(_) => continue,
        };
        return Err(error!(InvalidValue, "node {} {fault}", Quoted(name)));
    }
    Ok(())
}
