//! `assign`, by what must hold of any plan: it is valid, no move makes it more even, and it is its own successor.

use std::collections::BTreeSet;

use crate::abi::*;
use crate::cluster::Cluster;

fn assign(
    cluster: &Cluster,
    items: &[u64],
    replicas: usize,
    spread: bool,
    previous: &[Vec<&str>],
    each: usize,
) -> Result<Vec<u32>, u32> {
    let texts = Vec::from_iter(previous.iter().map(|names| Vec::from_iter(names.iter().copied().map(DxHashText::of))));
    let lists = Vec::from_iter(texts.iter().map(|names| DxHashNames { names: names.as_ptr(), count: names.len() }));
    let (mut out, mut written) = (vec![DXHASH_NONE; items.len() * each], 0);
    // SAFETY: there is a list for each item, and room for the plan.
    let status = unsafe {
        dxhash_cluster_assign_u64(
            cluster.handle,
            items.as_ptr(),
            items.len(),
            replicas,
            spread,
            lists.as_ptr(),
            out.as_mut_ptr(),
            &mut written,
        )
    };
    assert_eq!(written, if status == DXHASH_OK { each } else { 0 });
    if status == DXHASH_OK { Ok(out) } else { Err(status) }
}

pub fn check(cluster: &Cluster, [call, pick, byte]: [u8; 3]) {
    let (active, items) =
        (cluster.ranking(0), Vec::from_iter((0..u64::from(pick % 12)).map(|item| item + u64::from(byte))));
    let (replicas, spread) = (usize::from(byte % 6), call >= 128);
    let (each, stale) = (replicas.min(active.len()), [pick, byte, call].map(|pick| cluster.name(pick % 12)));
    let previous = Vec::from_iter(
        items.iter().map(|&item| Vec::from_iter(stale.iter().skip(item as usize % 4).map(String::as_str))),
    );
    let plan = match assign(cluster, &items, replicas, spread, &previous, each) {
        Err(status) => {
            return assert_eq!((status, each), (if replicas == 0 { DXHASH_INVALID_VALUE } else { DXHASH_NO_NODES }, 0));
        }
        Ok(plan) => plan,
    };
    let name = |&index: &u32| *active.iter().find(|&&name| cluster.index(Some(name)) == index).unwrap();
    let names = Vec::from_iter(plan.chunks(each).map(|nodes| Vec::from_iter(nodes.iter().map(name))));
    assert!(names.iter().all(|nodes| BTreeSet::from_iter(nodes).len() == each));
    assert_eq!(assign(cluster, &items, replicas, spread, &names, each), Ok(plan));

    let count = |name: &str| names.iter().filter(|nodes| nodes.contains(&name)).count();
    let step = |name: &str, count: usize| (2 * count + 1) as f64 / cluster.members[name].0;
    for &node in &active {
        let leads = names.iter().filter(|nodes| nodes[0] == node).count();
        assert!((count(node) / each..=count(node).div_ceil(each)).contains(&leads));
        let is_cheaper = |&holder: &&str| step(node, count(node)) < step(holder, count(holder) - 1);
        assert!(spread || count(node) == items.len() || !names.iter().flatten().any(is_cheaper));
    }
}
