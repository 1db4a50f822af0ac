//! Steps, over seeded histories of a model store whose routers lag one plan. The numbers are those of the promises in
//! docs/plans.md.

use std::collections::{BTreeMap, BTreeSet};

use dxhash_core::ErrorKind::{InvalidValue, NoNodes};
use dxhash_core::{Cluster, Item, NodeSpec, Plan, PlanNodes, PlanRow, Step};

use crate::support::{Dice, assert_fails, options, zoned};

type Names<'a> = BTreeSet<&'a str>;

fn is_up(cluster: &Cluster, name: &str) -> bool {
    cluster.node(name).is_ok_and(|node| !node.is_down())
}

fn count_up(cluster: &Cluster, row: PlanRow<'_>) -> usize {
    row.serving().filter(|name| is_up(cluster, name)).count()
}

fn set(names: PlanNodes<'_>) -> Names<'_> {
    names.collect()
}

/// Each of promises 1 to 5, for one item.
fn check_row(cluster: &Cluster, [before, after, goal]: [PlanRow<'_>; 3], step: &Step<'_>) {
    let item = after.item();
    let drops = Vec::from_iter(step.drops.iter().filter(|drop| drop.0 == item).map(|drop| drop.1.name()));
    let copies = Vec::from_iter(step.copies.iter().filter(|copy| copy.0 == item).map(|c| (c.1.name(), c.2.name())));
    let up = |name: &&str| is_up(cluster, name);
    let (was, is) = (set(before.serving()), set(after.serving()));
    let (started, stopped): (Names, Names) =
        (&is - &was, (&was - &is).into_iter().filter(|n| cluster.contains(n)).collect());
    let all = |row: PlanRow<'_>| BTreeSet::from_iter(row.writers().chain(row.stale()).map(String::from));

    assert!(stopped.is_subset(&set(after.writers())) && is.is_subset(&set(before.writers())), "1");
    assert!(after.joining().all(|name| before.joining().eq([name]) || drops.contains(&name)), "1");
    assert!(drops.iter().all(|name| up(name) && !set(before.writers()).contains(name)), "1");
    assert_eq!(drops.len(), BTreeSet::from_iter(&drops).len());
    assert!(after.joining().len() <= 1 && copies.len() <= 1 && stopped.len() <= 1, "2");
    assert!(stopped.is_empty() || !started.is_empty() || is.len() >= goal.serving().len(), "2");
    if count_up(cluster, before) == 0 {
        assert!(drops.is_empty() && copies.is_empty() && all(before) == all(after), "3");
        assert!(was.is_subset(&is) && set(before.writers()) == set(after.writers()), "3");
        assert_eq!(started, before.leaving().filter(up).collect(), "3");
    } else {
        assert!(count_up(cluster, after) > 0, "3");
        assert_eq!(started, copies.iter().map(|copy| copy.1).collect(), "1");
        assert!(all(after).iter().all(|name| cluster.contains(name)));
        // No copy is forgotten before it is emptied.
        assert!((&all(before) - &all(after)).iter().all(|name| !cluster.contains(name) || drops.contains(&&**name)));
        assert!(after.joining().all(|name| up(&name) && set(goal.serving()).contains(name)));
    }
    if before.writers().chain(goal.serving()).all(|name| up(&name)) {
        let zones =
            |row: PlanRow<'_>| BTreeSet::from_iter(row.serving().map(|n| cluster.node(n).unwrap().zone())).len();
        assert!(zones(after) >= zones(before).min(zones(goal)), "4");
    }
    for (source, node) in copies {
        assert!(up(&source) && up(&node) && was.contains(source) && before.joining().eq([node]), "5");
        assert!(stopped.iter().all(|replaced| !up(replaced) || *replaced == source), "5");
    }
    let leader = goal.serving().next().unwrap();
    assert!(!is.contains(leader) || after.serving().next() == Some(leader));
    assert!(is != set(goal.serving()) || after.serving().eq(goal.serving()));
}

fn check_step(cluster: &Cluster, plan: &Plan, target: &Plan, step: &Step<'_>, per_node: u32) {
    assert!(step.plan != *plan && step.plan.len() == target.len() && step.plan.replicas() == target.replicas());
    for (after, goal) in step.plan.rows().zip(target.rows()) {
        match plan.roles(after.item()) {
            Ok(before) => check_row(cluster, [before, after, goal], step),
            Err(_) => assert!(after.writers().eq(goal.serving())),
        }
    }
    let mut busy = BTreeMap::new();
    step.copies.iter().flat_map(|copy| [copy.1, copy.2]).for_each(|node| *busy.entry(node.name()).or_insert(0) += 1);
    assert!(busy.values().all(|&copies| copies <= per_node), "6");
    if let Ok(Some(next)) = step.plan.step(target, cluster, per_node) {
        for row in
            step.plan.rows().filter(|row| plan.roles(row.item()).is_ok_and(|was| !was.joining().eq(row.joining())))
        {
            let is_copied = |name| next.copies.iter().any(|copy| (copy.0, copy.2.name()) == (row.item(), name));
            assert!(row.joining().all(is_copied), "only the joins that the next step can copy are started");
        }
    }
}

/// A write that an old disk has, and that was deleted since.
const GHOST: u32 = 0;

/// A write reaches every writer, even one that is down: it is the store's part to repair that. All else is the plan's.
#[derive(Default)]
struct Store {
    disks: BTreeMap<(i128, String), BTreeSet<u32>>,
    written: BTreeMap<i128, BTreeSet<u32>>,
    clock: u32,
}

impl Store {
    fn disk(&mut self, item: Item<'_>, node: &str) -> &mut BTreeSet<u32> {
        self.disks.entry((item.integer().unwrap(), node.into())).or_default()
    }

    /// A router with each of these plans writes to every item, and then each reads from all of its nodes.
    fn serve(&mut self, routers: &[&Plan], cluster: &Cluster) {
        let is_kept = |row: &PlanRow<'_>| routers[routers.len() - 1].roles(row.item()).is_ok();
        let rows = || routers.iter().flat_map(|plan| plan.rows()).filter(is_kept);
        for row in rows() {
            self.clock += 1;
            let write = self.clock;
            self.written.entry(row.item().integer().unwrap()).or_default().insert(write);
            row.writers().for_each(|node| _ = self.disk(row.item(), node).insert(write));
        }
        for row in rows() {
            let written = self.written[&row.item().integer().unwrap()].clone();
            for node in row.serving().filter(|node| cluster.contains(node)) {
                assert_eq!(*self.disk(row.item(), node), written, "{node} in {row:?}");
            }
        }
    }

    fn carry_out(&mut self, step: &Step<'_>, tasks: usize) {
        step.drops.iter().take(tasks).for_each(|&(item, node)| self.disk(item, node.name()).clear());
        for &(item, source, node) in step.copies.iter().take(tasks.saturating_sub(step.drops.len())) {
            let writes = self.disk(item, source.name()).clone();
            self.disk(item, node.name()).extend(writes);
        }
    }

    /// The store repairs the items that the node is a writer of. The others are as they once were.
    fn return_with_old_disk(&mut self, plan: &Plan, node: &str) {
        for row in plan.rows().filter(|row| !set(row.writers()).contains(node)) {
            *self.disk(row.item(), node) = [GHOST].into();
        }
    }
}

struct History {
    dice: Dice,
    cluster: Cluster,
    plan: Plan,
    target: Plan,
    store: Store,
    next_item: i128,
}

impl History {
    const NAMES: usize = 9;

    fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let cluster = zoned(4 + dice.below(3), 1 + dice.below(4));
        let made = options().items(0..8).replicas(1 + dice.below(3) as u32).spread_zones(dice.below(2) == 0);
        let plan = Plan::new(&cluster, &made).unwrap();
        Self { dice, cluster, target: plan.clone(), plan, store: Store::default(), next_item: 8 }
    }

    fn bring_back(&mut self, name: &str) {
        if !is_up(&self.cluster, name) {
            let spec = NodeSpec::new(name).zone(format!("z{}", self.dice.below(4)));
            self.cluster.mark_up(name).or_else(|_| self.cluster.add(spec)).unwrap();
            self.store.return_with_old_disk(&self.plan, name);
        }
    }

    fn disturb(&mut self) {
        let (name, mut changes) = (format!("n{}", self.dice.below(Self::NAMES)), options());
        let can_spare = self.cluster.nodes().unwrap().iter().filter(|node| node.weight() > 0.0).count() > 4;
        match self.dice.below(10) {
            0..=2 => self.bring_back(&name),
            3 | 4 => return drop(self.cluster.mark_down(&name)),
            5 if can_spare => drop(self.cluster.remove(&name)),
            6 if can_spare => drop(self.cluster.set_weight(&name, 0.0)),
            7 => drop(self.cluster.set_weight(&name, self.dice.one_of(&[1.0, 3.0]))),
            8 => changes = changes.replicas(1 + self.dice.below(4) as u32).spread_zones(self.dice.below(2) == 0),
            _ => {
                self.next_item += 1;
                changes = changes.items(self.next_item as u32 - 8..self.next_item as u32);
            }
        }
        self.target = self.plan.rebalance(&self.cluster, &changes).unwrap();
    }

    /// Whether there was a step to take.
    fn step(&mut self) -> bool {
        let per_node = 1 + self.dice.below(3) as u32;
        self.store.serve(&[&self.plan], &self.cluster);
        let step = match self.plan.step(&self.target, &self.cluster, per_node) {
            Ok(Some(step)) => step,
            Ok(None) => {
                assert_eq!(self.plan, self.target, "7");
                return false;
            }
            Err(error) => {
                let awaited = error.to_string().split('"').nth(1).unwrap().to_owned();
                assert!(error.kind() == NoNodes && !is_up(&self.cluster, &awaited), "7: {error}");
                for (row, goal) in self.plan.rows().zip(self.target.rows()) {
                    let mut names = row.writers().chain(row.stale()).chain(goal.serving());
                    assert!(format!("{row:?}") == format!("{goal:?}") || names.any(|n| !is_up(&self.cluster, n)), "7");
                }
                return false;
            }
        };
        check_step(&self.cluster, &self.plan, &self.target, &step, per_node);
        if self.dice.below(6) == 0 {
            // The controller dies amid the work, and restarts from what it stored.
            self.store.carry_out(&step, self.dice.below(8));
            self.plan = Plan::from_json(self.plan.to_json().unwrap()).unwrap();
            self.target = self.plan.rebalance(&self.cluster, &options()).unwrap();
            return true;
        }
        self.store.carry_out(&step, usize::MAX);
        self.store.serve(&[&self.plan, &step.plan], &self.cluster);
        self.plan = step.plan;
        true
    }
}

#[test]
fn the_promises_hold_in_any_history() {
    let mut stuck = 0;
    for seed in 0..300 {
        let mut history = History::new(seed);
        for _ in 0..40 {
            (0..history.dice.below(3)).for_each(|_| history.disturb());
            stuck += u32::from(!history.step() && history.plan != history.target);
        }
        (0..History::NAMES).for_each(|node| history.bring_back(&format!("n{node}")));
        assert!((0..200).any(|_| !history.step()) && history.plan == history.target, "7: seed {seed}");
    }
    assert!(stuck > 100, "the histories are too mild: {stuck}");
}

#[test]
fn growing_by_half_takes_little_more_than_the_copies_need() {
    let mut plan = Plan::new(&zoned(6, 3), &options().shards(256).replicas(3).spread_zones(true)).unwrap();
    let cluster = zoned(9, 3);
    let (target, mut steps, mut copies) = (plan.rebalance(&cluster, &options()).unwrap(), 0, 0);
    let needed: usize = plan.moves(&target).unwrap().iter().map(|one| one.added.len()).sum();
    while let Some(step) = plan.step(&target, &cluster, 2).unwrap() {
        check_step(&cluster, &plan, &target, &step, 2);
        (steps, copies) = (steps + 1, copies + step.copies.len());
        plan = step.plan;
    }
    assert!(steps <= 52 && copies == needed, "{steps} steps and {copies} copies");
}

fn layout(cluster: &Cluster, rows: &[&[&str]]) -> Plan {
    Plan::adopt(cluster, (0..).zip(rows.iter().copied()), &options().items(0..rows.len())).unwrap()
}

fn copies(step: &Step<'_>) -> Vec<String> {
    step.copies.iter().map(|(item, source, node)| format!("{item:?} {} {}", source.name(), node.name())).collect()
}

#[test]
fn the_item_with_the_fewest_nodes_up_goes_first() {
    let mut cluster = zoned(5, 1);
    let (plan, target) =
        (layout(&cluster, &[&["n0", "n1"], &["n2", "n3"]]), layout(&cluster, &[&["n0", "n4"], &["n2", "n4"]]));
    cluster.mark_down("n3").unwrap();
    let joined = plan.step(&target, &cluster, 1).unwrap().unwrap().plan;
    assert_eq!(copies(&joined.step(&target, &cluster, 1).unwrap().unwrap()), ["1 n2 n4"]);
}

#[test]
fn zones_choose_who_is_replaced_and_then_being_down() {
    for (zones, expected) in [(3, ["0 n0 n3", "n0"]), (1, ["0 n0 n3", "n1"])] {
        let mut cluster = zoned(5, zones);
        let (plan, target) = (layout(&cluster, &[&["n0", "n1"]]), layout(&cluster, &[&["n3", "n4"]]));
        for name in ["n1", "n4"] {
            cluster.mark_down(name).unwrap();
        }
        let joined = plan.step(&target, &cluster, 1).unwrap().unwrap().plan;
        let step = joined.step(&target, &cluster, 1).unwrap().unwrap();
        assert!(copies(&step) == expected[..1] && step.plan.roles(0).unwrap().leaving().eq([expected[1]]));
    }
}

#[test]
fn what_is_refused_and_what_waits() {
    let mut cluster = zoned(3, 1);
    let [plan, target] = [["n0"], ["n1"]].map(|row| Plan::adopt(&cluster, [(0, row)], &options().shards(1)).unwrap());
    let changing = plan.step(&target, &cluster, 1).unwrap().unwrap().plan;
    assert_fails(plan.step(&target, &cluster, 0), InvalidValue, "at least 1");
    assert_fails(plan.step(&changing, &cluster, 1), InvalidValue, "item 0 is changing");
    assert_fails(changing.split(2), InvalidValue, "during a change");
    cluster.mark_down("n1").unwrap();
    let way_out = r#"item 0 waits for node "n1", which is down: mark it up, or remove it"#;
    assert_fails(plan.step(&target, &cluster, 1), NoNodes, way_out);
    cluster.remove("n0").unwrap();
    assert_fails(
        plan.step(&target, &cluster, 1),
        NoNodes,
        r#""n0", which was removed: add it again, restored or empty"#,
    );
    assert_fails(target.step(&plan, &cluster, 1), InvalidValue, r#"the target has node "n0", which was removed"#);
}

#[test]
fn an_item_that_waits_names_its_stale_copy() {
    let mut cluster = zoned(2, 1);
    let [plan, target] = [["n0"], ["n1"]].map(|row| Plan::adopt(&cluster, [(0, row)], &options().shards(1)).unwrap());
    let plan = (0..3).fold(plan, |plan, _| plan.step(&target, &cluster, 1).unwrap().unwrap().plan);
    cluster.mark_down("n1").unwrap();
    assert_fails(plan.step(&target, &cluster, 1), NoNodes, r#"first restore it from the stale copy on "n0""#);
}
