//! Leases, releases and changes of membership at once. Shuttle runs them in many orders, and may switch threads at
//! every atomic step and lock of the balancer and of the shared handle.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner, thread};

use crate::{Balancer, BalancerOptions, Cluster, ErrorKind, Shared};

const NAMES: [&str; 3] = ["a", "b", "c"];

fn in_many_orders(test: fn()) {
    Runner::new(RandomScheduler::new_from_seed(1228, 1000), Config::new()).run(test);
    Runner::new(PctScheduler::new_from_seed(1228, 4, 1000), Config::new()).run(test);
}

fn start(options: BalancerOptions) -> (Shared<Cluster>, Arc<Balancer>) {
    let shared = Shared::new(Cluster::new(["a", "b"]).unwrap());
    (shared.clone(), Arc::new(Balancer::with_options(shared, options).unwrap()))
}

/// Nodes leave, return and join, and there are always two.
fn churn(shared: Shared<Cluster>) -> thread::JoinHandle<()> {
    thread::spawn(move || {
        for members in [["b", "c"], ["c", "a"], ["a", "b"]] {
            shared.update(|next| next.sync(members)).unwrap();
            thread::yield_now();
        }
    })
}

fn on_threads<T: Send + 'static>(count: usize, work: impl Fn() -> T + Clone + Send + 'static) -> Vec<T> {
    let threads = Vec::from_iter((0..count).map(|_| thread::spawn(work.clone())));
    Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
}

#[test]
fn no_count_is_lost() {
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default());
        let changes = churn(shared);
        let own = Arc::clone(&balancer);
        let kept = on_threads(3, move || {
            let lease = own.lease_owned("hot").unwrap();
            let name = own.acquire("hot").unwrap();
            assert!(own.load(&name) > 0);
            drop(lease);
            let kept = own.acquire_excluding("hot", &[&name]).unwrap();
            own.release(&name).unwrap();
            kept
        });
        changes.join().unwrap();
        drop(balancer.lease("follows the last change").unwrap());
        let held = |name| kept.iter().filter(|&kept| kept == name).count() as u64;
        assert_eq!(NAMES.map(|name| balancer.load(name)), NAMES.map(held));
        assert_eq!(balancer.total.get(), (held("a") + held("b")) as f64);
    });
}

#[test]
fn max_load_is_never_passed() {
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default().max_load(1));
        let changes = churn(shared);
        let own = Arc::clone(&balancer);
        let in_use = Arc::new(NAMES.map(|_| AtomicU64::new(0)));
        on_threads(3, move || {
            for _ in 0..2 {
                match own.lease("hot") {
                    Ok(lease) => {
                        let in_use = &in_use[NAMES.iter().position(|&name| name == lease.name()).unwrap()];
                        assert_eq!((in_use.fetch_add(1, SeqCst), own.load(lease.name())), (0, 1));
                        in_use.fetch_sub(1, SeqCst);
                    }
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Overloaded),
                }
            }
        });
        changes.join().unwrap();
        assert_eq!(NAMES.map(|name| balancer.load(name)), [0; 3]);
    });
}

#[test]
fn nobody_is_refused_while_there_is_room_for_all() {
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default().factor(1.0).max_load(1));
        let changes = churn(shared);
        on_threads(2, move || {
            for key in 0..3 {
                drop(balancer.lease(key).unwrap());
            }
        });
        changes.join().unwrap();
    });
}

#[test]
fn one_acquire_is_released_once() {
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default());
        let name = balancer.acquire_excluding(0, &["b"]).unwrap();
        let changes = churn(shared);
        let released = on_threads(2, move || {
            drop(balancer.lease_excluding(0, &["a"]).unwrap());
            balancer.release(&name).is_ok()
        });
        changes.join().unwrap();
        assert_ne!(released[0], released[1]);
    });
}

#[test]
fn a_version_that_a_thread_has_read_is_followed_even_within_its_publish() {
    static WITHIN_A_PUBLISH: AtomicU64 = AtomicU64::new(0);
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default());
        let writer = shared.clone();
        let change = thread::spawn(move || writer.publish(Cluster::new(["c"]).unwrap()).unwrap());
        on_threads(2, move || {
            drop(balancer.lease(0).unwrap());
            if shared.read().contains("c") {
                assert_eq!(balancer.lease(0).unwrap().name(), "c");
                WITHIN_A_PUBLISH.fetch_add(shared.edition().is_none().into(), SeqCst);
            }
        });
        change.join().unwrap();
    });
    assert!(WITHIN_A_PUBLISH.load(SeqCst) > 0);
}

#[test]
fn the_load_of_newcomers_does_not_make_an_earlier_version_look_full() {
    in_many_orders(|| {
        let (shared, balancer) = start(BalancerOptions::default().max_load(1));
        let own = Arc::clone(&balancer);
        let early = thread::spawn(move || drop(own.lease(0).unwrap()));
        shared.update(|next| next.sync(["a", "b", "c", "d", "e"])).unwrap();
        let _held = [0, 1].map(|key| balancer.lease_excluding(key, &["a", "b"]).unwrap());
        early.join().unwrap();
    });
}

#[test]
fn writers_take_turns() {
    in_many_orders(|| {
        let (shared, _) = start(BalancerOptions::default());
        let own = shared.clone();
        on_threads(3, move || own.update(|next| next.add(format!("n{}", next.len()))).unwrap());
        assert_eq!(shared.read().len(), 5);
    });
}
