//! The calls of a `Plan`. node/backend.d.ts describes what crosses.

use dxhash_core::{Item, Key, Node, Plan, PlanOptions, Result};
use napi::Env;
use napi::bindgen_prelude::{BigInt, Either, Either3, Float64Array, Uint8Array, Uint32Array};
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, Instances, with};
use crate::stage::staged;

type ItemIn = Either<BigInt, Uint8Array>;
type ItemOut = Either3<BigInt, String, Uint8Array>;

fn item_in(item: &ItemIn) -> Item<'_> {
    match item {
        Either::A(integer) => match integer.get_u64() {
            (true, magnitude, _) => (magnitude as i64).wrapping_neg().into(),
            (false, magnitude, _) => magnitude.into(),
        },
        Either::B(bytes) => bytes.as_ref().into(),
    }
}

fn item_out(item: Item<'_>) -> ItemOut {
    match (item.key(), item.text()) {
        (_, Some(text)) => Either3::B(text.into()),
        (Key::Bytes(bytes), None) => Either3::C(bytes.to_vec().into()),
        (Key::Integer(_), None) => Either3::A(item.integer().unwrap_or_default().into()),
    }
}

/// Reads `PackedLists`.
pub(crate) fn lists<'a>(
    names: &'a [String],
    mut numbers: &'a [u32],
    lengths: &'a [u32],
) -> impl Iterator<Item = impl Iterator<Item = &'a String>> {
    let lists = lengths.iter().map(move |&len| numbers.split_off(..len as usize).expect("the lengths add up"));
    lists.map(|list| list.iter().map(|&name| &names[name as usize]))
}

#[napi(object, object_to_js = false)]
pub struct PackedRows {
    pub items: Vec<ItemIn>,
    pub names: Vec<String>,
    pub numbers: Uint32Array,
    pub lengths: Uint32Array,
}

impl PackedRows {
    fn unpack(&self) -> impl Iterator<Item = (Item<'_>, impl Iterator<Item = &String>)> {
        self.items.iter().map(item_in).zip(lists(&self.names, &self.numbers, &self.lengths))
    }
}

#[napi(object, object_to_js = false)]
pub struct PackedSizes {
    pub items: Vec<ItemIn>,
    pub sizes: Float64Array,
}

#[napi(object, object_to_js = false)]
pub struct PackedOptions {
    pub shards: Option<u32>,
    pub items: Option<Vec<ItemIn>>,
    pub replicas: Option<u32>,
    pub spread_zones: Option<bool>,
    pub sizes: Option<PackedSizes>,
    pub clears_sizes: bool,
    pub pins: Option<PackedRows>,
    pub tolerance: Option<f64>,
}

impl PackedOptions {
    fn unpack(&self) -> PlanOptions<'_> {
        let mut options = PlanOptions::default();
        if self.clears_sizes {
            options = options.no_sizes();
        }
        if let Some(shards) = self.shards {
            options = options.shards(shards);
        }
        if let Some(replicas) = self.replicas {
            options = options.replicas(replicas);
        }
        if let Some(spread_zones) = self.spread_zones {
            options = options.spread_zones(spread_zones);
        }
        if let Some(tolerance) = self.tolerance {
            options = options.tolerance(tolerance);
        }
        if let Some(items) = &self.items {
            options = options.items(items.iter().map(item_in));
        }
        if let Some(given) = &self.sizes {
            options = options.sizes(given.items.iter().map(item_in).zip(given.sizes.iter().copied()));
        }
        if let Some(pins) = &self.pins {
            options = options.pins(pins.unpack());
        }
        options
    }
}

fn create(env: &Env, make: impl FnOnce(&Instances) -> Result<Plan>) -> napi::Result<u32> {
    attempt(env, || with(|all| make(all).map(|plan| all.insert(Instance::Plan(plan.into())))))
}

fn call<T>(env: &Env, number: u32, body: impl FnOnce(&Plan) -> Result<T>) -> napi::Result<T> {
    attempt(env, || with(|all| body(all.plan(number))))
}

#[napi(catch_unwind)]
pub fn plan_most_items() -> u32 {
    Plan::MAX_ITEMS as u32
}

#[napi(catch_unwind)]
pub fn plan_new(env: &Env, cluster: u32, options: PackedOptions) -> napi::Result<u32> {
    create(env, |all| Plan::new(all.cluster(cluster), &options.unpack()))
}

#[napi(catch_unwind)]
pub fn plan_adopt(env: &Env, cluster: u32, rows: PackedRows, options: PackedOptions) -> napi::Result<u32> {
    create(env, |all| Plan::adopt(all.cluster(cluster), rows.unpack(), &options.unpack()))
}

#[napi(catch_unwind)]
pub fn plan_rebalance(env: &Env, number: u32, cluster: u32, options: PackedOptions) -> napi::Result<u32> {
    create(env, |all| all.plan(number).rebalance(all.cluster(cluster), &options.unpack()))
}

#[napi(catch_unwind)]
pub fn plan_with_item(
    env: &Env,
    number: u32,
    item: ItemIn,
    cluster: u32,
    size: Option<f64>,
    pin: Option<Vec<String>>,
) -> napi::Result<u32> {
    let names = pin.as_ref().map(|names| Vec::from_iter(names.iter().map(String::as_str)));
    create(env, |all| all.plan(number).with_item(item_in(&item), all.cluster(cluster), size, names.as_deref()))
}

#[napi(catch_unwind)]
pub fn plan_without_item(env: &Env, number: u32, item: ItemIn) -> napi::Result<u32> {
    create(env, |all| all.plan(number).without_item(item_in(&item)))
}

#[napi(catch_unwind)]
pub fn plan_with_items_of(env: &Env, number: u32, other: u32) -> napi::Result<u32> {
    create(env, |all| all.plan(number).with_items_of(all.plan(other)))
}

#[napi(catch_unwind)]
pub fn plan_split(env: &Env, number: u32, factor: u32) -> napi::Result<u32> {
    create(env, |all| all.plan(number).split(factor))
}

#[napi(catch_unwind)]
pub fn plan_from_json(env: &Env, json: &[u8]) -> napi::Result<u32> {
    create(env, |_| Plan::from_json(json))
}

#[napi(catch_unwind)]
pub fn plan_to_json(env: &Env, number: u32) -> napi::Result<String> {
    call(env, number, Plan::to_json)
}

#[napi(catch_unwind)]
pub fn plan_fingerprint(env: &Env, number: u32) -> napi::Result<BigInt> {
    call(env, number, Plan::fingerprint).map(BigInt::from)
}

#[napi(object, use_nullable = true)]
pub struct PlanFacts {
    pub shards: Option<u32>,
    pub replicas: u32,
    pub spread_zones: bool,
    pub tolerance: f64,
    pub seed: BigInt,
    pub hash_tags: bool,
}

#[napi(catch_unwind)]
pub fn plan_facts(number: u32) -> Option<PlanFacts> {
    with(|all| {
        let plan = all.plan(number);
        Some(PlanFacts {
            shards: plan.shards(),
            replicas: plan.replicas()?,
            spread_zones: plan.spread_zones()?,
            tolerance: plan.tolerance()?,
            seed: plan.seed()?.into(),
            hash_tags: plan.hash_tags()?,
        })
    })
}

#[inline(always)]
pub(crate) fn route(number: u32, key: Key<'_>) -> Result<u32> {
    with(|all| Ok(all.plan(number).route(key)?.position() as u32))
}

#[napi(catch_unwind)]
pub fn plan_position(env: &Env, number: u32) -> napi::Result<u32> {
    call(env, number, |plan| staged(env, |stage| Ok(plan.roles(stage.keys.first())?.position() as u32)))
}

#[napi(object, object_from_js = false)]
pub struct RowFacts {
    pub item: ItemOut,
    pub size: Option<f64>,
    pub lists: Vec<Vec<u32>>,
}

#[napi(catch_unwind)]
pub fn plan_row(number: u32, position: u32) -> RowFacts {
    with(|all| {
        let row = all.plan(number).row_at(position as usize).expect("the plan gave this position");
        let lists = [row.serving(), row.joining(), row.leaving(), row.stale(), row.pin()];
        RowFacts { item: item_out(row.item()), size: row.size(), lists: lists.map(|list| list.indexes().into()).into() }
    })
}

#[napi(catch_unwind)]
pub fn plan_name_at(env: &Env, number: u32, index: u32) -> napi::Result<String> {
    call(env, number, |plan| plan.name_at(index).map(String::from))
}

#[napi(object, object_from_js = false)]
pub struct MoveFacts {
    pub item: ItemOut,
    pub added: Vec<String>,
    pub dropped: Vec<String>,
    pub leader: Option<String>,
}

#[napi(catch_unwind)]
pub fn plan_moves(env: &Env, number: u32, target: u32) -> napi::Result<Vec<MoveFacts>> {
    let owned = |names: Vec<&str>| names.into_iter().map(String::from).collect();
    attempt(env, || {
        with(|all| {
            let moves = all.plan(number).moves(all.plan(target))?.into_iter().map(|one| MoveFacts {
                item: item_out(one.item),
                added: owned(one.added),
                dropped: owned(one.dropped),
                leader: one.leader.map(String::from),
            });
            Ok(moves.collect())
        })
    })
}

#[napi(object, object_from_js = false)]
pub struct StepFacts {
    pub plan: u32,
    pub drops: Uint32Array,
    pub copies: Uint32Array,
}

#[napi(catch_unwind)]
pub fn plan_step(env: &Env, number: u32, target: u32, cluster: u32, per_node: u32) -> napi::Result<Option<StepFacts>> {
    attempt(env, || {
        with(|all| {
            let target = all.plan(target);
            let Some(step) = all.plan(number).step(target, all.cluster(cluster), per_node)? else { return Ok(None) };
            let pack = |tasks: &mut dyn ExactSizeIterator<Item = (Item<'_>, &Node, &Node)>| -> Result<Uint32Array> {
                let mut packed = Vec::new();
                packed.try_reserve_exact(3 * tasks.len())?;
                for (item, source, node) in tasks {
                    packed.extend([target.roles(item)?.position() as u32, source.index(), node.index()]);
                }
                Ok(packed.into())
            };
            let drops = pack(&mut step.drops.into_iter().map(|(item, node)| (item, node, node)))?;
            let copies = pack(&mut step.copies.into_iter())?;
            Ok(Some(StepFacts { plan: all.insert(Instance::Plan(step.plan.into())), drops, copies }))
        })
    })
}
