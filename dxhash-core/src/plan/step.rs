//! From one plan to another, while a store goes on reading and writing.
//!
//! Routers take up a new plan at different times. So a copy changes its role by one a step, and then whatever one plan
//! reads, its neighbours write:
//!
//! ```text
//! nothing ──empty it──> joining ──copy to it──> serving ──> leaving ──> stale ──empty it──> nothing
//! ```
//!
//! A step goes over the items that differ from the target twice, those with the fewest serving nodes up first. The
//! first pass moves each copy on by one role. The second rehearses the next step's copies, and starts the joins that
//! fit into it. Both choose by `Fleet::copy_to`, so the rehearsal comes true unless the fleet changes.

use hashbrown::HashMap;

use super::names::NodeNames;
use super::table::{JOINING, LEAVING, RowTable, SERVING, STALE};
use super::tally::Tally;
use super::{Item, Plan, PlanNodes};
use crate::error::{Quoted, error};
use crate::{Cluster, Error, Node, Result, memory, sort};

/// The work that takes a store to its next plan. Do the drops, then the copies, and then store and publish the plan.
/// All of it can be done twice.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// An item, and the node on which to empty it.
    pub drops: Vec<(Item<'a>, &'a Node)>,
    /// An item, the node to copy it from, and the node to merge it into.
    pub copies: Vec<(Item<'a>, &'a Node, &'a Node)>,
    /// The plan that follows. It has the target's items and rules.
    pub plan: Plan,
}

impl Plan {
    /// The next step toward `target`, or `None` if this plan equals it. No node is in more than `per_node` copies.
    ///
    /// A node that is down in `cluster` is waited for, and one that it lacks is taken for dead. If no item can advance,
    /// the error is [`NoNodes`](crate::ErrorKind::NoNodes). docs/plans.md has the promises, and a store's part in them.
    ///
    /// ```
    /// use dxhash_core::{Cluster, Plan, PlanOptions};
    ///
    /// let mut cluster = Cluster::new(["a", "b", "c"])?;
    /// let mut plan = Plan::new(&cluster, &PlanOptions::default().shards(12).replicas(2))?;
    /// cluster.add("d")?;
    /// let target = plan.rebalance(&cluster, &PlanOptions::default())?;
    /// while let Some(step) = plan.step(&target, &cluster, 2)? {
    ///     for (shard, source, node) in step.copies {
    ///         println!("copy shard {shard:?} from {} to {}", source.name(), node.name());
    ///     }
    ///     plan = step.plan;
    /// }
    /// assert_eq!(plan, target);
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn step<'a>(&self, target: &'a Self, cluster: &'a Cluster, per_node: u32) -> Result<Option<Step<'a>>> {
        self.require_same_keys(target)?;
        target.require_settled("a step needs a target that has only serving nodes")?;
        if per_node == 0 {
            return Err(error!(InvalidValue, "0 copies a node are too few: a step needs at least 1"));
        }
        let mut fleet = Fleet::new(target, self, cluster, per_node)?;
        if self == target {
            return Ok(None);
        }
        let mut changes = fleet.changes(self, target)?;
        fleet.pass(&mut changes, Fleet::advance)?;
        fleet.pass(&mut changes, Fleet::start_join)?;

        let mut table = RowTable::new()?;
        let mut drops = Vec::new();
        let mut copies = Vec::new();
        let mut rest = changes.iter().peekable();
        for row in target.rows() {
            let Some(change) = rest.next_if(|change| change.position == row.position) else {
                table.push_row_of(&target.table, row.position)?;
                continue;
            };
            for role in &change.roles {
                table.push(&mut role.iter().map(|&node| fleet.names.name(node)))?;
            }
            table.push(&mut row.pin())?;
            for &node in &change.drops {
                memory::push(&mut drops, (row.item(), fleet.member(node)))?;
            }
            if let Some(Fill { source, node, .. }) = change.copy {
                memory::push(&mut copies, (row.item(), fleet.member(source), fleet.member(node)))?;
            }
        }
        let plan = Self::assemble(target.items.clone(), target.rules, table, memory::copy(&target.sizes)?);
        match changes.first() {
            Some(change) if plan == *self => Err(fleet.wait_of(change, target.items.at(change.position))),
            _ => Ok(Some(Step { drops, copies, plan })),
        }
    }
}

/// An item whose row is not the target's. Nodes are their numbers in the `Fleet`.
struct Change {
    /// In the target.
    position: usize,
    wanted: Vec<u32>,
    roles: [Vec<u32>; 4],
    /// No serving node was up, so nothing of this item may be emptied.
    is_on_hold: bool,
    drops: Vec<u32>,
    copy: Option<Fill>,
}

/// A copy to a joining node.
#[derive(Clone, Copy)]
struct Fill {
    source: u32,
    node: u32,
    replaced: Option<u32>,
}

/// Why a serving node should not be the next to retire. The node with the least goes first, and each field outweighs
/// all those after it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ReasonsToStay {
    /// Without it, the item would be in one zone fewer.
    is_alone_in_zone: bool,
    /// It still answers, whereas a node that is down will not be missed.
    is_up: bool,
    /// The successor is in another zone. The node that retires is the copy's source, so the copy would cross zones.
    is_in_other_zone: bool,
    /// It can be in no more copies during this step, so the successor would have to wait.
    lacks_room: bool,
}

/// The nodes that either plan names, by number.
struct Fleet<'a> {
    names: NodeNames,
    /// `None` for one that was removed.
    members: Vec<Option<&'a Node>>,
    /// The number of the first node of its zone. A node with no zone is one by itself.
    zones: Vec<u32>,
    /// How many more copies it may be in, during the present pass.
    room: Vec<u32>,
    per_node: u32,
    /// The target's nodes for the present item.
    wanted: Tally,
    scratch: Tally,
}

/// So many nodes are tried for a join, which keeps a step's time in proportion to long rows too.
const JOINS_TRIED: usize = 4;

impl<'a> Fleet<'a> {
    fn new(target: &Plan, plan: &Plan, cluster: &'a Cluster, per_node: u32) -> Result<Self> {
        let mut names = NodeNames::default();
        let mut members = Vec::new();
        let mut zones = Vec::new();
        let mut firsts = HashMap::new();
        let target_names = target.rows().flat_map(|row| row.serving()).map(|name| (name, true));
        let plan_names =
            (0..plan.index_limit() as u32).filter_map(|index| Some((plan.table.names.name_at(index)?, false)));
        for (name, is_wanted) in target_names.chain(plan_names) {
            let number = names.enter(name)?;
            if number as usize == members.len() {
                let member = cluster.named(name);
                if is_wanted && member.is_none() {
                    let advice = "rebalance to get a target without it";
                    return Err(error!(
                        InvalidValue,
                        "the target has node {}, which was removed: {advice}",
                        Quoted(name)
                    ));
                }
                firsts.try_reserve(1).map_err(memory::table_full)?;
                let zone = member.and_then(Node::zone).map_or(number, |zone| *firsts.entry(zone).or_insert(number));
                memory::push(&mut members, member)?;
                memory::push(&mut zones, zone)?;
            }
        }
        let room = memory::zeroed(members.len())?;
        let wanted = Tally::default();
        let scratch = Tally::default();
        Ok(Self { names, members, zones, room, per_node, wanted, scratch })
    }

    /// An item that only the target has is not among them, since it has nothing to copy.
    fn changes(&self, plan: &Plan, target: &Plan) -> Result<Vec<Change>> {
        let numbers = |names: PlanNodes<'_>| memory::collect(names.filter_map(|name| self.names.index_of(name)));
        let mut changes = Vec::new();
        for goal in target.rows() {
            let Some(row) = plan.find(goal.item()) else { continue };
            if row.is_changing() || !row.serving().eq(goal.serving()) {
                let position = goal.position;
                let wanted = numbers(goal.serving())?;
                let mut roles: [Vec<u32>; 4] = Default::default();
                for (role, nodes) in roles.iter_mut().enumerate() {
                    *nodes = numbers(row.lists(role..role + 1))?;
                }
                let change = Change { position, wanted, roles, is_on_hold: false, drops: Vec::new(), copy: None };
                memory::push(&mut changes, change)?;
            }
        }
        Ok(changes)
    }

    fn member(&self, node: u32) -> &'a Node {
        self.members[node as usize].expect("only nodes that are up have work")
    }

    fn exists(&self, node: u32) -> bool {
        self.members[node as usize].is_some()
    }

    /// A drained node is up too.
    fn is_up(&self, node: u32) -> bool {
        self.members[node as usize].is_some_and(|node| !node.is_down())
    }

    fn has_room(&self, node: u32) -> bool {
        self.room[node as usize] > 0
    }

    fn serving_up(&self, change: &Change) -> usize {
        change.roles[SERVING].iter().filter(|&&node| self.is_up(node)).count()
    }

    /// Visits the changes, those with the fewest serving nodes up first, with fresh room for copies.
    fn pass(&mut self, changes: &mut [Change], visit: fn(&mut Self, &mut Change) -> Result<()>) -> Result<()> {
        self.room.fill(self.per_node);
        let mut order = memory::collect(changes.iter().map(|change| self.serving_up(change) as u64).zip(0u32..))?;
        sort::ascending(&mut order);
        for (_, at) in order {
            let change = &mut changes[at as usize];
            self.wanted.count(&mut change.wanted.iter().copied())?;
            visit(self, change)?;
        }
        Ok(())
    }

    /// Moves each copy of an item on by one role.
    fn advance(&mut self, change: &mut Change) -> Result<()> {
        change.is_on_hold = self.serving_up(change) == 0;
        if change.is_on_hold {
            // A leaving node has had every write, so it is as good as one that serves.
            let [serving, _, leaving, _] = &mut change.roles;
            transfer(leaving, serving, &|node| self.is_up(node))?;
        } else {
            for role in &mut change.roles {
                role.retain(|&node| self.exists(node));
            }
            let [_, joining, leaving, stale] = &mut change.roles;
            transfer(stale, &mut change.drops, &|node| self.is_up(node))?;
            transfer(leaving, stale, &|_| true)?;
            transfer(joining, stale, &|node| !self.can_join(node))?;
            self.change_serving(change)?;
        }
        let serving = &mut change.roles[SERVING];
        if serving.len() == change.wanted.len() && serving.iter().all(|&node| self.wanted.has(node)) {
            serving.copy_from_slice(&change.wanted);
        } else if let Some(leader) = serving.iter().position(|&node| node == change.wanted[0]) {
            serving[..=leader].rotate_right(1);
        }
        Ok(())
    }

    fn can_join(&self, node: u32) -> bool {
        self.is_up(node) && self.wanted.has(node)
    }

    /// The joining node starts to serve, or else a node retires if there are too many.
    fn change_serving(&mut self, change: &mut Change) -> Result<()> {
        change.copy = self.book_copy(change)?;
        let retired = match change.copy {
            Some(copy) => copy.replaced,
            None if change.roles[SERVING].len() > change.wanted.len() => self.first_to_go(change, None)?,
            None => None,
        };
        let [serving, joining, leaving, _] = &mut change.roles;
        transfer(serving, leaving, &|node| Some(node) == retired)?;
        transfer(joining, serving, &|_| change.copy.is_some())
    }

    /// Takes the room for the copy to the joining node, if there is one that can be made.
    fn book_copy(&mut self, change: &Change) -> Result<Option<Fill>> {
        let Some(&node) = change.roles[JOINING].first().filter(|&&node| self.can_join(node)) else { return Ok(None) };
        let copy = self.copy_to(change, node)?;
        if let Some(copy) = copy {
            self.room[copy.source as usize] -= 1;
            self.room[copy.node as usize] -= 1;
        }
        Ok(copy)
    }

    /// How `node` would get its copy, if there is room. Only the node that it replaces can give it that node's vote in
    /// a quorum, so no other is the source while that one is up.
    fn copy_to(&mut self, change: &Change, node: u32) -> Result<Option<Fill>> {
        let serving = &change.roles[SERVING];
        let is_short = serving.iter().filter(|&&node| self.exists(node)).count() < change.wanted.len();
        let replaced = if is_short { None } else { self.first_to_go(change, Some(node))? };
        let source = replaced.filter(|&node| self.is_up(node)).or_else(|| {
            serving.iter().copied().filter(|&node| self.is_up(node)).max_by_key(|&node| self.room[node as usize])
        });
        let source = source.filter(|&source| self.has_room(source) && self.has_room(node));
        Ok(source.map(|source| Fill { source, node, replaced }))
    }

    /// Of the serving nodes that the target lacks, the one to retire, as `successor` starts or with none.
    fn first_to_go(&mut self, change: &Change, successor: Option<u32>) -> Result<Option<u32>> {
        let is_last_needed = successor.is_none() && self.serving_up(change) == 1;
        let serving = &change.roles[SERVING];
        let zones = &self.zones;
        self.scratch.count(&mut serving.iter().chain(&successor).map(|&node| zones[node as usize]))?;
        let may_go = |&node: &u32| self.exists(node) && !self.wanted.has(node) && !(is_last_needed && self.is_up(node));
        // From the back, so that of equals the leader goes last.
        Ok(serving.iter().rev().copied().filter(may_go).min_by_key(|&node| {
            let zone = zones[node as usize];
            let is_in_other_zone = successor.is_some_and(|successor| zones[successor as usize] != zone);
            ReasonsToStay {
                is_alone_in_zone: self.scratch.of(zone) == 1,
                is_up: self.is_up(node),
                is_in_other_zone,
                lacks_room: !self.has_room(node),
            }
        }))
    }

    /// Makes a node joining, if the next step has room to copy to it.
    fn start_join(&mut self, change: &mut Change) -> Result<()> {
        if change.roles[JOINING].is_empty() && !change.is_on_hold {
            // A node that still has a role was written until now, or is down, so it cannot be emptied.
            self.scratch.count(&mut change.roles.iter().flatten().copied())?;
            let is_ready = |&node: &u32| self.is_up(node) && self.has_room(node) && !self.scratch.has(node);
            let mut copies = Vec::new();
            for node in memory::collect(change.wanted.iter().copied().filter(is_ready).take(JOINS_TRIED))? {
                if let Some(copy) = self.copy_to(change, node)? {
                    memory::push(&mut copies, copy)?;
                }
            }
            // A copy that adds to the nodes that are up comes before one that replaces such a node.
            if let Some(&Fill { node, .. }) = copies.iter().min_by_key(|copy| copy.replaced == Some(copy.source)) {
                change.drops.retain(|&dropped| dropped != node);
                memory::push(&mut change.drops, node)?;
                memory::push(&mut change.roles[JOINING], node)?;
            }
        }
        self.book_copy(change).map(drop)
    }

    /// Why an item cannot advance.
    fn wait_of(&self, change: &Change, item: Item<'_>) -> Error {
        let [serving, _, leaving, stale] = [SERVING, JOINING, LEAVING, STALE].map(|role| &change.roles[role]);
        let (awaited, plight, other_way) = if change.is_on_hold {
            (
                [serving, leaving],
                "has no serving node that is up, and waits",
                "remove it and add it again, restored or empty",
            )
        } else {
            ([stale, &change.wanted], "waits", "remove it and rebalance")
        };
        let down = awaited.into_iter().flatten().find(|&&node| self.exists(node) && !self.is_up(node));
        let node = Quoted(self.names.name(*down.unwrap_or(&serving[0])));
        let wait = format_args!("no item can advance: item {item:?} {plight} for node {node}");
        if let Some(&old) = stale.iter().find(|&&node| change.is_on_hold && self.is_up(node)) {
            let old = Quoted(self.names.name(old));
            let way_out = "mark it up, or add it again";
            return error!(
                NoNodes,
                "{wait}: {way_out}. If its data is lost, first restore it from the stale copy on {old}"
            );
        }
        match down {
            Some(_) => error!(NoNodes, "{wait}, which is down: mark it up, or {other_way}"),
            None => error!(NoNodes, "{wait}, which was removed: add it again, restored or empty"),
        }
    }
}

/// Moves some nodes to the end of another list.
fn transfer(from: &mut Vec<u32>, to: &mut Vec<u32>, should: &dyn Fn(u32) -> bool) -> Result<()> {
    for &node in from.iter() {
        if should(node) {
            memory::push(to, node)?;
        }
    }
    from.retain(|&node| !should(node));
    Ok(())
}
