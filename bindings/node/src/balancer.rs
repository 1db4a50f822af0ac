//! The calls of a `Balancer`.

use std::cell::RefCell;

use dxhash_core::{BalancerOptions, Key, Loads, Result};
use napi::Env;
use napi::bindgen_prelude::BigInt;
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, with};
use crate::stage::staged;

#[napi(object)]
pub struct LoadsOptions {
    pub factor: f64,
    pub min_load: BigInt,
    pub max_load: Option<BigInt>,
}

#[napi(catch_unwind)]
pub fn loads_new(env: &Env, given: LoadsOptions) -> napi::Result<u32> {
    attempt(env, || {
        let mut options = BalancerOptions::default().factor(given.factor).min_load(given.min_load.get_u64().1);
        options.max_load = given.max_load.map(|load| load.get_u64().1);
        let loads = RefCell::new(Loads::new(options)?);
        Ok(with(|instances| instances.insert(Instance::Loads(loads.into()))))
    })
}

pub(crate) fn acquire(number: u32, cluster: u32, key: Key<'_>, exclude: &[&str]) -> Result<u32> {
    with(|instances| {
        Ok(instances.loads(number).borrow_mut().acquire(instances.cluster(cluster), key, exclude)?.index())
    })
}

#[napi(catch_unwind)]
pub fn acquire_excluding(env: &Env, number: u32, cluster: u32, exclude: Vec<String>) -> napi::Result<u32> {
    let exclude: Vec<&str> = exclude.iter().map(String::as_str).collect();
    attempt(env, || staged(env, |stage| acquire(number, cluster, stage.keys.first(), &exclude)))
}

pub(crate) fn release(number: u32, name: Key<'_>) -> Result<()> {
    let Key::Bytes(name) = name else { panic!("a name is staged as bytes") };
    let name = str::from_utf8(name).expect("JavaScript encoded the name");
    with(|instances| instances.loads(number).borrow_mut().release(name))
}

#[napi(catch_unwind)]
pub fn load(number: u32, name: String) -> f64 {
    with(|instances| instances.loads(number).borrow().load(&name) as f64)
}
