//! The calls of a `Balancer`.

use std::cell::RefCell;

use dxhash_core::DEFAULT_FACTOR;
use dxhash_core::internal::Loads;
use napi::Env;
use napi_derive::napi;

use crate::errors::attempt;
use crate::instances::{Instance, with};
use crate::stage;

#[napi(catch_unwind)]
pub fn balancer_new(env: &Env, factor: Option<f64>) -> napi::Result<u32> {
    attempt(env, || {
        let loads = RefCell::new(Loads::new(factor.unwrap_or(DEFAULT_FACTOR))?);
        with(|instances| instances.insert(Instance::Balancer(loads.into())))
    })
}

#[napi(catch_unwind)]
pub fn balancer_acquire(env: &Env, number: u32, cluster: u32, stage: &[u8]) -> napi::Result<u32> {
    attempt(env, || {
        with(|instances| {
            let mut loads = instances.balancer(number).borrow_mut();
            loads.acquire(instances.cluster(cluster), stage::key(stage), |node| Ok(node.index()))
        })
    })
}

#[napi(catch_unwind)]
pub fn balancer_release(env: &Env, number: u32, name: String) -> napi::Result<()> {
    attempt(env, || with(|instances| instances.balancer(number).borrow_mut().release(&name)))
}

#[napi(catch_unwind)]
pub fn balancer_load(number: u32, name: String) -> f64 {
    with(|instances| instances.balancer(number).borrow().load(&name) as f64)
}

#[napi(catch_unwind)]
pub fn balancer_factor(number: u32) -> f64 {
    with(|instances| instances.balancer(number).borrow().factor())
}
