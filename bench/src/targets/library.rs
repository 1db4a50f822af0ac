//! The functions of dxhash.h that are timed, called through the shared library as a C program calls them.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::ptr::null;

use dxhash_core::{Cluster, DEFAULT_FACTOR, DxHash};

use crate::timing::{Pass, bursts, each, parts};

type Handle = *const c_void;
/// Room for a `DxHashLease`.
type Lease = MaybeUninit<[usize; 9]>;
type LookupMany<K> = unsafe extern "C" fn(Handle, *const K, usize, *mut u32) -> u32;

/// A `DxHashKey`. Its bytes last until the program ends.
#[repr(C)]
pub struct ByteKey {
    data: *const u8,
    length: usize,
}

impl ByteKey {
    pub fn new(bytes: &'static [u8]) -> Self {
        Self { data: bytes.as_ptr(), length: bytes.len() }
    }
}

/// The library and the handles last until the program ends.
#[derive(Clone, Copy)]
pub struct Library {
    from_bytes: unsafe extern "C" fn(*const u8, usize, *mut Handle) -> u32,
    lookup_u64: unsafe extern "C" fn(Handle, u64) -> u32,
    lookup_many_u64: LookupMany<u64>,
    from_json: unsafe extern "C" fn(*const u8, usize, *mut Handle) -> u32,
    lookup_index: unsafe extern "C" fn(Handle, *const u8, usize) -> u32,
    lookup_indexes: LookupMany<ByteKey>,
    lookup_indexes_u64: LookupMany<u64>,
    share: unsafe extern "C" fn(Handle, *mut Handle) -> u32,
    balancer: unsafe extern "C" fn(Handle, f64, *mut Handle) -> u32,
    lease: unsafe extern "C" fn(Handle, *const u8, usize, *const c_void, usize, *mut Lease) -> u32,
    release: unsafe extern "C" fn(*mut Lease),
    pub kernel: &'static str,
}

fn in_bursts<K>(lookup_many: LookupMany<K>, handle: Handle, keys: &[K], len: usize) -> Pass<'_> {
    bursts(keys, len, move |keys, out| {
        // SAFETY: the handle is of the function's type, and both arrays have this length.
        assert_eq!(unsafe { lookup_many(handle, keys.as_ptr(), keys.len(), out.as_mut_ptr()) }, 0);
    })
}

impl Library {
    pub fn load(path: &str) -> Self {
        // SAFETY: the path is that of libdxhash, and the types are those of its header.
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path).expect("the shared library")));
            let kernel = library.get::<extern "C" fn() -> *const c_char>("dxhash_kernel").unwrap();
            Self {
                from_bytes: *library.get("dxhash_from_bytes").unwrap(),
                lookup_u64: *library.get("dxhash_lookup_u64").unwrap(),
                lookup_many_u64: *library.get("dxhash_lookup_many_u64").unwrap(),
                from_json: *library.get("dxhash_cluster_from_json").unwrap(),
                lookup_index: *library.get("dxhash_cluster_lookup_index").unwrap(),
                lookup_indexes: *library.get("dxhash_cluster_lookup_indexes").unwrap(),
                lookup_indexes_u64: *library.get("dxhash_cluster_lookup_indexes_u64").unwrap(),
                share: *library.get("dxhash_shared_cluster_new").unwrap(),
                balancer: *library.get("dxhash_balancer_new").unwrap(),
                lease: *library.get("dxhash_balancer_lease").unwrap(),
                release: *library.get("dxhash_lease_release").unwrap(),
                kernel: CStr::from_ptr(kernel()).to_str().unwrap(),
            }
        }
    }

    fn array(self, dx: &DxHash) -> Handle {
        let snapshot = dx.to_bytes().unwrap();
        let mut handle = null();
        // SAFETY: the pointer comes with its own length.
        assert_eq!(unsafe { (self.from_bytes)(snapshot.as_ptr(), snapshot.len(), &mut handle) }, 0);
        handle
    }

    fn cluster(self, cluster: &Cluster) -> Handle {
        let json = cluster.to_json().unwrap();
        let mut handle = null();
        // SAFETY: the pointer comes with its own length.
        assert_eq!(unsafe { (self.from_json)(json.as_ptr(), json.len(), &mut handle) }, 0);
        handle
    }

    pub fn id_loop<'a>(self, dx: &DxHash, keys: &'a [u64]) -> Pass<'a> {
        let handle = self.array(dx);
        // SAFETY: the handle is an array's.
        each(keys, move |&key| unsafe { (self.lookup_u64)(handle, key) }.into())
    }

    pub fn id_bursts<'a>(self, dx: &DxHash, keys: &'a [u64], len: usize) -> Pass<'a> {
        in_bursts(self.lookup_many_u64, self.array(dx), keys, len)
    }

    pub fn index_loop<'a>(self, cluster: &Cluster, keys: &'a [ByteKey]) -> Pass<'a> {
        let handle = self.cluster(cluster);
        // SAFETY: the handle is a cluster's, and a key has its own length.
        each(keys, move |key| unsafe { (self.lookup_index)(handle, key.data, key.length) }.into())
    }

    pub fn index_bursts<'a>(self, cluster: &Cluster, keys: &'a [ByteKey], len: usize) -> Pass<'a> {
        in_bursts(self.lookup_indexes, self.cluster(cluster), keys, len)
    }

    pub fn index_bursts_u64<'a>(self, cluster: &Cluster, keys: &'a [u64], len: usize) -> Pass<'a> {
        in_bursts(self.lookup_indexes_u64, self.cluster(cluster), keys, len)
    }

    pub fn leases<'a>(self, cluster: &Cluster, keys: &'a [String], in_flight: usize) -> Pass<'a> {
        let [mut shared, mut balancer] = [null(); 2];
        // SAFETY: each pointer comes with its own length, and each handle and lease is checked to be made.
        unsafe {
            assert_eq!((self.share)(self.cluster(cluster), &mut shared), 0);
            assert_eq!((self.balancer)(shared, DEFAULT_FACTOR, &mut balancer), 0);
            let begin = move |key: &str, lease: &mut Lease| {
                assert_eq!((self.lease)(balancer, key.as_ptr(), key.len(), null(), 0, lease), 0);
            };
            // As in a C program, a lease lies in its request and is never moved.
            let mut requests = vec![Lease::uninit(); in_flight + 1];
            requests[1..].iter_mut().zip(keys.iter().rev()).for_each(|(lease, key)| begin(key, lease));
            let state = RefCell::new((requests, 0));
            parts(keys, move |keys| {
                let (requests, free) = &mut *state.borrow_mut();
                for key in keys {
                    begin(key, &mut requests[*free]);
                    *free = if *free == in_flight { 0 } else { *free + 1 };
                    (self.release)(&mut requests[*free]);
                }
                0
            })
        }
    }
}
