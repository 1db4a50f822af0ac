//! Updates under traffic.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Barrier, mpsc};
use std::thread;

use dxhash_core::ErrorKind::{InvalidValue, UnknownNode};
use dxhash_core::{Cluster, DxHash, Result, Shared, TryClone};

use crate::support::{PLACEMENTS, assert_fails, cluster, numbered};

/// Publishes `VERSIONS` changes while readers check each answer against the versions published.
fn stress<T, A>(first: T, change: impl Fn(&mut T, usize) -> Result<()>, answer: impl Fn(&T) -> A + Sync)
where
    T: TryClone + Send + Sync,
    A: PartialEq + Sync,
{
    const VERSIONS: usize = 300;
    let mut rehearsal = first.try_clone().unwrap();
    let mut answers = vec![answer(&rehearsal)];
    for version in 0..VERSIONS {
        change(&mut rehearsal, version).unwrap();
        answers.push(answer(&rehearsal));
    }
    let (shared, done, start) = (Shared::new(first), AtomicBool::new(false), Barrier::new(4));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                start.wait();
                let (mut version, mut last_look) = (0, false);
                while !last_look {
                    last_look = done.load(Ordering::Acquire);
                    let seen = shared.with(&answer);
                    version += answers[version..].iter().position(|a| *a == seen).expect("a version from the last on");
                }
                assert_eq!(version, VERSIONS);
            });
        }
        start.wait();
        for version in 0..VERSIONS {
            shared.update(|next| change(next, version)).unwrap();
            thread::yield_now();
        }
        done.store(true, Ordering::Release);
    });
}

#[test]
fn readers_of_a_dxhash_see_whole_versions() {
    let change = |dx: &mut DxHash, version: usize| {
        dx.remove(version as u32)?;
        dx.add_id(version as u32 + 20, 0.5)
    };
    stress(DxHash::new(20).unwrap(), change, |dx| (dx.replicas(7, 20), dx.lookup_many(0..100)));
}

#[test]
fn replica_lookups_during_adds_and_removes_see_whole_versions() {
    for placement in PLACEMENTS {
        let change = |cluster: &mut Cluster, version: usize| {
            cluster.remove(&format!("n{version}"))?;
            cluster.add(format!("n{}", version + 8))
        };
        stress(cluster(placement, numbered(8)), change, |cluster| cluster.replicas("key", 8).unwrap().join(" "));
    }
}

#[test]
fn readers_do_not_wait_for_a_writer() {
    let shared = Shared::new(DxHash::new(3).unwrap());
    let (sender, receiver) = mpsc::channel();
    shared
        .update(|dx| {
            dx.add()?;
            thread::scope(|scope| drop(scope.spawn(|| sender.send(shared.read().len()))));
            Result::<()>::Ok(())
        })
        .unwrap();
    assert_eq!((receiver.recv().unwrap(), shared.read().len()), (3, 4));
}

#[test]
fn writers_lose_no_change_and_a_failed_one_publishes_nothing() {
    let shared = Shared::new(DxHash::new(0).unwrap());
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..250).for_each(|_| _ = shared.update(DxHash::add).unwrap()));
        }
    });
    assert_fails(shared.update(|dx| dx.remove(0).and_then(|()| dx.remove(0))), UnknownNode, "ID 0");
    assert_fails(shared.update(|_| shared.update(DxHash::add)), InvalidValue, "within an update");
    assert_eq!(*shared.read(), DxHash::new(1000).unwrap());
}

#[test]
fn a_version_is_at_least_as_new_as_the_generation_before_it() {
    const LAST: u64 = 2000;
    // The version of each generation has as many nodes.
    let shared = Shared::new(DxHash::new(1).unwrap());
    assert_fails(shared.update(|dx| dx.remove(7)), UnknownNode, "ID 7");
    assert_eq!(shared.generation(), 1);
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut seen = 0;
            while seen < LAST {
                let now = shared.generation();
                assert!(now >= seen && shared.read().len() as u64 >= now && shared.with(DxHash::len) as u64 >= now);
                seen = now;
            }
        });
        for _ in 1..LAST {
            shared.update(DxHash::add).unwrap();
        }
    });
    assert_eq!(shared.generation(), LAST);
}
