//! Sizes and pins. The oracle is the promise: by brute force, no worthwhile move is left.

use std::collections::BTreeMap;

use dxhash_core::ErrorKind::InvalidValue;
use dxhash_core::{Cluster, Node, NodeSpec, Plan, PlanRow};

use crate::support::{Dice, assert_fails, options, rows, zoned};

/// As docs/plans.md rounds them.
fn whole_sizes(plan: &Plan) -> Vec<f64> {
    let mut sizes = Vec::from_iter(plan.rows().map(|row| row.size().unwrap()));
    let mut largest = sizes.iter().copied().fold(0.0, f64::max);
    while largest > 0.0 && !(2f64.powi(32)..2f64.powi(33)).contains(&largest) {
        let factor = if largest < 2f64.powi(32) { 2.0 } else { 0.5 };
        sizes.iter_mut().chain([&mut largest]).for_each(|size| *size *= factor);
    }
    sizes.into_iter().map(f64::round).collect()
}

/// The load of each node, from the first `places` of each row.
fn loads<'a>(plan: &'a Plan, sizes: &[f64], places: usize) -> BTreeMap<&'a str, f64> {
    let mut loads = BTreeMap::new();
    for (row, size) in plan.rows().zip(sizes) {
        row.serving().take(places).for_each(|name| *loads.entry(name).or_default() += size);
    }
    loads
}

fn is_valid(plan: &Plan, nodes: &[&Node], row: &[&str]) -> bool {
    let replicas = plan.replicas().unwrap() as usize;
    let mut zones = BTreeMap::<_, (usize, usize)>::new();
    for node in nodes {
        let (size, copies) = zones.entry(node.zone().filter(|_| plan.spread_zones().unwrap())).or_default();
        (*size, *copies) = (*size + 1, *copies + usize::from(row.contains(&node.name())));
    }
    let fits = |passes: &usize| zones.values().map(|zone| zone.0.min(*passes)).sum::<usize>() <= replicas;
    let passes = (0..=replicas).rfind(fits).unwrap();
    [row.len(), zones.values().map(|zone| zone.1).sum()] == [replicas; 2]
        && zones.values().all(|&(size, copies)| (size.min(passes)..=size.min(passes + 1)).contains(&copies))
}

#[track_caller]
fn assert_settled(plan: &Plan, cluster: &Cluster) {
    let nodes = Vec::from_iter(cluster.nodes().unwrap().into_iter().filter(|node| node.weight() > 0.0));
    let sizes = whole_sizes(plan);
    let is_worthwhile = |loads: &BTreeMap<&str, f64>, size: f64, from: &str, to: &str| {
        let [(a, a_weight), (b, b_weight)] =
            [from, to].map(|name| (loads.get(name).copied().unwrap_or(0.0), cluster.node(name).unwrap().weight()));
        size > 0.0
            && a / a_weight > (1.0 + plan.tolerance().unwrap()) * b / b_weight
            && (2.0 * b + size) / b_weight < (2.0 * a - size) / a_weight
    };
    let (held, led) = (loads(plan, &sizes, usize::MAX), loads(plan, &sizes, 1));
    for (row, &size) in plan.rows().zip(&sizes) {
        let names = Vec::from_iter(row.serving());
        if row.pin().len() > 0 {
            assert!(row.pin().eq(names));
            continue;
        }
        assert!(is_valid(plan, &nodes, &names), "{row:?}");
        for place in 0..names.len() {
            assert!(!is_worthwhile(&led, size, names[0], names[place]), "the lead of {row:?}");
            for to in nodes.iter().filter(|to| is_worthwhile(&held, size, names[place], to.name())) {
                let mut moved = names.clone();
                moved[place] = to.name();
                assert!(!is_valid(plan, &nodes, &moved), "{row:?} could be {moved:?}");
            }
        }
    }
    assert_eq!(plan.rebalance(cluster, &options()).unwrap(), *plan);
    assert_eq!(Plan::from_json(plan.to_json().unwrap()).unwrap(), *plan);
}

fn some_sizes(dice: &mut Dice, items: usize) -> Vec<f64> {
    let kind = dice.below(8);
    Vec::from_iter((0..items).map(|item| match kind {
        0 => 0.1,
        1 => dice.one_of(&[0.0, 0.0, 1.0, 2.0]),
        2 => dice.one_of(&[1e308, f64::MAX, 3e307, 1.0]),
        3 => dice.one_of(&[5e-324, 1e-323, 3e-320, 0.0]),
        4 if item == 0 => 1e6,
        5 if item > 20 => dice.lognormal(1.0) / 1000.0,
        _ => dice.lognormal(1.5),
    }))
}

#[test]
fn no_worthwhile_move_is_left() {
    for seed in 0..400 {
        let mut dice = Dice::new(seed);
        let weights = dice.one_of(&[&[1.0][..], &[1.0, 2.0, 5.0], &[1e-9, 1.0, 1e15]]);
        let zones = dice.one_of(&[&[0, 1, 2][..], &[0, 0, 0, 0, 1, 1, 2, 3], &[0, 1, 2, 3, 4, 5]]);
        let spec = |dice: &mut Dice, node: usize| {
            NodeSpec::new(format!("n{node}")).weight(dice.one_of(weights)).zone(dice.one_of(zones).to_string())
        };
        let (nodes, items) = (6 + dice.below(8), dice.one_of(&[1, 5, 40, 64, 130]));
        let mut cluster = Cluster::new(Vec::from_iter((0..nodes).map(|node| spec(&mut dice, node)))).unwrap();
        let made = options().items(0..items).sizes((0..).zip(some_sizes(&mut dice, items)));
        let made = made.replicas(1 + dice.below(4) as u32).spread_zones(dice.below(2) == 0);
        let mut plan = Plan::new(&cluster, &made.tolerance(dice.one_of(&[0.0, 0.1, 0.1, 2.0]))).unwrap();
        assert_settled(&plan, &cluster);
        for turn in 0..5 {
            let (mut changes, replicas) = (options(), 1 + dice.below(4));
            match dice.below(5) {
                0 => cluster.add(spec(&mut dice, nodes + turn)).unwrap(),
                1 => drop(cluster.remove(&format!("n{}", turn % 2))),
                2 => changes = changes.sizes((0..).zip(some_sizes(&mut dice, items))),
                3 => changes = changes.replicas(replicas as u32).spread_zones(dice.below(2) == 0).no_pins(),
                _ => changes = changes.replicas(replicas as u32).pins([(0, &["n5", "n2", "n4", "n3"][..replicas])]),
            }
            plan = plan.rebalance(&cluster, &changes).unwrap();
            assert_settled(&plan, &cluster);
        }
    }
}

fn moved(before: &Plan, after: &Plan) -> f64 {
    let size = |item| after.roles(item).unwrap().size().unwrap();
    before.moves(after).unwrap().iter().map(|one| one.added.len() as f64 * size(one.item)).sum()
}

#[test]
fn lognormal_tenants_are_even_and_changes_move_little() {
    for replicas in [1, 3] {
        let mut figures = [(); 4].map(|()| Vec::new());
        for seed in 0..20 {
            let (mut dice, cluster) = (Dice::new(seed), zoned(20, 1));
            let sizes = Vec::from_iter((0..300).map(|_| dice.lognormal(1.0)));
            let made = options().items(0..300).replicas(replicas).sizes((0..).zip(sizes.clone()));
            let (plan, total) = (Plan::new(&cluster, &made).unwrap(), sizes.iter().sum::<f64>() * f64::from(replicas));
            let least = sizes.iter().copied().fold(total / 20.0, f64::max);
            let held = loads(&plan, &sizes, usize::MAX);
            let [joined, left] = [21, 19].map(|nodes| plan.rebalance(&zoned(nodes, 1), &options()).unwrap());
            let drift = sizes.iter().map(|size| size * dice.one_of(&[0.95, 1.05]));
            let drifted = plan.rebalance(&cluster, &options().sizes((0..).zip(drift))).unwrap();
            figures[0].push(held.values().copied().fold(0.0, f64::max) / least);
            figures[1].push(moved(&plan, &joined) / loads(&joined, &sizes, usize::MAX)["n20"]);
            figures[2].push(moved(&plan, &left) / held["n19"]);
            figures[3].push(moved(&plan, &drifted) / total);
        }
        let medians = figures.map(|mut figures| *figures.select_nth_unstable_by(10, f64::total_cmp).1);
        println!("{medians:?}");
        assert!(medians.iter().zip([1.03, 1.15, 1.4, 0.01]).all(|(median, most)| *median <= most), "{medians:?}");
    }
}

#[test]
fn empty_items_are_spread_by_count_and_no_join_moves_them() {
    let sizes = (0..45).map(|item| (item, if item < 40 { 0.0 } else { f64::from(item - 39) }));
    let plan = Plan::new(&zoned(5, 1), &options().items(0..45).replicas(2).sizes(sizes)).unwrap();
    assert!(loads(&plan, &[1.0; 40], 2).values().eq(&[16.0; 5]));
    assert_eq!(rows(&plan.rebalance(&zoned(9, 1), &options()).unwrap())[..40], rows(&plan)[..40]);
}

#[test]
fn a_pin_is_kept_until_it_lapses_or_is_cleared() {
    let mut cluster = zoned(6, 3);
    let ones = |items| (0..items).map(|item| (item, 1.0));
    let made = options().items(0..12).replicas(2).spread_zones(true).sizes(ones(12)).pins([(11, ["n3", "n0"])]);
    let plan = Plan::new(&cluster, &made).unwrap();
    let pins = |plan: Plan| plan.rows().flat_map(PlanRow::pin).count();
    assert!(plan.nodes(11).unwrap().eq(["n3", "n0"]) && loads(&plan, &[1.0; 12], 2).values().eq(&[4.0; 6]));
    assert_eq!(pins(plan.rebalance(&zoned(9, 3), &options()).unwrap()), 2);
    assert_eq!(pins(plan.rebalance(&zoned(3, 3), &options()).unwrap()), 0);
    assert_eq!(pins(plan.rebalance(&cluster, &options().items(0..11)).unwrap()), 0);
    assert_eq!(plan.rebalance(&cluster, &options().no_sizes().no_pins()).unwrap().roles(0).unwrap().size(), None);

    let refused = |changes, words| assert_fails(plan.rebalance(&cluster, &changes), InvalidValue, words);
    refused(options().no_sizes(), "pin of item 11: pins need sizes");
    refused(options().replicas(3), "pin of item 11: it must name 3 nodes");
    refused(options().pins([(0, ["n0", "n0"])]), r#""n0" is in it twice"#);
    refused(options().pins([(0, ["n0", "x"])]), r#""x" is not in the cluster"#);
    refused(options().pins([(12, ["n0", "n1"])]), "no item 12");
    refused(options().items(0..13), "item 12: it has no size");
    refused(options().sizes(ones(11)), "item 11: it has no size");
    refused(options().sizes(ones(13)), "no item 12");
    refused(options().sizes(ones(12).chain(ones(1))), "twice for item 0");
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        refused(options().sizes(ones(11).chain([(11, bad)])), "item 11: its size is");
        refused(options().tolerance(bad), "tolerance");
    }
    cluster.set_weight("n3", 0.0).unwrap();
    assert_fails(plan.rebalance(&cluster, &options()), InvalidValue, r#""n3" has weight 0"#);
}
