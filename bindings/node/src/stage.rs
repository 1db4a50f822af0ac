//! The arrays that JavaScript shares with this addon. node/stage.js describes them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};

use dxhash_core::{Key, Result};
use napi::bindgen_prelude::Object;
use napi::{Env, check_status, sys};
use napi_derive::napi;

use crate::errors::throw;
use crate::{Out, balancer, cluster, routing};

/// One for each environment, as its instance data.
struct Arrays {
    data: NonNull<[u8]>,
    lengths: NonNull<[i32]>,
    answers: NonNull<[u32]>,
    registers: NonNull<[u32; 3]>,
}

pub(crate) struct Stage<'a> {
    pub keys: Keys<'a>,
    pub answers: &'a mut [u32],
    registers: &'a mut [u32; 3],
}

#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    data: &'a [u8],
    lengths: &'a [i32],
}

impl<'a> Keys<'a> {
    #[inline(always)]
    pub fn take(self, count: usize) -> impl Iterator<Item = Key<'a>> {
        let mut data = self.data;
        self.lengths[..count].iter().map(move |&length| match usize::try_from(length) {
            Ok(length) => Key::Bytes(data.split_off(..length).expect("the key is on the stage")),
            Err(_) => {
                let (bytes, rest) = data.split_first_chunk().expect("the key is on the stage");
                data = rest;
                Key::Integer(u64::from_le_bytes(*bytes))
            }
        })
    }

    #[inline(always)]
    pub fn first(self) -> Key<'a> {
        self.take(1).next().expect("one key")
    }
}

/// No JavaScript may run within `body`, and it may not call this again.
#[inline(always)]
pub(crate) fn staged<T>(env: &Env, body: impl FnOnce(Stage<'_>) -> T) -> T {
    let mut arrays = ptr::null_mut();
    // SAFETY: only `connect` sets the instance data. Its arrays do not overlap, and JavaScript
    // keeps them, never detaches them, and leaves them alone during this call.
    let stage = unsafe {
        sys::napi_get_instance_data(env.raw(), &mut arrays);
        let arrays = arrays.cast::<Arrays>().as_mut().expect("the stage is connected");
        let keys = Keys { data: arrays.data.as_ref(), lengths: arrays.lengths.as_ref() };
        Stage { keys, answers: arrays.answers.as_mut(), registers: arrays.registers.as_mut() }
    };
    body(stage)
}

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

unsafe extern "C" fn free_arrays(_: sys::napi_env, arrays: *mut std::ffi::c_void, _: *mut std::ffi::c_void) {
    // SAFETY: Node calls this once, with the box that `connect` made.
    drop(unsafe { Box::from_raw(arrays.cast::<Arrays>()) });
}

/// Takes the arrays, and returns the quick calls.
#[napi(catch_unwind)]
pub fn connect<'a>(
    env: &'a Env,
    data: Out<u8>,
    lengths: Out<i32>,
    answers: Out<u32>,
    registers: Out<u32>,
) -> napi::Result<Object<'a>> {
    let registers = registers.first_chunk_mut().expect("three registers").into();
    let arrays = Box::new(Arrays { data: data.into(), lengths: lengths.into(), answers: answers.into(), registers });
    // SAFETY: the environment is this call's, and `free_arrays` takes the box back.
    check_status!(unsafe {
        sys::napi_set_instance_data(env.raw(), Box::into_raw(arrays).cast(), Some(free_arrays), ptr::null_mut())
    })?;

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
        "acquire": |keys, _, [number, cluster, _]| balancer::acquire(number, cluster, keys.first(), &[]),
        "release": |keys, _, [number, ..]| balancer::release(number, keys.first()).map(|()| 0),
        "clusterPartition": |keys, _, [number, ..]| cluster::partition(number, keys.first()),
    }
    Ok(calls)
}
