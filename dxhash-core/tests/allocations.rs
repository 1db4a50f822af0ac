//! What allocates, and what happens when an allocation fails. It needs its own global allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt::Debug;

use dxhash_core::{
    Allocator, Balancer, Cluster, ClusterOptions, DxHash, ErrorKind, NodeSpec, Options, Placement, Plan, PlanOptions,
    Result, Shared, TryClone,
};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
    /// How many more allocations succeed before memory runs out.
    static ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
    /// Once it has run out, the live bytes of that moment. Only what is freed afterwards can be allocated again.
    static CAP: Cell<Option<isize>> = const { Cell::new(None) };
    /// An allocation that never fails.
    static SPARED: Cell<Option<Layout>> = const { Cell::new(None) };
}

fn has_room(layout: Layout) -> bool {
    if SPARED.get() == Some(layout) {
        return true;
    }
    if ALLOWED.get() > 0 {
        ALLOWED.set(ALLOWED.get() - 1);
        return true;
    }
    let cap = CAP.get().unwrap_or(LIVE_BYTES.get());
    CAP.set(Some(cap));
    LIVE_BYTES.get() + layout.size() as isize <= cap
}

/// Runs `work` with memory for so many allocations, of whatever size.
fn with_allowed<R>(allowed: usize, work: impl FnOnce() -> R) -> R {
    ALLOWED.set(allowed);
    let result = work();
    ALLOWED.set(usize::MAX);
    CAP.set(None);
    result
}

struct Watched;

// SAFETY: it passes every call on to the system allocator, or reports a failure.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !has_room(layout) && !std::thread::panicking() {
            return std::ptr::null_mut();
        }
        CALLS.set(CALLS.get() + 1);
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// Lets memory run out at each allocation of `call` in turn. Each failure must be an error that changes nothing.
#[track_caller]
fn survives<T: Clone + PartialEq + Debug, R>(subject: &T, call: impl Fn(&mut T) -> Result<R>) {
    let mut expected = subject.clone();
    call(&mut expected).unwrap();
    for allowed in 0.. {
        let mut copy = subject.clone();
        let Err(error) = with_allowed(allowed, || call(&mut copy).map(drop)) else {
            assert_eq!(copy, expected);
            return assert!(allowed > 0, "the call made no allocation");
        };
        assert_eq!((error.kind(), &copy), (ErrorKind::OutOfMemory, subject), "{error}");
        call(&mut copy).unwrap();
        assert_eq!(copy, expected);
    }
}

/// The JSON parser's own buffer cannot fail as an error, as docs/guarantees.md says.
#[track_caller]
fn survives_loading<R>(load: impl Fn() -> Result<R>) {
    SPARED.set(Some(Layout::new::<[u8; 8]>()));
    survives(&(), |()| load());
    SPARED.set(None);
}

fn named(count: usize, placement: Placement) -> Cluster {
    let nodes = (0..count).map(|i| NodeSpec::new(format!("cache-{i:07}")).zone(format!("z{}", i % 40)));
    Cluster::with_options(nodes, ClusterOptions::default().placement(placement)).unwrap()
}

#[test]
fn a_dxhash_survives_failed_allocations() {
    for allocator in [Allocator::Lowest, Allocator::Queue, Allocator::Probe] {
        let full = DxHash::with_options(1 << 14, Options::default().allocator(allocator)).unwrap();
        let mut holed = full.clone();
        (0..1 << 14).filter(|id| id % 3 != 0).for_each(|id| holed.remove(id).unwrap());
        let snapshot = holed.to_bytes().unwrap();
        survives(&full, DxHash::add);
        survives(&full, |dx| dx.lookup_many(0..5000));
        survives(&holed, |dx| dx.add_id(1 << 16, 0.5));
        survives(&holed, |dx| dx.set_weight(0, 0.5));
        survives(&holed, |dx| dx.apply([(3, 0.0), (1, 1.0), (0, 0.0)]));
        survives(&holed, |dx| dx.apply([(3, 0.0), (1 << 16, 1.0), (1, 0.5)]));
        survives(&holed, |dx| dx.diff(&full));
        survives(&holed, DxHash::scale);
        survives(&holed, DxHash::shrink);
        survives(&holed, |dx| dx.replicas(1, usize::MAX));
        survives(&holed, |dx| dx.try_clone());
        survives(&holed, |dx| dx.to_bytes());
        survives(&holed, |_| DxHash::from_bytes(&snapshot));
    }
}

#[test]
fn queues_are_compared_with_no_memory_left() {
    let [ours, same, other] = [[1, 3], [1, 3], [3, 1]].map(|last| {
        let mut dx = DxHash::with_options(1000, Options::default().allocator(Allocator::Queue)).unwrap();
        (0..1000).step_by(2).for_each(|id| dx.remove(id).unwrap());
        dx.add().unwrap();
        // Each of these leaves the queue out of turn, and joins it again at the back.
        (100..300).step_by(2).for_each(|id| dx.add_id(id, 1.0).and_then(|()| dx.remove(id)).unwrap());
        for id in last {
            dx.remove(id).unwrap();
        }
        dx
    });
    let reloaded = DxHash::from_bytes(&ours.to_bytes().unwrap()).unwrap();
    let equal = with_allowed(0, || [ours == same, ours == reloaded, ours == other]);
    assert_eq!(equal, [true, true, false]);
}

#[test]
fn a_cluster_survives_failed_allocations() {
    for placement in [Placement::Names, Placement::Slots] {
        let (cluster, other) = (named(70, placement), named(12, placement));
        let (json, names) = (cluster.to_json().unwrap(), Vec::from_iter((60..90).map(|i| format!("cache-{i:07}"))));
        survives(&cluster, |_| Cluster::with_options(["a"], ClusterOptions::default().placement(placement)));
        survives(&cluster, |cluster| cluster.add(NodeSpec::new("new").weight(500.5).zone("elsewhere")));
        survives(&cluster, |cluster| cluster.sync(&names));
        survives(&cluster, |cluster| cluster.replicas(1, usize::MAX).map(drop));
        survives(&cluster, |cluster| cluster.replicas_spread_zones(1, usize::MAX).map(drop));
        survives(&cluster, |cluster| cluster.moves(&other, 0..100).map(drop));
        survives(&cluster, |cluster| cluster.shares().map(drop));
        survives(&cluster, |cluster| cluster.to_json());
        survives_loading(|| Cluster::from_json(&json));
        survives(&cluster, |cluster| cluster.sync_keep(&names));
        survives(&other, |other| other.copy_from(&cluster));
        survives(&other, |other| other.assign_from([[&names[0], "cache-0000001"]; 20], 0..20, 2, true).map(drop));
        survives(&named(128, placement), |cluster| cluster.lookup_if(1, |_| false).map(drop));

        let options = ClusterOptions::default().placement(placement).partitions(100);
        let partitioned = Cluster::with_options(&names[..20], options).unwrap();
        survives(&partitioned, |_| Cluster::with_options(["a"], options));
        survives(&partitioned, |cluster| cluster.sync(&names));
        survives(&partitioned, |other| other.copy_from(&cluster));
        survives(&partitioned, |cluster| cluster.partition_owners().map(drop));
    }
}

#[test]
fn a_plan_survives_failed_allocations() {
    let (cluster, grown, changes) = (named(20, Placement::Names), named(30, Placement::Names), PlanOptions::default());
    let plan = Plan::new(&cluster, &changes.clone().shards(30).replicas(2).spread_zones(true)).unwrap();
    let (target, json) = (plan.rebalance(&grown, &changes).unwrap(), plan.to_json().unwrap());
    let sizes = || (0..30).map(|item| (item, f64::from(item)));
    survives(&plan, |plan| plan.rebalance(&grown, &PlanOptions::default().sizes(sizes())));
    survives(&plan, |plan| plan.step(&target, &grown, 2).map(drop));
    survives(&plan, |plan| plan.moves(&target).map(drop));
    survives(&plan, |plan| plan.split(2)?.to_json());
    survives_loading(|| Plan::from_json(&json));
    let rows = || plan.rows().map(|row| (row.item(), row.serving()));
    survives(&plan, |_| Plan::adopt(&cluster, rows(), &PlanOptions::default().items(0..30)));
    let tenants = Plan::new(&cluster, &changes.items(0..30).replicas(2).sizes(sizes())).unwrap();
    let fewer = tenants.without_item(3).unwrap();
    survives(&tenants, |plan| plan.with_item("new", &cluster, Some(0.001), None));
    survives(&tenants, |plan| plan.without_item(3));
    survives(&fewer, |plan| plan.with_items_of(&tenants));
}

#[test]
fn a_balancer_survives_failed_allocations() {
    let shared = Shared::new(named(20, Placement::Names));
    survives(&(), |()| Balancer::new(shared.clone(), 1.25));
    let newcomers = Vec::from_iter((0..20).map(|i| format!("new-{i}")));
    for allowed in 0.. {
        let shared = Shared::new(named(20, Placement::Names));
        let balancer = Balancer::new(shared.clone(), 1.25).unwrap();
        let held = balancer.acquire(0).unwrap();
        shared.update(|next| next.sync(&newcomers)).unwrap();
        let acquired = with_allowed(allowed, || balancer.acquire(0).map(drop).map_err(|error| error.kind()));
        let new_load: u64 = newcomers.iter().map(|name| balancer.load(name)).sum();
        assert_eq!((balancer.load(&held), new_load), (1, acquired.is_ok().into()));
        if acquired != Err(ErrorKind::OutOfMemory) {
            return assert!(allowed > newcomers.len() && acquired.is_ok());
        }
    }
}

#[test]
fn an_error_keeps_its_kind_with_no_memory_for_its_message() {
    let (mut cluster, mut dx) = (named(3, Placement::Names), DxHash::new(4).unwrap());
    let plan = Plan::new(&cluster, &PlanOptions::default().items(["a"])).unwrap();
    let errors = with_allowed(0, || [cluster.remove("gone").err(), dx.shrink().err(), plan.roles(b"\xff").err()]);
    let kinds = errors.map(|error| error.unwrap().kind());
    assert_eq!(kinds, [ErrorKind::UnknownNode, ErrorKind::InvalidValue, ErrorKind::UnknownItem]);
}

#[test]
fn a_lookup_allocates_nothing() {
    let arrays = [vec![], vec![1.0; 1000], vec![1e-9; 9]]
        .map(|weights| DxHash::from_weights(&weights, Options::default()).unwrap());
    let clusters = [named(0, Placement::Names), named(2000, Placement::Names), named(100, Placement::Slots)];
    let before = CALLS.get();
    for dx in &arrays {
        assert_eq!(dx.lookup("key").is_ok(), dx.lookup_many_u64(&[7; 3000], &mut [0; 3000]).is_ok());
    }
    for cluster in &clusters {
        assert!((0..3000).all(|key| cluster.lookup(key).is_ok() != cluster.is_empty()));
    }
    assert_eq!(CALLS.get(), before);
}

#[test]
fn few_replicas_and_leases_allocate_nothing() {
    let arrays = [vec![1.0; 3], vec![1.0; 1000], vec![1e-9; 200]]
        .map(|weights| DxHash::from_weights(&weights, Options::default()).unwrap());
    let mut clusters = Vec::new();
    for placement in [Placement::Names, Placement::Slots] {
        let mut lopsided = named(0, placement);
        lopsided.sync((0..300).map(|i| NodeSpec::new(format!("n{i}")).zone("large"))).unwrap();
        lopsided.add(NodeSpec::new("rare").weight(1e-9).zone("small")).unwrap();
        lopsided.add("in no zone").unwrap();
        clusters.extend([named(5, placement), named(1000, placement), lopsided]);
    }
    clusters.push(Cluster::with_options(["a", "b", "c"], ClusterOptions::default().partitions(64)).unwrap());
    let balancer = Balancer::new(Shared::new(named(100, Placement::Names)), 1.0).unwrap();
    let mut leases = Vec::from_iter((0..1000).map(|key| balancer.lease(key).unwrap()));
    leases.clear();

    let (before, mut out) = (CALLS.get(), [0; 64]);
    for (key, count) in (0..200).zip([1, 3, 16, 64].into_iter().cycle()) {
        for dx in &arrays {
            assert_eq!(dx.replicas_into(key, &mut out[..count]), Ok(count.min(dx.len())));
            assert_eq!(dx.ranking(key).take(16).count(), dx.len().min(16));
        }
        for cluster in &clusters {
            assert_eq!(cluster.replicas_into(key, &mut out[..count]), Ok(count.min(cluster.len())));
            assert_eq!(cluster.replicas_spread_zones_into(key, &mut out[..count]), Ok(count.min(cluster.len())));
        }
        leases.push(balancer.lease_excluding("hot", &["cache-0000001"]).unwrap());
    }
    leases.clear();
    assert_eq!(CALLS.get(), before);
}

#[test]
fn leases_keep_no_version_of_the_cluster_alive() {
    let (before, names) = (LIVE_BYTES.get(), Vec::from_iter((0..1000).map(|i| format!("cache-{i:07}"))));
    let shared = Shared::new(Cluster::with_options(&names, ClusterOptions::default().partitions(1 << 19)).unwrap());
    let (balancer, mut leases) = (Balancer::new(shared.clone(), 1.25).unwrap(), Vec::new());
    for change in 0..100 {
        let mark = if change % 2 == 0 { Cluster::mark_down } else { Cluster::mark_up };
        shared.update(|next| mark(next, &names[change / 2])).unwrap();
        leases.push(balancer.lease(change as u64).unwrap());
        // All versions share one note of each partition's ranking.
        let held = LIVE_BYTES.get() - before - (8 << 19);
        assert!(held < 4_000_000, "{held} bytes after {change} changes");
    }
}

#[test]
fn a_balancer_forgets_nodes_that_left_and_earlier_weights() {
    let shared = Shared::new(Cluster::new(["stays"]).unwrap());
    let (balancer, before) = (Balancer::new(shared.clone(), 1.25).unwrap(), LIVE_BYTES.get());
    let mut held = balancer.lease(0).unwrap();
    for round in 1..2000 {
        shared.update(|next| next.sync([("stays".into(), f64::from(round)), (format!("n{round}"), 1.0)])).unwrap();
        held = balancer.lease_excluding(0, &["stays"][..round as usize % 2]).unwrap();
    }
    assert!(LIVE_BYTES.get() - before < 10_000, "{} bytes, with {held:?}", LIVE_BYTES.get() - before);
}

#[test]
fn memory_is_bounded_and_all_given_back() {
    dxhash_core::kernel();
    let before = LIVE_BYTES.get();
    let used = || (LIVE_BYTES.get() - before) as usize;

    let dx = DxHash::new(1 << 20).unwrap();
    assert_eq!(used() + size_of::<DxHash>(), dx.memory_bytes());
    drop(dx);

    let nodes = 100_000;
    let cluster = named(nodes, Placement::Slots);
    assert!(used() / nodes - "cache-0000000".len() < 150, "{} bytes a node", used() / nodes);
    drop(cluster);

    for placement in [Placement::Names, Placement::Slots] {
        let mut cluster =
            Cluster::with_options([("huge", 1e6), ("tiny", 1.0)], ClusterOptions::default().placement(placement))
                .unwrap();
        for round in 0..100_000 {
            let name = format!("n{round}");
            cluster.add(NodeSpec::new(&name).zone(&name)).unwrap();
            cluster.remove(&name).unwrap();
        }
        assert!(used() < 9_000_000, "{}", used());
    }
    // The hash tables' library keeps one random seed.
    assert!(used() <= 64, "{}", used());
}
