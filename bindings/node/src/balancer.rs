//! Bounded loads: the calls of a `Balancer`, and `lookupBounded`.

use std::cell::RefCell;

use dxhash_core::{BalancerOptions, Key, Loads, Result};
use napi::Env;
use napi::bindgen_prelude::BigInt;
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, with};
use crate::stage::{Keys, staged};

#[napi(object)]
pub struct LoadsOptions {
    pub factor: f64,
    pub min_load: BigInt,
    pub max_load: Option<BigInt>,
}

impl From<LoadsOptions> for BalancerOptions {
    fn from(given: LoadsOptions) -> Self {
        let mut options = Self::default().factor(given.factor).min_load(given.min_load.get_u64().1);
        options.max_load = given.max_load.map(|load| load.get_u64().1);
        options
    }
}

#[napi(catch_unwind)]
pub fn cluster_index_of(env: &Env, number: u32, name: String) -> napi::Result<u32> {
    attempt(env, || with(|instances| instances.cluster(number).index_of(&name)))
}

#[napi(catch_unwind)]
pub fn cluster_lookup_bounded(
    env: &Env,
    number: u32,
    loads: &[f64],
    given: LoadsOptions,
    exclude: Vec<String>,
) -> napi::Result<u32> {
    let exclude: Vec<&str> = exclude.iter().map(String::as_str).collect();
    let pick = |key: Key<'_>| {
        with(|instances| Ok(instances.cluster(number).lookup_bounded(key, loads, given.into(), &exclude)?.index()))
    };
    attempt(env, || staged(env, |stage| pick(stage.keys.first())))
}

#[napi(catch_unwind)]
pub fn loads_new(env: &Env, given: LoadsOptions) -> napi::Result<u32> {
    attempt(env, || {
        let loads = RefCell::new(Loads::new(given.into())?);
        Ok(with(|instances| instances.insert(Instance::Loads(loads.into()))))
    })
}

fn acquire(number: u32, cluster: u32, key: Key<'_>, exclude: &[&str]) -> Result<u32> {
    with(|instances| {
        Ok(instances.loads(number).borrow_mut().acquire(instances.cluster(cluster), key, exclude)?.index())
    })
}

/// The excluded names follow the key on the stage.
pub(crate) fn acquire_staged(number: u32, cluster: u32, keys: Keys<'_>, excluded: u32) -> Result<u32> {
    if excluded == 0 {
        return acquire(number, cluster, keys.first(), &[]);
    }
    acquire(number, cluster, keys.first(), &Vec::from_iter(keys.take(1 + excluded as usize).skip(1).map(staged_name)))
}

/// For more names than the stage holds.
#[napi(catch_unwind)]
pub fn acquire_excluding(env: &Env, number: u32, cluster: u32, exclude: Vec<String>) -> napi::Result<u32> {
    let exclude: Vec<&str> = exclude.iter().map(String::as_str).collect();
    attempt(env, || staged(env, |stage| acquire(number, cluster, stage.keys.first(), &exclude)))
}

fn staged_name(name: Key<'_>) -> &str {
    let Key::Bytes(name) = name else { panic!("a name is staged as bytes") };
    str::from_utf8(name).expect("JavaScript encoded the name")
}

pub(crate) fn release(number: u32, name: Key<'_>) -> Result<()> {
    with(|instances| instances.loads(number).borrow_mut().release(staged_name(name)))
}

#[napi(catch_unwind)]
pub fn load(number: u32, name: String) -> f64 {
    with(|instances| instances.loads(number).borrow().load(&name) as f64)
}
