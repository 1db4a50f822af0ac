//! The calls of a `Cluster`, other than its lookups. Nodes go out as their indexes.

use std::borrow::Cow;

use dxhash_core::{Cluster, ClusterOptions, Key, Node, NodePatch, NodeSpec, Result};
use napi::Env;
use napi::bindgen_prelude::{BigInt, Uint32Array};
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, with};

#[napi(object)]
pub struct ClusterFacts {
    pub placement: String,
    pub seed: BigInt,
    pub hash_tags: bool,
    pub partitions: Option<u32>,
}

/// Reads the `PackedNodes` of node/backend.d.ts.
fn unpack<'a>(
    texts: &'a [u8],
    lengths: &'a [i32],
    weights: &'a [f64],
    omitted: &'a [u8],
) -> impl Iterator<Item = NodePatch<'a>> {
    let mut rest = str::from_utf8(texts).expect("JavaScript encoded the texts");
    lengths.as_chunks::<3>().0.iter().zip(weights).zip(omitted).map(move |((lengths, &weight), &omitted)| {
        let [name, zone, address] = lengths.map(|length| {
            let text;
            (text, rest) = rest.split_at(usize::try_from(length).ok()?);
            Some(Cow::from(text))
        });
        let mut patch = NodePatch::new(name.unwrap_or_default());
        patch.weight = (omitted & 1 == 0).then_some(weight);
        patch.zone = (omitted & 2 == 0).then_some(zone);
        patch.address = (omitted & 4 == 0).then_some(address);
        patch
    })
}

fn create(env: &Env, make: impl FnOnce() -> Result<Cluster>) -> napi::Result<u32> {
    attempt(env, || make().map(|cluster| with(|instances| instances.insert(Instance::Cluster(cluster.into())))))
}

fn call<T>(env: &Env, number: u32, body: impl FnOnce(&mut Cluster) -> Result<T>) -> napi::Result<T> {
    attempt(env, || with(|instances| body(instances.cluster_mut(number))))
}

fn indexes(nodes: Vec<&Node>) -> Result<Uint32Array> {
    let mut indexes = Vec::new();
    indexes.try_reserve_exact(nodes.len())?;
    indexes.extend(nodes.into_iter().map(Node::index));
    Ok(indexes.into())
}

#[napi(catch_unwind)]
pub fn cluster_new(
    env: &Env,
    texts: &[u8],
    lengths: &[i32],
    weights: &[f64],
    omitted: &[u8],
    facts: ClusterFacts,
) -> napi::Result<u32> {
    create(env, || {
        let mut options = ClusterOptions::default().seed(facts.seed.get_u64().1).hash_tags(facts.hash_tags);
        options.partitions = facts.partitions;
        let nodes = unpack(texts, lengths, weights, omitted).map(NodeSpec::from);
        Cluster::with_options(nodes, options.placement(facts.placement.parse()?))
    })
}

#[napi(catch_unwind)]
pub fn cluster_from_json(env: &Env, json: &[u8]) -> napi::Result<u32> {
    create(env, || Cluster::from_json(json))
}

#[napi(catch_unwind)]
pub fn cluster_to_json(env: &Env, number: u32) -> napi::Result<String> {
    call(env, number, |cluster| cluster.to_json())
}

#[napi(catch_unwind)]
pub fn cluster_name_at(env: &Env, number: u32, index: u32) -> napi::Result<String> {
    call(env, number, |cluster| Ok(cluster.node_at(index)?.name().to_owned()))
}

pub(crate) fn partition(number: u32, key: Key<'_>) -> Result<u32> {
    with(|instances| instances.cluster(number).partition(key))
}

#[napi(catch_unwind)]
pub fn cluster_partition_owners(env: &Env, number: u32) -> napi::Result<Uint32Array> {
    call(env, number, |cluster| indexes(cluster.partition_owners()?))
}

#[napi(catch_unwind)]
pub fn cluster_partition_replicas(
    env: &Env,
    number: u32,
    partition: u32,
    count: u32,
    spread_zones: bool,
) -> napi::Result<Uint32Array> {
    call(env, number, |cluster| indexes(cluster.partition_replicas(partition, count as usize, spread_zones)?))
}

/// node/backend.d.ts describes the previous plan.
#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "each array crosses as an argument of its own")]
pub fn cluster_assign(
    env: &Env,
    number: u32,
    digests: &[u64],
    replicas: u32,
    spread_zones: bool,
    names: Vec<String>,
    numbers: &[u32],
    lengths: &[u32],
) -> napi::Result<Uint32Array> {
    let previous = crate::plan::lists(&names, numbers, lengths);
    call(env, number, |cluster| {
        let plan = cluster.assign_from(previous, digests.iter().copied(), replicas as usize, spread_zones)?;
        let mut flat = Vec::new();
        flat.try_reserve_exact(plan.iter().map(Vec::len).sum())?;
        flat.extend(plan.into_iter().flatten().map(Node::index));
        Ok(flat.into())
    })
}

#[napi(catch_unwind)]
pub fn cluster_add(
    env: &Env,
    number: u32,
    texts: &[u8],
    lengths: &[i32],
    weights: &[f64],
    omitted: &[u8],
) -> napi::Result<()> {
    let spec = NodeSpec::from(unpack(texts, lengths, weights, omitted).next().expect("one node"));
    call(env, number, |cluster| cluster.add(spec))
}

/// Returns the index that the node had.
#[napi(catch_unwind)]
pub fn cluster_remove(env: &Env, number: u32, name: String) -> napi::Result<u32> {
    call(env, number, |cluster| {
        let index = cluster.index_of(&name)?;
        cluster.remove(&name).map(|()| index)
    })
}

#[napi(catch_unwind)]
pub fn cluster_set_weight(env: &Env, number: u32, name: String, weight: f64) -> napi::Result<()> {
    call(env, number, |cluster| cluster.set_weight(&name, weight))
}

#[napi(catch_unwind)]
pub fn cluster_set_address(
    env: &Env,
    number: u32,
    texts: &[u8],
    lengths: &[i32],
    weights: &[f64],
    omitted: &[u8],
) -> napi::Result<()> {
    let spec = NodeSpec::from(unpack(texts, lengths, weights, omitted).next().expect("one node"));
    call(env, number, |cluster| cluster.set_address(&spec.name, spec.address.as_deref()))
}

#[napi(catch_unwind)]
pub fn cluster_mark(env: &Env, number: u32, name: String, down: bool) -> napi::Result<()> {
    call(env, number, |cluster| if down { cluster.mark_down(&name) } else { cluster.mark_up(&name) })
}

#[napi(object)]
pub struct Changes {
    pub added: Vec<String>,
    pub removed: Vec<String>,
    pub changed: Vec<String>,
}

#[napi(catch_unwind)]
pub fn cluster_sync(
    env: &Env,
    number: u32,
    texts: &[u8],
    lengths: &[i32],
    weights: &[f64],
    omitted: &[u8],
    keep: bool,
) -> napi::Result<Changes> {
    let nodes = unpack(texts, lengths, weights, omitted);
    let changes =
        call(
            env,
            number,
            |cluster| if keep { cluster.sync_keep(nodes) } else { cluster.sync(nodes.map(NodeSpec::from)) },
        )?;
    Ok(Changes { added: changes.added, removed: changes.removed, changed: changes.changed })
}

#[napi(catch_unwind)]
pub fn cluster_copy_from(env: &Env, number: u32, other: u32) -> napi::Result<()> {
    attempt(env, || {
        with(|instances| {
            let (cluster, other) = instances.two_clusters(number, other);
            cluster.copy_from(other)
        })
    })
}

#[napi(object, use_nullable = true)]
pub struct NodeFacts {
    pub name: String,
    pub weight: f64,
    pub zone: Option<String>,
    pub address: Option<String>,
    pub down: bool,
}

#[napi(catch_unwind)]
pub fn cluster_node(env: &Env, number: u32, name: String) -> napi::Result<NodeFacts> {
    call(env, number, |cluster| {
        let node = cluster.node(&name)?;
        let zone = node.zone().map(String::from);
        let address = node.address().map(String::from);
        Ok(NodeFacts { name, weight: node.weight(), zone, address, down: node.is_down() })
    })
}

#[napi(catch_unwind)]
pub fn cluster_names(env: &Env, number: u32) -> napi::Result<Vec<String>> {
    call(env, number, |cluster| Ok(cluster.nodes()?.into_iter().map(|node| node.name().to_owned()).collect()))
}

#[napi(catch_unwind)]
pub fn cluster_shares(env: &Env, number: u32) -> napi::Result<(Vec<String>, Vec<f64>)> {
    call(env, number, |cluster| Ok(cluster.shares()?.into_iter().map(|(name, share)| (name.to_owned(), share)).unzip()))
}

#[napi(catch_unwind)]
pub fn cluster_contains(number: u32, name: String) -> bool {
    with(|instances| instances.cluster(number).contains(&name))
}

#[napi(catch_unwind)]
pub fn cluster_facts(number: u32) -> ClusterFacts {
    with(|instances| {
        let cluster = instances.cluster(number);
        ClusterFacts {
            placement: cluster.placement().to_string(),
            seed: cluster.seed().into(),
            hash_tags: cluster.hash_tags(),
            partitions: cluster.partitions(),
        }
    })
}
