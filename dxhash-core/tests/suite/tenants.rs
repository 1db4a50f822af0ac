//! Tenants sign up and leave while the fleet changes, by the rules of docs/plans.md. A model knows who holds what.

use std::collections::{BTreeMap, BTreeSet};

use dxhash_core::{Cluster, ErrorKind, Item, NodeSpec, Plan};

use crate::support::{Dice, options, zoned};

type Tenant = u32;
/// Each write has its own number, so a lost one and a revived one both show.
type Writes = BTreeSet<u32>;
type Fault = String;

/// A rule that a history breaks, to show that the model would notice.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Slip {
    None,
    StepNotCaughtUp,
    OnlyServingNodesEmptied,
    NameReusedEarly,
}

enum Task {
    Empty(Tenant, String),
    Copy(Tenant, String, String),
}

/// The tasks that are left, last first, and the plan that follows them.
struct StepUnderWay(Vec<Task>, Plan);

struct World {
    dice: Dice,
    slip: Slip,
    cluster: Cluster,
    /// Every publication. The last is also what the controller has saved.
    published: Vec<Plan>,
    /// The publication that each router has.
    routers: [usize; 3],
    target: Plan,
    step: Option<StepUnderWay>,
    /// No step starts until every router has this publication.
    awaited: usize,
    disks: BTreeMap<(Tenant, String), Writes>,
    acknowledged: BTreeMap<Tenant, Writes>,
    /// The copies of deleted tenants that are yet to be emptied.
    to_empty: BTreeSet<(Tenant, String)>,
    last_write: u32,
}

fn tenant_of(item: Item<'_>) -> Tenant {
    item.integer().unwrap() as Tenant
}

impl World {
    fn new(seed: u64, slip: Slip) -> Self {
        let mut dice = Dice::new(seed);
        let cluster = zoned(4, 3);
        let rules = options().items(0..0).replicas(dice.one_of(&[1, 2, 3])).spread_zones(dice.below(2) == 0);
        let plan = Plan::new(&cluster, &rules).unwrap();
        Self {
            dice,
            slip,
            cluster,
            published: vec![plan.clone()],
            routers: [0; 3],
            target: plan,
            step: None,
            awaited: 0,
            disks: BTreeMap::new(),
            acknowledged: BTreeMap::new(),
            to_empty: BTreeSet::new(),
            last_write: 0,
        }
    }

    fn plan(&self) -> &Plan {
        self.published.last().unwrap()
    }

    fn is_up(&self, node: &str) -> bool {
        !self.cluster.node(node).unwrap().is_down()
    }

    fn wait_for_routers(&mut self) {
        self.routers.fill(self.published.len() - 1);
    }

    fn sign_up(&mut self, has_sizes: bool) {
        let tenant = self.dice.below(12) as Tenant;
        let is_emptied = self.to_empty.iter().all(|(deleted, _)| *deleted != tenant);
        if self.acknowledged.contains_key(&tenant) || !(is_emptied || self.slip == Slip::NameReusedEarly) {
            return;
        }
        let size = has_sizes.then(|| self.dice.one_of(&[0.0, 0.001, 5.0, 80.0]));
        match self.plan().with_item(tenant, &self.cluster, size, None) {
            Ok(plan) => {
                assert!(plan.writers(tenant).unwrap().all(|node| self.cluster.node(node).unwrap().is_active()));
                self.published.push(plan);
                self.acknowledged.insert(tenant, Writes::new());
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::NoNodes),
        }
    }

    fn delete(&mut self) {
        let tenant = self.dice.below(12) as Tenant;
        let plan = self.plan().clone();
        let (None, Ok(row)) = (&self.step, plan.roles(tenant)) else { return };
        self.published.push(plan.without_item(tenant).unwrap());
        self.target = self.target.with_items_of(self.plan()).unwrap();
        self.wait_for_routers();
        self.acknowledged.remove(&tenant);
        let mut holders = Vec::from_iter(row.serving());
        if self.slip != Slip::OnlyServingNodesEmptied {
            holders.extend(row.joining().chain(row.leaving()).chain(row.stale()));
        }
        self.to_empty.extend(holders.into_iter().map(|node| (tenant, node.into())));
    }

    fn empty_deleted_tenants(&mut self) {
        for copy in self.to_empty.clone() {
            if self.is_up(&copy.1) {
                self.disks.remove(&copy);
                self.to_empty.remove(&copy);
            }
        }
    }

    /// This store takes a write only when all of its nodes are up, so it needs no repair.
    fn write(&mut self) {
        let plan = &self.published[self.dice.one_of(&self.routers)];
        let tenant = self.dice.below(12) as Tenant;
        let Ok(writers) = plan.writers(tenant) else { return };
        if !writers.clone().all(|node| self.is_up(node)) {
            return;
        }
        self.last_write += 1;
        for node in writers {
            self.disks.entry((tenant, node.into())).or_default().insert(self.last_write);
        }
        self.acknowledged.entry(tenant).or_default().insert(self.last_write);
    }

    fn change_the_fleet(&mut self) {
        let nodes = self.cluster.len();
        let node = format!("n{}", self.dice.below(nodes));
        let weighted = self.cluster.nodes().unwrap().iter().filter(|node| node.weight() > 0.0).count();
        match self.dice.below(6) {
            0 => self.cluster.add(NodeSpec::new(format!("n{nodes}")).zone(format!("z{}", nodes % 3))).unwrap(),
            1 if weighted > 3 => self.cluster.set_weight(&node, 0.0).unwrap(),
            2 => self.cluster.mark_down(&node).unwrap(),
            _ => self.cluster.mark_up(&node).unwrap(),
        }
    }

    /// The controller forgets its step and its target, and publishes its file again.
    fn restart(&mut self) {
        self.step = None;
        self.published.push(Plan::from_json(self.plan().to_json().unwrap()).unwrap());
        self.awaited = self.published.len() - 1;
        self.target = self.plan().rebalance(&self.cluster, &options()).unwrap();
    }

    /// Does the controller's next small piece of work. It is false if there is none, or if that must wait.
    fn control(&mut self) -> bool {
        let Some(StepUnderWay(mut tasks, next)) = self.step.take() else { return self.start_step() };
        match tasks.last() {
            None => {
                let caught_up = next.with_items_of(self.plan()).unwrap();
                self.published.push(if self.slip == Slip::StepNotCaughtUp { next } else { caught_up });
                self.awaited = self.published.len() - 1;
                return true;
            }
            Some(Task::Empty(tenant, node)) if self.is_up(node) => {
                self.disks.remove(&(*tenant, node.clone()));
                tasks.pop();
            }
            Some(Task::Copy(tenant, source, node)) if self.is_up(source) && self.is_up(node) => {
                let writes = self.disks.get(&(*tenant, source.clone())).cloned().unwrap_or_default();
                self.disks.entry((*tenant, node.clone())).or_default().extend(writes);
                tasks.pop();
            }
            Some(_) => {}
        }
        self.step = Some(StepUnderWay(tasks, next));
        true
    }

    fn start_step(&mut self) -> bool {
        if self.routers.iter().any(|&publication| publication < self.awaited) {
            return false;
        }
        let target = self.target.with_items_of(self.plan()).unwrap();
        let step = match self.plan().step(&target, &self.cluster, 2) {
            Ok(Some(step)) => step,
            Ok(None) => return false,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::NoNodes, "{error}");
                return false;
            }
        };
        let mut tasks = Vec::new();
        for (item, source, node) in step.copies {
            tasks.push(Task::Copy(tenant_of(item), source.name().into(), node.name().into()));
        }
        for (item, node) in step.drops {
            tasks.push(Task::Empty(tenant_of(item), node.name().into()));
        }
        self.step = Some(StepUnderWay(tasks, step.plan));
        true
    }

    /// Whichever router reads, from whichever serving node, it finds just the writes that were acknowledged.
    fn check_reads(&self) -> Result<(), Fault> {
        for publication in self.routers {
            for row in self.published[publication].rows() {
                let tenant = tenant_of(row.item());
                for node in row.serving() {
                    let found = self.disks.get(&(tenant, node.into())).cloned().unwrap_or_default();
                    if Some(&found) != self.acknowledged.get(&tenant) {
                        return Err(format!("{node} has {found:?} of tenant {tenant}"));
                    }
                }
            }
        }
        Ok(())
    }

    /// With all nodes up again the change ends, and leaves each tenant on its serving nodes alone.
    fn finish(&mut self) -> Result<(), Fault> {
        for node in 0..self.cluster.len() {
            self.cluster.mark_up(&format!("n{node}")).unwrap();
        }
        self.empty_deleted_tenants();
        self.wait_for_routers();
        while self.control() {
            self.wait_for_routers();
            self.check_reads()?;
        }
        assert_eq!(*self.plan(), self.target.with_items_of(self.plan()).unwrap());
        if !self.plan().rows().map(|row| tenant_of(row.item())).eq(self.acknowledged.keys().copied()) {
            return Err("a tenant is lost".into());
        }
        for ((tenant, node), writes) in &self.disks {
            let serves = self.plan().nodes(*tenant).is_ok_and(|mut nodes| nodes.any(|name| name == node));
            if !serves && !writes.is_empty() {
                return Err(format!("tenant {tenant} is orphaned on {node}"));
            }
        }
        Ok(())
    }
}

fn history(seed: u64, slip: Slip) -> Result<(), Fault> {
    let mut world = World::new(seed, slip);
    for _ in 0..400 {
        match world.dice.below(30) {
            0..3 => world.sign_up(seed.is_multiple_of(2)),
            3 => world.delete(),
            4 => world.empty_deleted_tenants(),
            5 | 6 => world.change_the_fleet(),
            7 => world.restart(),
            8..14 => world.routers[world.dice.below(3)] = world.published.len() - 1,
            14..20 => world.write(),
            _ => _ = world.control(),
        }
        world.check_reads()?;
    }
    world.finish()
}

#[test]
fn nothing_is_lost_revived_or_orphaned() {
    for seed in 0..300 {
        assert_eq!(history(seed, Slip::None), Ok(()), "seed {seed}");
    }
}

#[test]
fn each_rule_is_needed() {
    for slip in [Slip::StepNotCaughtUp, Slip::OnlyServingNodesEmptied, Slip::NameReusedEarly] {
        assert!((0..300).any(|seed| history(seed, slip).is_err()), "{slip:?} did no harm");
    }
}
