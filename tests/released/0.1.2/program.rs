//! Every documented item that dxhash-core 0.1.2 added.

use std::sync::Arc;

use dxhash_core::{Balancer, Cluster, Node, NodeSpec, OwnedLease, Result, Shared};

fn names(plan: Vec<Vec<&Node>>) -> Vec<Vec<String>> {
    plan.iter().map(|nodes| nodes.iter().map(|node| node.name().to_owned()).collect()).collect()
}

fn main() -> Result<()> {
    let mut cluster = Cluster::new([("b", 1.0), ("d", 0.5)])?;
    cluster.add(NodeSpec::new("a").zone("west"))?;
    cluster.add(NodeSpec::new("c").weight(2.5).zone("west"))?;

    let plan = names(cluster.assign(0..8u64, 2, false)?);
    println!("{plan:?}");
    println!("{:?}", names(cluster.assign(["w", "x", "y", "z"], 3, true)?));
    cluster.add("e")?;
    println!("{:?}", names(cluster.assign_from(&plan, 0..8u64, 2, false)?));
    println!("{:?}", names(cluster.assign_from([vec!["d"], vec![], vec!["gone", "a"]], ["x", "y", "z"], 1, true)?));
    println!("{:?}", cluster.assign_from(&plan, ["x"], 1, false).map(names).map_err(|error| error.kind()));
    println!("{:?}", cluster.assign([1u64, 1], 1, false).map(names).map_err(|error| error.kind()));

    let balancer = Arc::new(Balancer::new(Shared::new(cluster), 1.25)?);
    let first: OwnedLease = balancer.lease_owned("k")?;
    let retry = balancer.lease_owned_excluding("k", &[first.name()])?;
    let name = retry.name().to_owned();
    println!("{} {} {name} {}", first.name(), first.node().weight(), balancer.load(&name));
    std::thread::spawn(move || drop(retry)).join().unwrap();
    println!("{}", balancer.load(&name));
    Ok(())
}
