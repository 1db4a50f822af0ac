//! The instances of this thread, which JavaScript names by number. Unwrapping an object on each
//! call would cost more than a lookup does.

use std::cell::RefCell;

use dxhash_core::{Cluster, DxHash, Loads, Plan, TryClone};
use napi::Env;
use napi::bindgen_prelude::{BigInt, External};
use napi_derive::napi;

use crate::errors::attempt;

pub(crate) enum Instance {
    DxHash(Box<DxHash>),
    Cluster(Box<Cluster>),
    Loads(Box<RefCell<Loads>>),
    Plan(Box<Plan>),
    /// Holds the next vacant number.
    Vacant(Option<u32>),
}

#[derive(Default)]
pub(crate) struct Instances {
    all: Vec<Instance>,
    vacant: Option<u32>,
}

thread_local!(static INSTANCES: RefCell<Instances> = RefCell::default());

/// No JavaScript may run within `body`.
#[inline(always)]
pub(crate) fn with<T>(body: impl FnOnce(&mut Instances) -> T) -> T {
    INSTANCES.with_borrow_mut(body)
}

macro_rules! accessors {
    ($($variant:ident: $type:ty => $get:ident $(, $get_mut:ident)?;)+) => {$(
        pub fn $get(&self, number: u32) -> &$type {
            let Instance::$variant(instance) = self.get(number) else { panic!("{WRONG_CLASS}") };
            instance
        }
        $(pub fn $get_mut(&mut self, number: u32) -> &mut $type {
            let Instance::$variant(instance) = &mut self.all[number as usize] else { panic!("{WRONG_CLASS}") };
            instance
        })?
    )+};
}

pub(crate) const WRONG_CLASS: &str = "the number is not of an instance of this class";

impl Instances {
    accessors! {
        DxHash: DxHash => dxhash, dxhash_mut;
        Cluster: Cluster => cluster, cluster_mut;
        Loads: RefCell<Loads> => loads;
        Plan: Plan => plan;
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &Instance {
        &self.all[number as usize]
    }

    /// A cluster to change, and another to read.
    pub fn two_clusters(&mut self, number: u32, other: u32) -> (&mut Cluster, &Cluster) {
        match self.all.get_disjoint_mut([number as usize, other as usize]) {
            Ok([Instance::Cluster(cluster), Instance::Cluster(other)]) => (cluster, other),
            _ => panic!("{WRONG_CLASS}"),
        }
    }

    /// JavaScript must then call `own`.
    pub fn insert(&mut self, instance: Instance) -> u32 {
        let Some(number) = self.vacant else {
            self.all.push(instance);
            return self.all.len() as u32 - 1;
        };
        if let Instance::Vacant(next) = std::mem::replace(&mut self.all[number as usize], instance) {
            self.vacant = next;
        }
        number
    }
}

/// Evaluates an expression for a `DxHash` or one for a cluster, which may be the same.
macro_rules! either {
    ($instance:expr, $router:ident => $both:expr) => {
        either!($instance, $router => $both, $router => $both)
    };
    ($instance:expr, $dx:ident => $for_dx:expr, $cluster:ident => $for_cluster:expr) => {
        match $instance {
            Instance::DxHash($dx) => $for_dx,
            Instance::Cluster($cluster) => $for_cluster,
            _ => panic!("{WRONG_CLASS}"),
        }
    };
}
pub(crate) use either;

#[napi(catch_unwind)]
pub fn copy(env: &Env, number: u32) -> napi::Result<u32> {
    attempt(env, || {
        with(|instances| {
            let copy = either!(
                instances.get(number),
                dx => Instance::DxHash(DxHash::try_clone(dx)?.into()),
                cluster => Instance::Cluster(Cluster::try_clone(cluster)?.into())
            );
            Ok(instances.insert(copy))
        })
    })
}

#[napi(catch_unwind)]
pub fn size(number: u32) -> u32 {
    with(|instances| match instances.get(number) {
        Instance::Plan(plan) => plan.len(),
        instance => either!(instance, router => router.len()),
    }) as u32
}

#[napi(catch_unwind)]
pub fn fingerprint(number: u32) -> BigInt {
    with(|instances| either!(instances.get(number), router => router.fingerprint())).into()
}

#[napi(catch_unwind)]
pub fn equals(number: u32, other: u32) -> bool {
    with(|instances| match instances.get(number) {
        Instance::Plan(plan) => **plan == *instances.plan(other),
        instance => either!(
            instance,
            dx => **dx == *instances.dxhash(other),
            cluster => **cluster == *instances.cluster(other)
        ),
    })
}

/// Frees an instance when JavaScript has collected this.
pub struct Owner(u32);

impl Drop for Owner {
    fn drop(&mut self) {
        // At exit the table may have gone first.
        let _ = INSTANCES.try_with(|instances| {
            let instances = &mut *instances.borrow_mut();
            instances.all[self.0 as usize] = Instance::Vacant(instances.vacant.replace(self.0));
        });
    }
}

#[napi(catch_unwind)]
pub fn own(number: u32) -> External<Owner> {
    // The garbage collector hurries for memory that it knows of.
    let bytes = with(|instances| match instances.get(number) {
        Instance::Loads(_) => size_of::<Loads>(),
        Instance::Plan(plan) => plan.memory_bytes(),
        instance => either!(instance, router => router.memory_bytes()),
    });
    External::new_with_size_hint(Owner(number), bytes)
}
