//! The calls of a `Cluster`, other than its lookups. Nodes go out as their indexes.

use std::borrow::Cow;

use dxhash_core::internal::{NONE, collect};
use dxhash_core::{Cluster, ClusterOptions, Node, NodeSpec, Result, TryClone};
use napi::Env;
use napi::bindgen_prelude::{BigInt, Float64Array};
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, with};
use crate::stage;

#[napi(object)]
pub struct ClusterFacts {
    pub placement: String,
    pub seed: BigInt,
    pub hash_tags: bool,
}

/// Reads nodes that node/nodes.js packed: `lengths` has those of each node's name, zone and
/// address in `texts`, or `NONE` for one that is absent.
fn unpack<'a>(texts: &'a [u8], lengths: &'a [u32], weights: &'a [f64]) -> impl Iterator<Item = NodeSpec<'a>> {
    let mut rest = str::from_utf8(texts).expect("JavaScript encoded the texts");
    lengths.as_chunks::<3>().0.iter().zip(weights).map(move |(lengths, &weight)| {
        let [name, zone, address] = lengths.map(|length| {
            let text;
            (text, rest) = rest.split_at_checked((length != NONE).then_some(length as usize)?)?;
            Some(Cow::from(text))
        });
        let mut spec = NodeSpec::new(name.unwrap_or_default()).weight(weight);
        (spec.zone, spec.address) = (zone, address);
        spec
    })
}

fn create(env: &Env, make: impl FnOnce() -> Result<Cluster>) -> napi::Result<u32> {
    attempt(env, || make().and_then(|cluster| with(|instances| instances.insert(Instance::Cluster(cluster.into())))))
}

fn call<T>(env: &Env, number: u32, body: impl FnOnce(&mut Cluster) -> Result<T>) -> napi::Result<T> {
    attempt(env, || with(|instances| body(instances.cluster_mut(number))))
}

fn indexes(nodes: Vec<&Node>) -> Result<Vec<u32>> {
    collect(nodes.into_iter().map(Node::index))
}

#[napi(catch_unwind)]
pub fn cluster_new(
    env: &Env,
    texts: &[u8],
    lengths: &[u32],
    weights: &[f64],
    facts: ClusterFacts,
) -> napi::Result<u32> {
    create(env, || {
        let options = ClusterOptions::default().seed(facts.seed.get_u64().1).hash_tags(facts.hash_tags);
        Cluster::with_options(unpack(texts, lengths, weights), options.placement(facts.placement.parse()?))
    })
}

#[napi(catch_unwind)]
pub fn cluster_from_json(env: &Env, json: &[u8]) -> napi::Result<u32> {
    create(env, || Cluster::from_json(json))
}

#[napi(catch_unwind)]
pub fn cluster_copy(env: &Env, number: u32) -> napi::Result<u32> {
    create(env, || with(|instances| instances.cluster(number).try_clone()))
}

#[napi(catch_unwind)]
pub fn cluster_to_json(env: &Env, number: u32) -> napi::Result<String> {
    call(env, number, |cluster| cluster.to_json())
}

#[napi(catch_unwind)]
pub fn cluster_name_at(env: &Env, number: u32, index: u32) -> napi::Result<String> {
    call(env, number, |cluster| Ok(cluster.node_at(index)?.name().to_owned()))
}

#[napi(catch_unwind)]
pub fn cluster_replicas(
    env: &Env,
    number: u32,
    stage: &[u8],
    count: u32,
    spread_zones: bool,
) -> napi::Result<Vec<u32>> {
    call(env, number, |cluster| {
        indexes(cluster.replica_nodes(cluster.digester().digest(stage::key(stage)), count as usize, spread_zones)?)
    })
}

/// Returns the position of a key, its node here and its node there, in turn.
#[napi(catch_unwind)]
pub fn cluster_moves(env: &Env, number: u32, other: u32, here: &[u64], there: &[u64]) -> napi::Result<Vec<u32>> {
    attempt(env, || {
        with(|instances| {
            let digests = here.iter().copied().zip(there.iter().copied());
            let moves = instances.cluster(number).moves_of_digests(instances.cluster(other), digests)?;
            collect(moves.iter().flat_map(|moved| [moved.position as u32, moved.from.index(), moved.to.index()]))
        })
    })
}

#[napi(catch_unwind)]
pub fn cluster_add(env: &Env, number: u32, texts: &[u8], lengths: &[u32], weights: &[f64]) -> napi::Result<()> {
    call(env, number, |cluster| cluster.add(unpack(texts, lengths, weights).next().expect("one node")))
}

/// Returns the index that the node had.
#[napi(catch_unwind)]
pub fn cluster_remove(env: &Env, number: u32, name: String) -> napi::Result<u32> {
    call(env, number, |cluster| {
        let index = cluster.node(&name)?.index();
        cluster.remove(&name).map(|()| index)
    })
}

#[napi(catch_unwind)]
pub fn cluster_set_weight(env: &Env, number: u32, name: String, weight: f64) -> napi::Result<()> {
    call(env, number, |cluster| cluster.set_weight(&name, weight))
}

#[napi(catch_unwind)]
pub fn cluster_set_address(env: &Env, number: u32, texts: &[u8], lengths: &[u32], weights: &[f64]) -> napi::Result<()> {
    let spec = unpack(texts, lengths, weights).next().expect("one node");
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
pub fn cluster_sync(env: &Env, number: u32, texts: &[u8], lengths: &[u32], weights: &[f64]) -> napi::Result<Changes> {
    let changes = call(env, number, |cluster| cluster.sync(unpack(texts, lengths, weights)))?;
    Ok(Changes { added: changes.added, removed: changes.removed, changed: changes.changed })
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
        let (zone, address) = (node.zone().map(String::from), node.address().map(String::from));
        Ok(NodeFacts { name, weight: node.weight(), zone, address, down: node.is_down() })
    })
}

#[napi(catch_unwind)]
pub fn cluster_nodes(env: &Env, number: u32) -> napi::Result<Vec<u32>> {
    call(env, number, |cluster| indexes(cluster.nodes()?))
}

/// Returns a node and its share, in turn.
#[napi(catch_unwind)]
pub fn cluster_shares(env: &Env, number: u32) -> napi::Result<Float64Array> {
    call(env, number, |cluster| {
        let shares = cluster.node_shares()?.flat_map(|(node, share)| [node.index().into(), share]);
        Ok(collect(shares)?.into())
    })
}

#[napi(catch_unwind)]
pub fn cluster_contains(number: u32, name: String) -> bool {
    with(|instances| instances.cluster(number).contains(&name))
}

#[napi(catch_unwind)]
pub fn cluster_len(number: u32) -> u32 {
    with(|instances| instances.cluster(number).len() as u32)
}

#[napi(catch_unwind)]
pub fn cluster_facts(number: u32) -> ClusterFacts {
    with(|instances| {
        let cluster = instances.cluster(number);
        ClusterFacts {
            placement: cluster.placement().to_string(),
            seed: cluster.seed().into(),
            hash_tags: cluster.hash_tags(),
        }
    })
}

#[napi(catch_unwind)]
pub fn cluster_fingerprint(number: u32) -> BigInt {
    with(|instances| instances.cluster(number).fingerprint()).into()
}

#[napi(catch_unwind)]
pub fn cluster_equals(number: u32, other: u32) -> bool {
    with(|instances| instances.cluster(number) == instances.cluster(other))
}
