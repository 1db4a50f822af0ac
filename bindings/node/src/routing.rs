//! Lookups, which are the same for both classes: a `DxHash` answers with IDs, and a cluster with
//! the indexes of its nodes, for which JavaScript keeps the names.

use dxhash_core::{Key, Result};
use napi::Env;
use napi::bindgen_prelude::BigInt;
use napi_derive::napi;

use crate::Out;
use crate::errors::attempt;
use crate::instances::{Instance, WRONG_CLASS, either, with};
use crate::stage::staged;

fn lookup_digests(instance: &Instance, digests: &[u64], out: &mut [u32]) -> Result<()> {
    either!(instance, dx => dx.lookup_many_u64(digests, out), cluster => cluster.lookup_indexes(digests, out))
}

fn lookup_keys<'k>(number: u32, keys: impl Iterator<Item = Key<'k>>, mut out: &mut [u32]) -> Result<()> {
    with(|instances| {
        let instance = instances.get(number);
        either!(instance, router => router.digester()).in_blocks(keys, |digests| {
            lookup_digests(instance, digests, out.split_off_mut(..digests.len()).expect("an answer for each key"))
        })
    })
}

#[inline(always)]
pub(crate) fn lookup(number: u32, key: Key<'_>) -> Result<u32> {
    with(|instances| either!(instances.get(number), dx => dx.lookup(key), cluster => cluster.lookup_index(key)))
}

pub(crate) fn replicas(number: u32, key: Key<'_>, out: &mut [u32], spread_zones: bool) -> Result<u32> {
    let found = with(|instances| match instances.get(number) {
        Instance::Cluster(cluster) if spread_zones => cluster.replicas_spread_zones_into(key, out),
        instance => either!(instance, router => router.replicas_into(key, out)),
    });
    Ok(found? as u32)
}

#[napi(catch_unwind)]
pub fn replicas_into(env: &Env, number: u32, out: Out<u32>, spread_zones: bool) -> napi::Result<u32> {
    attempt(env, || staged(env, |stage| replicas(number, stage.keys.first(), out, spread_zones)))
}

#[napi(catch_unwind)]
pub fn digest(number: u32, key: &[u8]) -> BigInt {
    let digester = with(|instances| match instances.get(number) {
        Instance::Plan(plan) => plan.digester(),
        instance => either!(instance, router => router.digester()),
    });
    digester.digest(key).into()
}

#[napi(catch_unwind)]
pub fn lookup_block(env: &Env, number: u32, count: u32) -> napi::Result<()> {
    attempt(env, || staged(env, |stage| lookup_keys(number, stage.keys.take(count as usize), stage.answers)))
}

#[napi(catch_unwind)]
pub fn lookup_wide(env: &Env, number: u32, keys: &[u64], out: Out<u32>) -> napi::Result<()> {
    attempt(env, || with(|instances| lookup_digests(instances.get(number), keys, out)))
}

#[napi(catch_unwind)]
pub fn lookup_narrow(env: &Env, number: u32, keys: &[u32], out: Out<u32>) -> napi::Result<()> {
    attempt(env, || lookup_keys(number, keys.iter().map(|&key| key.into()), out))
}
