//! Any bytes are refused, or are a plan that works and survives being written and read again.

#![no_main]

use dxhash_core::{Cluster, ErrorKind, NodeSpec, Plan, PlanOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut plan = match Plan::from_json(data) {
        Ok(plan) => plan,
        Err(error) => return assert!(error.kind() == ErrorKind::InvalidState && error.to_string().len() < 4096),
    };
    let json = plan.to_json().unwrap();
    let again = Plan::from_json(&json).unwrap();
    assert_eq!((&again, again.fingerprint(), again.to_json()), (&plan, plan.fingerprint(), Ok(json)));
    assert!(plan.moves(&again).unwrap().is_empty());
    assert!(plan.rows().all(|row| again.roles(row.item()).unwrap().writers().eq(row.writers())));

    // Whatever roles a file has, its steps end at the target. That takes far longer than reading, so few files try it.
    if !data.len().is_multiple_of(64) {
        return;
    }
    let names = (0..plan.index_limit() as u32).map(|index| plan.name_at(index).unwrap()).chain(["fresh"]);
    let Ok(cluster) = Cluster::new(names.map(|name| NodeSpec::new(name).zone("z"))) else { return };
    let Ok(target) = plan.rebalance(&cluster, &PlanOptions::default()) else { return };
    for _ in 0..1000 {
        match plan.step(&target, &cluster, 8).unwrap() {
            Some(step) => plan = step.plan,
            None => return assert_eq!(plan, target),
        }
    }
    panic!("the steps do not end");
});
