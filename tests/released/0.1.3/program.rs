//! Every documented item that dxhash-core 0.1.3 added.
//! Steps and plans with sizes may choose better in a later release, so this prints only what they promise.

use std::collections::BTreeSet;

use dxhash_core::{
    BalancerOptions, Cluster, ClusterOptions, ErrorKind, Item, Key, NodeSpec, Plan, PlanMove, PlanNodes, PlanOptions,
    PlanRow, Result, Shared, Step, TryClone,
};

const CHANGING_PLAN: &str = r#"{"version": 2, "seed": "0", "hash_tags": false, "shards": null, "replicas": 1,
  "spread_zones": false, "tolerance": 0.1, "items": [
  {"integer": "-1", "nodes": ["a"], "joining": ["b"], "leaving": ["c"], "stale": ["d"], "size": 1.5},
  {"text": "acme", "nodes": ["c"], "pin": ["c"], "size": 40}]}"#;

fn new_cluster() -> Result<Cluster> {
    let nodes = [("a", 1.0, "west"), ("b", 1.0, "east"), ("c", 2.0, "west"), ("d", 1.0, "east")];
    let specs = nodes.map(|(name, weight, zone)| NodeSpec::new(name).weight(weight).zone(zone));
    Cluster::with_options(specs, ClusterOptions::default().seed(7).hash_tags(true))
}

fn new_plan_of_shards(cluster: &Cluster) -> Result<Plan> {
    Plan::new(cluster, &PlanOptions::default().shards(6).replicas(2).spread_zones(true))
}

fn names(nodes: PlanNodes<'_>) -> Vec<&str> {
    nodes.collect()
}

fn show_rules(plan: &Plan) {
    println!("{} {} {:?} {:?}", plan.len(), plan.is_empty(), plan.shards(), plan.replicas());
    println!("{:?} {:?} {:?} {:?}", plan.spread_zones(), plan.tolerance(), plan.seed(), plan.hash_tags());
}

fn show_row(row: PlanRow<'_>) {
    println!("{:?} {:?} at {}, size {:?}", row.item().integer(), row.item().text(), row.position(), row.size());
    println!("{:?}", [row.serving(), row.joining(), row.leaving(), row.stale(), row.writers(), row.pin()].map(names));
}

fn routing() -> Result<()> {
    let plan = new_plan_of_shards(&new_cluster()?)?;
    println!("{}{:016x} {}", plan.to_json()?, plan.fingerprint()?, plan.memory_bytes() > 0);
    show_rules(&plan);
    show_row(plan.route("x{tag}y")?);
    println!("{:?} {} {:016x}", plan.item_of(42)?.integer(), plan.lookup(42)?, plan.digester().digest("x{tag}y"));
    let nodes = plan.nodes("user:1234")?;
    let leader = nodes.indexes()[0];
    let name = plan.name_at(leader)?;
    println!("{} {name} {} {}", nodes.len(), plan.index_of(name)? == leader, (leader as usize) < plan.index_limit());
    println!("{} {}", plan.try_clone()? == Plan::from_json(plan.to_json()?)?, plan == plan.split(2)?);

    let shared = Shared::new(plan.clone());
    shared.publish(plan.split(3)?)?;
    println!("{:?} {:?}", shared.read().shards(), names(shared.read().nodes("user:1234")?));
    Ok(())
}

fn roles() -> Result<()> {
    let plan = Plan::from_json(CHANGING_PLAN)?;
    plan.rows().for_each(show_row);
    show_row(plan.roles(Item::from(Key::from("acme")))?);
    println!("{:?} {}", names(plan.writers(-1)?), plan.row_at(2).is_none());
    println!("{} {}", Item::from(-1).key() == Key::from(u64::MAX), Key::from(Item::from("acme")) == Key::from("acme"));
    println!("{}", plan.lookup("bolt").is_err_and(|error| error.kind() == ErrorKind::UnknownItem));
    Ok(())
}

fn steps() -> Result<()> {
    let mut cluster = new_cluster()?;
    let mut plan = new_plan_of_shards(&cluster)?;
    cluster.set_weight("a", 0.0)?;
    let target = plan.rebalance(&cluster, &PlanOptions::default())?;
    for PlanMove { item, added, dropped, leader, .. } in plan.moves(&target)? {
        println!("{:?} {added:?} {dropped:?} {leader:?}", item.integer());
    }

    let mut holders: Vec<BTreeSet<String>> = plan.rows().map(|row| row.serving().map(String::from).collect()).collect();
    let shard = |item: Item<'_>| item.integer().unwrap() as usize;
    while let Some(Step { drops, copies, plan: next, .. }) = plan.step(&target, &cluster, 2)? {
        for (item, node) in drops {
            holders[shard(item)].remove(node.name());
        }
        for (item, source, node) in copies {
            assert!(holders[shard(item)].contains(source.name()));
            holders[shard(item)].insert(node.name().to_owned());
        }
        plan = next;
    }
    println!("at the target: {} {holders:?}", plan == target);
    Ok(())
}

fn sizes_and_pins() -> Result<()> {
    let cluster = new_cluster()?;
    let options = PlanOptions::default()
        .items(["acme", "bolt", "cove"])
        .sizes([("acme", 90.0), ("bolt", 50.0), ("cove", 40.0)])
        .pins([("acme", ["d"])])
        .tolerance(0.25);
    let sized = Plan::new(&cluster, &options)?;
    show_rules(&sized);
    show_row(sized.route("{acme}:1")?);
    println!("a rebalance leaves it alone: {}", sized.rebalance(&cluster, &PlanOptions::default())? == sized);

    let adopted = Plan::adopt(&cluster, [("acme", ["d"]), ("bolt", ["d"]), ("cove", ["a"])], &options)?;
    print!("{}", adopted.to_json()?);
    print!("{}", adopted.rebalance(&cluster, &PlanOptions::default().no_sizes().no_pins())?.to_json()?);
    Ok(())
}

fn reported_loads() -> Result<()> {
    let cluster = new_cluster()?;
    let mut loads = vec![0.0; cluster.index_limit()];
    loads[cluster.index_of("c")? as usize] = 12.5;
    for key in 0..6 {
        let plain = cluster.lookup_bounded(key, &loads, BalancerOptions::default(), &[])?;
        let lenient = cluster.lookup_bounded(key, &loads, BalancerOptions::default().min_load(20), &["a"])?;
        println!("{} {}", plain.name(), lenient.name());
    }
    Ok(())
}

fn main() -> Result<()> {
    routing()?;
    roles()?;
    steps()?;
    sizes_and_pins()?;
    reported_loads()
}
