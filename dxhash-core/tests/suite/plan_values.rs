//! `Plan` as a value: how it is made, how it routes, and how two compare.

use dxhash_core::ErrorKind::{InvalidValue, NoNodes, UnknownItem, UnknownNode};
use dxhash_core::{Cluster, ClusterOptions, Item, NodeSpec, Plan, Shared};

use crate::support::{assert_fails, keys, numbered, options, rows, zoned};

fn sorted(mut names: Vec<&str>) -> Vec<&str> {
    names.sort_unstable();
    names
}

#[test]
fn a_key_goes_to_its_partition_and_that_has_the_nodes_of_assign() {
    let settings = ClusterOptions::default().seed(9).hash_tags(true).partitions(100);
    let cluster = Cluster::with_options(numbered(7).zip([1.0, 2.5].into_iter().cycle()), settings).unwrap();
    let plan = Plan::new(&cluster, &options().shards(100).replicas(3)).unwrap();
    let assigned = cluster.assign(0..100, 3, false).unwrap();
    for key in keys(500).into_iter().map(|key| format!("x{{{key}}}")) {
        let shard = cluster.partition(&key).unwrap();
        let nodes = Vec::from_iter(assigned[shard as usize].iter().map(|node| node.name()));
        assert_eq!((plan.item_of(&key), plan.lookup(&key)), (Ok(shard.into()), Ok(nodes[0])));
        assert!(plan.nodes(&key).unwrap().eq(nodes.clone()) && plan.writers(&key).unwrap().eq(nodes.clone()));
        assert!(plan.nodes(&key).unwrap().indexes().iter().map(|&index| plan.name_at(index).unwrap()).eq(nodes));
    }
    let later = plan.rebalance(&Cluster::new(numbered(9)).unwrap(), &options()).unwrap();
    assert_eq!((later.seed(), later.hash_tags(), later.replicas()), (Some(9), Some(true), Some(3)));
    assert_fails(plan.roles(100), UnknownItem, "no item 100: its shards are 0 to 99");
}

#[test]
fn items_are_matched_by_key() {
    let cluster = Cluster::with_options(numbered(3), ClusterOptions::default().hash_tags(true)).unwrap();
    let before = Plan::new(&cluster, &options().items(["d", "a", "c"])).unwrap();
    let after = before.rebalance(&cluster, &options().items(["a", "b", "c"])).unwrap();
    assert_eq!((after.lookup("a"), after.lookup("x{c}")), (before.lookup("a"), before.lookup("c")));
    assert_eq!(after.item_of("{b}1"), Ok("b".into()));
    assert_fails(after.lookup("d"), UnknownItem, r#"no item "d""#);
    let moves = before.moves(&after).unwrap();
    let home = before.lookup("d").unwrap();
    let told = Vec::from_iter(moves.iter().map(|one| (one.item, &one.added[..], &one.dropped[..], one.leader)));
    assert_eq!(told, [("b".into(), &[home][..], &[][..], Some(home)), ("d".into(), &[], &[home], None)]);

    let mixed = [Item::from("k"), Item::from(7), Item::from(b"\xff"), Item::from(-2), Item::from(u64::MAX)];
    let plan = Plan::new(&cluster, &options().items(mixed)).unwrap();
    assert!(plan.rows().map(|row| row.item()).eq([3, 1, 4, 0, 2].map(|at| mixed[at])));
    assert_eq!(plan.item_of(u64::MAX - 1).unwrap().integer(), Some(-2));
    assert_eq!(plan.to_json(), Plan::new(&cluster, &options().items(mixed.into_iter().rev())).unwrap().to_json());
}

#[test]
fn an_outage_changes_no_plan_and_a_drain_empties_a_node() {
    let mut cluster = zoned(12, 3);
    let plan = Plan::new(&cluster, &options().shards(256).replicas(3).spread_zones(true)).unwrap();
    cluster.add(NodeSpec::new("new").zone("z0")).unwrap();
    let grown = plan.rebalance(&cluster, &options()).unwrap();
    let assigned = cluster.assign_from(rows(&plan), 0..256, 3, true).unwrap();
    for (ours, theirs) in rows(&grown).into_iter().zip(assigned) {
        assert_eq!(
            (ours[0], sorted(ours)),
            (theirs[0].name(), sorted(theirs.iter().map(|node| node.name()).collect()))
        );
    }
    assert!(plan.moves(&grown).unwrap().iter().flat_map(|one| &one.added).eq(&["new"; 51]));
    cluster.mark_down("n1").unwrap();
    assert_eq!(plan.rebalance(&cluster, &options()).unwrap(), grown);
    cluster.set_weight("n1", 0.0).unwrap();
    assert_fails(grown.rebalance(&cluster, &options()).unwrap().index_of("n1"), UnknownNode, "n1");
}

#[test]
fn an_even_layout_is_adopted_and_kept_as_it_is() {
    let (cluster, names) = (Cluster::new(numbered(6)).unwrap(), Vec::from_iter(numbered(6)));
    let layout = Vec::from_iter((0..60).map(|shard| Vec::from_iter((0..3).map(|at| &*names[(shard + at) % 6]))));
    let plan = Plan::adopt(&cluster, (0..).zip(layout.clone()), &options().shards(60)).unwrap();
    assert_eq!((rows(&plan), plan.replicas()), (layout, Some(3)));
    assert_eq!(plan.rebalance(&cluster, &options()).unwrap(), plan);

    let broken =
        Plan::adopt(&cluster, [(0, vec!["gone", "n0", "n1"]), (1, vec!["n0"])], &options().items(0..2).replicas(2));
    let broken = broken.unwrap();
    assert_eq!(rows(&broken), [vec!["gone", "n0", "n1"], vec!["n0"]]);
    assert!(rows(&broken.rebalance(&cluster, &options()).unwrap()).iter().all(|row| row.len() == 2));
}

#[test]
fn a_split_moves_no_key() {
    let sizes = (0..10).map(|shard| (shard, f64::from(shard)));
    let made = options().shards(10).replicas(2).sizes(sizes).pins([(3, ["n4", "n0"])]);
    let plan = Plan::new(&zoned(5, 1), &made).unwrap();
    let split = plan.split(3).unwrap();
    assert!(keys(2000).into_iter().all(|key| split.nodes(key).unwrap().eq(plan.nodes(key).unwrap())));
    for row in split.rows() {
        let parent = plan.roles(row.position() / 3).unwrap();
        assert!(row.pin().eq(parent.pin()) && row.size() == parent.size().map(|size| size / 3.0));
    }
    assert_eq!((split.shards(), split.roles(10).unwrap().pin().len()), (Some(30), 2));
    assert_fails(plan.moves(&split), InvalidValue, "10 and 30 shards: split");
    assert_fails(plan.split(0), InvalidValue, "at least 1");
    assert_fails(plan.split(u32::MAX), InvalidValue, "65,536");
    assert_fails(Plan::new(&zoned(5, 1), &options().items(0..4)).unwrap().split(2), InvalidValue, "of shards");
}

#[test]
fn a_name_keeps_its_index_in_a_shared_handle() {
    let on = |names: [&str; 3]| Plan::new(&Cluster::new(names).unwrap(), &options().shards(9)).unwrap();
    let shared = Shared::new(on(["a", "b", "c"]));
    for names in [["b", "c", "d"], ["x", "y", "d"], ["a", "y", "z"], ["p", "q", "r"]] {
        let before = shared.read();
        shared.publish(on(names)).unwrap();
        let after = shared.read();
        assert!(*after == on(names) && after.index_limit() <= 6);
        for name in names {
            let index = after.index_of(name).unwrap();
            assert_eq!(before.name_at(index).ok(), before.index_of(name).ok().map(|_| name));
            assert_eq!((after.name_at(index), Plan::clone(&after).index_of(name)), (Ok(name), Ok(index)));
        }
    }
}

#[test]
fn what_is_refused() {
    let mut cluster = zoned(3, 3);
    let new = |cluster: &Cluster, options| Plan::new(cluster, &options);
    assert_fails(new(&cluster, options()), InvalidValue, "needs either shards or items");
    assert_fails(new(&cluster, options().shards(1).items([0])), InvalidValue, "not both");
    assert_fails(new(&cluster, options().shards(0)), InvalidValue, "0 shards");
    assert_fails(new(&cluster, options().shards(65_537)), InvalidValue, "65,536");
    assert_fails(new(&cluster, options().items(0u64..)), InvalidValue, "65,536");
    assert_fails(new(&zoned(257, 1), options().shards(65_536)), InvalidValue, "2^24");
    assert_fails(new(&cluster, options().items([Item::from(-1), u64::MAX.into()])), InvalidValue, "are one key");
    assert_fails(new(&cluster, options().shards(1).replicas(0)), InvalidValue, "0 replicas");
    assert_fails(new(&cluster, options().shards(1).replicas(4)), InvalidValue, "the cluster has 3");
    assert_fails(new(&zoned(0, 1), options().shards(1)), NoNodes, "weight above 0");

    let plan = new(&cluster, options().shards(2).spread_zones(true)).unwrap();
    assert_fails(plan.rebalance(&cluster, &options().shards(4)), InvalidValue, "split");
    assert_fails(plan.rebalance(&cluster, &options().items(0..2)), InvalidValue, "takes no items");
    for (settings, words) in
        [(ClusterOptions::default().seed(1), "seeds"), (ClusterOptions::default().hash_tags(true), "hash tags")]
    {
        let other = new(&Cluster::with_options(numbered(3), settings).unwrap(), options().shards(2)).unwrap();
        assert_fails(plan.moves(&other), InvalidValue, words);
        assert_fails(plan.step(&other, &cluster, 1), InvalidValue, words);
    }
    assert_fails(plan.moves(&new(&cluster, options().items(0..2)).unwrap()), InvalidValue, "one of items");

    let adopt = |rows: &[(u32, &[&str])]| Plan::adopt(&cluster, rows.iter().copied(), &options().shards(2));
    assert_fails(adopt(&[(0, &["n0"])]), InvalidValue, "row of item 1: it is missing");
    assert_fails(adopt(&[(0, &["n0"]), (1, &[])]), InvalidValue, "row of item 1: it is empty");
    assert_fails(adopt(&[(0, &["n0", "n0"]), (1, &["n1"])]), InvalidValue, r#"name "n0" twice"#);
    assert_fails(adopt(&[(0, &["n0"]), (1, &["x"])]), InvalidValue, r#"none of its names, such as "x""#);
    assert_fails(adopt(&[(0, &["n0", ""]), (1, &["n0"])]), InvalidValue, "0 bytes");
    assert_fails(adopt(&[(0, &["n0"]), (1, &["n0"]), (2, &["n0"])]), InvalidValue, "no item 2");
    assert_fails(adopt(&[(0, &["n0"]), (0, &["n0"])]), InvalidValue, "twice for item 0");
    let partitioned = Cluster::with_options(["n0"], ClusterOptions::default().partitions(8)).unwrap();
    assert_fails(Plan::adopt(&partitioned, [(0, ["n0"])], &options().shards(1)), InvalidValue, "8 partitions");

    cluster.add(("drained", 0.0)).unwrap();
    assert_eq!(plan.rebalance(&cluster, &options()).unwrap(), plan);
    cluster.add("forgotten").unwrap();
    assert_fails(plan.rebalance(&cluster, &options()), InvalidValue, r#""forgotten" has no zone"#);
}
