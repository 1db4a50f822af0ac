//! The instances of this thread, which JavaScript names by number. Unwrapping an object on each
//! call would cost more than a lookup does.

use std::cell::RefCell;

use dxhash_core::internal::{Digester, Loads, push};
use dxhash_core::{Cluster, DxHash, Result};
use napi::bindgen_prelude::External;
use napi_derive::napi;

pub(crate) enum Instance {
    DxHash(Box<DxHash>),
    Cluster(Box<Cluster>),
    Balancer(Box<RefCell<Loads>>),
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
        Balancer: RefCell<Loads> => balancer;
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &Instance {
        &self.all[number as usize]
    }

    /// JavaScript must then call `own`.
    pub fn insert(&mut self, instance: Instance) -> Result<u32> {
        let Some(number) = self.vacant else {
            push(&mut self.all, instance)?;
            return Ok(self.all.len() as u32 - 1);
        };
        if let Instance::Vacant(next) = std::mem::replace(&mut self.all[number as usize], instance) {
            self.vacant = next;
        }
        Ok(number)
    }
}

impl Instance {
    pub fn digester(&self) -> Digester {
        match self {
            Self::DxHash(dx) => dx.digester(),
            Self::Cluster(cluster) => cluster.digester(),
            _ => panic!("{WRONG_CLASS}"),
        }
    }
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
        Instance::DxHash(dx) => dx.memory_bytes(),
        Instance::Cluster(cluster) => cluster.rough_memory_bytes(),
        _ => size_of::<Loads>(),
    });
    External::new_with_size_hint(Owner(number), bytes)
}
