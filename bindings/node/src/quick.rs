//! The calls that are made for every key. Their arguments and results go through the stage's registers, since
//! converting values would cost more than they do.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use dxhash_core::Result;
use napi::bindgen_prelude::Object;
use napi::{Env, check_status, sys};
use napi_derive::napi;

use crate::errors::throw;
use crate::stage::{self, Keys, staged};
use crate::{Out, balancer, cluster, plan, routing};

/// Runs a call whose arguments and result are in the registers.
#[inline(always)]
fn quickly(env: sys::napi_env, call: impl FnOnce(Keys<'_>, &mut [u32], [u32; 3]) -> Result<u32>) -> sys::napi_value {
    let env = Env::from_raw(env);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        staged(&env, |stage| {
            call(stage.keys, stage.answers, *stage.registers).map(|result| stage.registers[0] = result)
        })
    }));
    match outcome {
        Ok(Ok(())) => {}
        Ok(Err(error)) => drop(throw(&env, &error)),
        Err(_) => drop(env.throw_error("a call panicked", None)),
    }
    ptr::null_mut()
}

/// Takes the arrays of the stage, and returns the quick calls.
#[napi(catch_unwind)]
pub fn connect<'a>(
    env: &'a Env,
    data: Out<u8>,
    lengths: Out<i32>,
    answers: Out<u32>,
    registers: Out<u32>,
) -> napi::Result<Object<'a>> {
    stage::keep(env, data, lengths, answers, registers)?;
    let mut calls = Object::new(env)?;
    macro_rules! quick_calls {
        ($($name:literal: $call:expr,)+) => {$({
            extern "C" fn callback(env: sys::napi_env, _: sys::napi_callback_info) -> sys::napi_value {
                quickly(env, $call)
            }
            let mut function = ptr::null_mut();
            // SAFETY: the environment is this call's, and the function is used only if it was made.
            check_status!(unsafe {
                sys::napi_create_function(env.raw(), ptr::null(), 0, Some(callback), ptr::null_mut(), &mut function)
            })?;
            calls.set($name, function)?;
        })+};
    }
    quick_calls! {
        "lookup": |keys, _, [number, ..]| routing::lookup(number, keys.first()),
        "replicas": |keys, answers, [number, count, spread_zones]| {
            routing::replicas(number, keys.first(), &mut answers[..count as usize], spread_zones != 0)
        },
        "acquire": |keys, _, [number, cluster, excluded]| balancer::acquire_staged(number, cluster, keys, excluded),
        "release": |keys, _, [number, ..]| balancer::release(number, keys.first()).map(|()| 0),
        "planRoute": |keys, _, [number, ..]| plan::route(number, keys.first()),
        "clusterPartition": |keys, _, [number, ..]| cluster::partition(number, keys.first()),
    }
    Ok(calls)
}
