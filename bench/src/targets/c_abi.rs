//! The shared library beside the paper's Algorithm 1, at 2^20 slots, and its leases beside Rust's.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_void};
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::ptr::null;

use dxhash_core::{Balancer, Cluster, ClusterOptions, DEFAULT_FACTOR, DxHash, Layout, Options, Sequence, Shared};
use libloading::Library;

use super::row;
use crate::contenders::{Field, array};
use crate::inputs::{KEYS, integer_keys, text_keys};
use crate::plain::algorithm_1;
use crate::timing::{Pass, batches, each, parts, rates, traffic};

const SLOTS: u32 = 1 << 20;

/// Room for a `DxHashLease`.
type Lease = MaybeUninit<[usize; 9]>;

/// The functions of dxhash.h that are timed. The library and the handles last until the program ends.
#[derive(Clone, Copy)]
struct Api {
    from_bytes: unsafe extern "C" fn(*const u8, usize, *mut *const c_void) -> u32,
    lookup: unsafe extern "C" fn(*const c_void, u64) -> u32,
    lookup_many: unsafe extern "C" fn(*const c_void, *const u64, usize, *mut u32) -> u32,
    from_json: unsafe extern "C" fn(*const u8, usize, *mut *const c_void) -> u32,
    share: unsafe extern "C" fn(*const c_void, *mut *const c_void) -> u32,
    balancer: unsafe extern "C" fn(*const c_void, f64, *mut *const c_void) -> u32,
    lease: unsafe extern "C" fn(*const c_void, *const u8, usize, *const c_void, usize, *mut Lease) -> u32,
    release: unsafe extern "C" fn(*mut Lease),
    kernel: &'static str,
}

impl Api {
    fn load(path: &str) -> Self {
        // SAFETY: the path is that of libdxhash, and the types are those of its header.
        unsafe {
            let library = Box::leak(Box::new(Library::new(path).expect("the shared library")));
            let kernel = library.get::<extern "C" fn() -> *const c_char>("dxhash_kernel").unwrap();
            Self {
                from_bytes: *library.get("dxhash_from_bytes").unwrap(),
                lookup: *library.get("dxhash_lookup_u64").unwrap(),
                lookup_many: *library.get("dxhash_lookup_many_u64").unwrap(),
                from_json: *library.get("dxhash_cluster_from_json").unwrap(),
                share: *library.get("dxhash_shared_cluster_new").unwrap(),
                balancer: *library.get("dxhash_balancer_new").unwrap(),
                lease: *library.get("dxhash_balancer_lease").unwrap(),
                release: *library.get("dxhash_lease_release").unwrap(),
                kernel: CStr::from_ptr(kernel()).to_str().unwrap(),
            }
        }
    }

    /// The passes of single lookups and of batches.
    fn passes<'a>(self, dx: &DxHash, keys: &'a [u64]) -> [Pass<'a>; 2] {
        let (snapshot, mut handle) = (dx.to_bytes().unwrap(), null());
        // SAFETY: each pointer comes with its own length, and the handle is checked to be made.
        unsafe {
            assert_eq!((self.from_bytes)(snapshot.as_ptr(), snapshot.len(), &mut handle), 0);
            [
                each(keys, move |&key| (self.lookup)(handle, key).into()),
                batches(keys, move |keys, out| {
                    assert_eq!((self.lookup_many)(handle, keys.as_ptr(), keys.len(), out.as_mut_ptr()), 0)
                }),
            ]
        }
    }

    fn leases<'a>(self, cluster: &Cluster, keys: &'a [String], in_flight: usize) -> Pass<'a> {
        let (json, [mut first, mut shared, mut balancer]) = (cluster.to_json().unwrap(), [null(); 3]);
        // SAFETY: each pointer comes with its own length, and each handle and lease is checked to be made.
        unsafe {
            assert_eq!((self.from_json)(json.as_ptr(), json.len(), &mut first), 0);
            assert_eq!((self.share)(first, &mut shared), 0);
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

fn leases(api: Api) {
    let keys = text_keys();
    for nodes in [10, 100] {
        let (cluster, in_flight) =
            (Field { nodes, mixed: false }.cluster(ClusterOptions::default()), 4 * nodes as usize);
        let balancer = Balancer::new(Shared::new(cluster.clone()), DEFAULT_FACTOR).unwrap();
        let in_rust = traffic(&keys, in_flight, |key| balancer.lease(key).unwrap(), drop);
        let rates = rates(keys.len(), &mut [api.leases(&cluster, &keys, in_flight), in_rust]);
        row(
            "c-leases",
            &format!("{}|{nodes} names", api.kernel),
            rates[0],
            ("a Rust lease", rates[1]),
            Some(1.0 / 1.3),
        );
    }
}

fn target(kernel: &str, variant: &str, batch: bool, percent: u32) -> Option<f64> {
    let by_percent = match (kernel, variant, batch) {
        ("portable", "nested", true) => [None, Some(1.5), None],
        ("portable" | "sse4.2", ..) => return None,
        ("avx2", "nested", true) if is_x86_feature_detected!("avx512dq") => [Some(1.3), Some(2.0), Some(1.0)],
        (_, "nested", true) => [Some(2.5), Some(3.5), Some(1.0)],
        (_, "nested", false) => [Some(0.55), None, None],
        (_, "crc32c", true) => [None, Some(2.0), None],
        (_, "crc32c", false) => [Some(1.0), None, None],
        _ => return None,
    };
    by_percent[[100, 50, 10].iter().position(|&known| known == percent)?]
}

fn variants(percent: u32) -> [(&'static str, DxHash); 4] {
    let build = |options| array(SLOTS, f64::from(percent) / 100.0, options);
    let mut weighted = build(Options::default());
    weighted.set_weight(weighted.next_id(0).unwrap(), 0.5).unwrap();
    [
        ("nested", build(Options::default())),
        ("crc32c", build(Options::default().sequence(Sequence::Crc32c))),
        ("nested, bytes", build(Options::default().layout(Layout::Bytes))),
        ("nested, weighted", weighted),
    ]
}

pub fn run(library: &str) {
    assert!(is_x86_feature_detected!("sse4.2"), "the baseline needs the CRC-32C instruction");
    let api = Api::load(library);
    leases(api);
    // The paper's keys have 32 bits.
    let keys: Vec<u64> = integer_keys().into_iter().map(|key| key >> 32).collect();
    for percent in [100, 50, 10] {
        let crc32c = array(SLOTS, f64::from(percent) / 100.0, Options::default().sequence(Sequence::Crc32c));
        let bytes: Vec<u8> = (0..SLOTS).map(|id| crc32c.contains(id).into()).collect();
        let bytes = black_box(&bytes[..]);
        // SAFETY: SSE4.2 was detected above.
        let baseline = |&key: &u64| u64::from(unsafe { algorithm_1(bytes, key as u32) });
        assert!(keys[..10_000].iter().all(|key| baseline(key) == u64::from(crc32c.lookup(*key).unwrap())));

        let variants = variants(percent);
        let mut passes = vec![each(&keys, baseline)];
        passes.extend(variants.iter().flat_map(|(_, dx)| api.passes(dx, &keys)));
        let rates = rates(KEYS, &mut passes);
        for ((variant, _), rates_of) in variants.iter().zip(rates[1..].chunks(2)) {
            for (call, &rate) in ["single", "batch"].into_iter().zip(rates_of) {
                let target = target(api.kernel, variant, call == "batch", percent);
                row(
                    "c",
                    &format!("{}: {variant}, {call}|{percent}% active", api.kernel),
                    rate,
                    ("Algorithm 1", rates[0]),
                    target,
                );
            }
        }
    }
}

/// What the Python and Node benchmarks compare their batches with.
pub fn print_batch_rate(library: &str, percent: u32) {
    let keys = integer_keys();
    let [_, batch] = Api::load(library).passes(&array(SLOTS, f64::from(percent) / 100.0, Options::default()), &keys);
    println!("{}", rates(KEYS, &mut [batch])[0]);
}
