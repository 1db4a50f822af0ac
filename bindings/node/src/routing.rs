//! Lookups, which are the same for both classes: a `DxHash` answers with IDs, and a cluster with
//! the indexes of its nodes, for which JavaScript keeps the names.

use std::panic::catch_unwind;
use std::ptr;

use dxhash_core::internal::for_each_block;
use dxhash_core::{Key, Result};
use napi::bindgen_prelude::{BigInt, Object};
use napi::{Env, check_status, sys};
use napi_derive::napi;

use crate::Out;
use crate::errors::{attempt, throw};
use crate::instances::{Instance, WRONG_CLASS, with};
use crate::stage::{self, STAGE_BYTES};

impl Instance {
    #[inline(always)]
    fn lookup(&self, key: Key<'_>) -> Result<u32> {
        match self {
            Self::DxHash(dx) => dx.lookup(key),
            Self::Cluster(cluster) => cluster.lookup_node(key).map(dxhash_core::Node::index),
            _ => panic!("{WRONG_CLASS}"),
        }
    }

    fn lookup_digests(&self, digests: &[u64], out: &mut [u32]) -> Result<()> {
        match self {
            Self::DxHash(dx) => dx.lookup_many_u64(digests, out),
            Self::Cluster(cluster) => cluster.lookup_indexes(digests, out),
            _ => panic!("{WRONG_CLASS}"),
        }
    }
}

/// Answers the staged key in the stage. It takes and returns nothing, since each JavaScript value
/// that crosses costs about as much as the lookup.
unsafe extern "C" fn lookup_staged(env: sys::napi_env, info: sys::napi_callback_info) -> sys::napi_value {
    let mut data = ptr::null_mut();
    // SAFETY: these are the arguments that Node gave, and NULL asks for nothing.
    unsafe { sys::napi_get_cb_info(env, info, ptr::null_mut(), ptr::null_mut(), ptr::null_mut(), &mut data) };
    let answered = catch_unwind(|| {
        // SAFETY: `data` is the stage that `connect` made. It has this size, lives as long as the
        // environment, is never detached, and is left alone by JavaScript during this call.
        let stage = unsafe { data.cast::<[u8; STAGE_BYTES]>().as_mut() }.expect("the function has its data");
        let answer = with(|instances| instances.get(stage::instance(stage)).lookup(stage::key(stage)))?;
        stage::set_answer(stage, answer);
        Ok(())
    });
    match answered {
        Ok(Ok(())) => {}
        Ok(Err(error)) => drop(throw(&Env::from_raw(env), &error)),
        Err(_) => drop(Env::from_raw(env).throw_error("a lookup panicked", Some("ERR_DXHASH_INTERNAL"))),
    }
    ptr::null_mut()
}

/// Makes `{ stage, lookupStaged }`. The stage is JavaScript's memory, which must stay private.
#[napi(catch_unwind)]
pub fn connect(env: &Env) -> napi::Result<Object<'_>> {
    let mut connection = Object::new(env)?;
    let (mut data, mut stage, mut reference, mut function) =
        (ptr::null_mut(), ptr::null_mut(), ptr::null_mut(), ptr::null_mut());
    // SAFETY: the environment is this call's, and each result is used only if its call succeeded.
    // The reference is never deleted, so the stage outlives the function.
    unsafe {
        check_status!(sys::napi_create_arraybuffer(env.raw(), STAGE_BYTES, &mut data, &mut stage))?;
        check_status!(sys::napi_create_reference(env.raw(), stage, 1, &mut reference))?;
        check_status!(sys::napi_create_function(env.raw(), ptr::null(), 0, Some(lookup_staged), data, &mut function))?;
    }
    connection.set("stage", stage)?;
    connection.set("lookupStaged", function)?;
    Ok(connection)
}

#[napi(catch_unwind)]
pub fn digest_bytes(number: u32, key: &[u8]) -> BigInt {
    with(|instances| instances.get(number).digester().digest(key)).into()
}

/// Digests as many staged keys as `out` holds.
#[napi(catch_unwind)]
pub fn digest_staged(number: u32, stage: &[u8], out: Out<u64>) {
    let (digester, keys) = (with(|instances| instances.get(number).digester()), stage::keys(stage, out.len()));
    out.iter_mut().zip(keys).for_each(|(digest, key)| *digest = digester.digest(key));
}

#[napi(catch_unwind)]
pub fn lookup_wide(env: &Env, number: u32, keys: &[u64], out: Out<u32>) -> napi::Result<()> {
    attempt(env, || with(|instances| instances.get(number).lookup_digests(keys, out)))
}

#[napi(catch_unwind)]
pub fn lookup_narrow(env: &Env, number: u32, keys: &[u32], out: Out<u32>) -> napi::Result<()> {
    attempt(env, || {
        with(|instances| {
            let (instance, mut rest) = (instances.get(number), out);
            for_each_block(instance.digester(), keys.iter().copied(), |digests, _| {
                instance.lookup_digests(digests, rest.split_off_mut(..digests.len()).expect("an answer for each key"))
            })
        })
    })
}
