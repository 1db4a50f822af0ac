//! Large plans beside their plainer twins: lopsided zones beside equal ones, and sizes beside counts.

use dxhash_core::{Cluster, NodeSpec, Plan, PlanOptions};

use super::row;
use crate::inputs::random;
use crate::timing::seconds;

const ITEMS: u32 = 65_536;

fn in_zones(sizes: &[u32]) -> Cluster {
    let zones = sizes.iter().enumerate().flat_map(|(zone, &size)| (0..size).map(move |_| zone.to_string()));
    Cluster::new(zones.enumerate().map(|(node, zone)| NodeSpec::new(format!("node-{node}")).zone(zone))).unwrap()
}

/// Plans a second, at the best of two turns.
fn rate(cluster: &Cluster, options: &PlanOptions<'_>) -> f64 {
    (0..2).map(|_| seconds(|| Plan::new(cluster, options).unwrap()).1.recip()).fold(0.0, f64::max)
}

/// Lognormal sizes: twelve uniform numbers sum to a nearly normal one.
fn sized(items: u32) -> PlanOptions<'static> {
    let size = |item: u32| (random(item.into()).take(12).map(|r| r as f64 / u64::MAX as f64).sum::<f64>() - 6.0).exp();
    PlanOptions::default().items(0..items).replicas(3).sizes((0..items).map(|item| (item, size(item))))
}

pub fn run() {
    let options = PlanOptions::default().items(0..ITEMS).replicas(3);
    let [equal, lopsided] =
        [[40; 5], [100, 50, 25, 15, 10]].map(|zones| rate(&in_zones(&zones), &options.clone().spread_zones(true)));
    let case = "65,536 items, zones of 100, 50, 25, 15 and 10 nodes";
    row("plans", case, lopsided, ("five equal zones", equal), Some(1.0 / 3.0));

    let (cluster, case) = (in_zones(&[256]), "65,536 items with sizes, 256 nodes");
    let [by_count, by_size, a_tenth] =
        [options, sized(ITEMS), sized(ITEMS / 10)].map(|options| rate(&cluster, &options));
    row("plans", case, by_size, ("no sizes", by_count), Some(0.5));
    row("plans", case, by_size, ("a tenth of the items", a_tenth), Some(0.05));
}
