//! The calls of a `DxHash`, other than its lookups.

use dxhash_core::{DxHash, Options, Result};
use napi::Env;
use napi::bindgen_prelude::{BigInt, Buffer, Float64Array, Uint32Array};
use napi_derive::napi;

use crate::Out;
use crate::errors::attempt;
use crate::instances::{Instance, with};
use crate::stage::staged;

#[napi(object)]
pub struct DxHashOptions {
    pub seed: BigInt,
    pub sequence: String,
    pub capacity: Option<u32>,
    pub layout: String,
    pub allocator: String,
}

impl DxHashOptions {
    fn parse(&self) -> Result<Options> {
        let mut options = Options::default().seed(self.seed.get_u64().1).sequence(self.sequence.parse()?);
        options.capacity = self.capacity;
        Ok(options.layout(self.layout.parse()?).allocator(self.allocator.parse()?))
    }
}

fn create(env: &Env, make: impl FnOnce() -> Result<DxHash>) -> napi::Result<u32> {
    attempt(env, || make().map(|dx| with(|instances| instances.insert(Instance::DxHash(dx.into())))))
}

fn call<T>(env: &Env, number: u32, body: impl FnOnce(&mut DxHash) -> Result<T>) -> napi::Result<T> {
    attempt(env, || with(|instances| body(instances.dxhash_mut(number))))
}

#[napi(catch_unwind)]
pub fn dxhash_new(env: &Env, nodes: u32, options: DxHashOptions) -> napi::Result<u32> {
    create(env, || DxHash::with_options(nodes, options.parse()?))
}

#[napi(catch_unwind)]
pub fn dxhash_from_weights(env: &Env, weights: &[f64], options: DxHashOptions) -> napi::Result<u32> {
    create(env, || DxHash::from_weights(weights, options.parse()?))
}

#[napi(catch_unwind)]
pub fn dxhash_from_bytes(env: &Env, snapshot: &[u8]) -> napi::Result<u32> {
    create(env, || DxHash::from_bytes(snapshot))
}

#[napi(catch_unwind)]
pub fn dxhash_to_bytes(env: &Env, number: u32) -> napi::Result<Buffer> {
    call(env, number, |dx| dx.to_bytes().map(Buffer::from))
}

#[napi(catch_unwind)]
pub fn dxhash_search_length(env: &Env, number: u32) -> napi::Result<f64> {
    call(env, number, |dx| Ok(staged(env, |stage| dx.search_length(stage.keys.first()))? as f64))
}

#[napi(catch_unwind)]
pub fn dxhash_add(env: &Env, number: u32, id: Option<u32>, weight: f64) -> napi::Result<u32> {
    call(env, number, |dx| match id {
        Some(id) => dx.add_id(id, weight).map(|()| id),
        None => dx.add_weighted(weight),
    })
}

#[napi(catch_unwind)]
pub fn dxhash_remove(env: &Env, number: u32, id: u32) -> napi::Result<()> {
    call(env, number, |dx| dx.remove(id))
}

#[napi(catch_unwind)]
pub fn dxhash_set_weight(env: &Env, number: u32, id: u32, weight: f64) -> napi::Result<()> {
    call(env, number, |dx| dx.set_weight(id, weight))
}

#[napi(catch_unwind)]
pub fn dxhash_weight(env: &Env, number: u32, id: u32) -> napi::Result<f64> {
    call(env, number, |dx| dx.weight(id))
}

/// Returns IDs and weights in turn.
#[napi(catch_unwind)]
pub fn dxhash_diff(env: &Env, number: u32, after: u32) -> napi::Result<Float64Array> {
    attempt(env, || {
        let changes = with(|instances| instances.dxhash(number).diff(instances.dxhash(after)))?;
        let mut numbers = Vec::new();
        numbers.try_reserve_exact(2 * changes.len())?;
        numbers.extend(changes.into_iter().flat_map(|(id, weight)| [f64::from(id), weight]));
        Ok(numbers.into())
    })
}

#[napi(catch_unwind)]
pub fn dxhash_apply(env: &Env, number: u32, ids: &[u32], weights: &[f64]) -> napi::Result<()> {
    call(env, number, |dx| dx.apply(ids.iter().copied().zip(weights.iter().copied())))
}

#[napi(catch_unwind)]
pub fn dxhash_scale(env: &Env, number: u32) -> napi::Result<()> {
    call(env, number, DxHash::scale)
}

/// Returns old and new IDs in turn.
#[napi(catch_unwind)]
pub fn dxhash_shrink(env: &Env, number: u32, fully: bool) -> napi::Result<Uint32Array> {
    call(env, number, |dx| {
        let pairs = if fully { dx.compact() } else { dx.shrink() }?;
        // This reuses the memory of the pairs.
        Ok(pairs.into_iter().map(<[u32; 2]>::from).collect::<Vec<_>>().into_flattened().into())
    })
}

/// Fills `out` with the active IDs.
#[napi(catch_unwind)]
pub fn dxhash_ids(number: u32, out: Out<u32>) {
    with(|instances| {
        for (place, id) in out.iter_mut().zip(instances.dxhash(number).ids()) {
            *place = id;
        }
    });
}

#[napi(catch_unwind)]
pub fn dxhash_contains(number: u32, id: u32) -> bool {
    with(|instances| instances.dxhash(number).contains(id))
}

#[napi(object)]
pub struct DxHashFacts {
    pub options: DxHashOptions,
    pub memory_bytes: f64,
    pub expected_search_length: f64,
}

#[napi(catch_unwind)]
pub fn dxhash_facts(number: u32) -> DxHashFacts {
    with(|instances| {
        let dx = instances.dxhash(number);
        let options = DxHashOptions {
            seed: dx.seed().into(),
            sequence: dx.sequence().to_string(),
            capacity: Some(dx.capacity()),
            layout: dx.layout().to_string(),
            allocator: dx.allocator().to_string(),
        };
        DxHashFacts {
            options,
            memory_bytes: dx.memory_bytes() as f64,
            expected_search_length: dx.expected_search_length(),
        }
    })
}
