//! `Cluster` beside the ring and Maglev, on text keys.

use dxhash_core::internal::Kernel;
use dxhash_core::{ClusterOptions, Placement};

use super::row;
use crate::contenders::{Field, cluster_pass, maglev_tables, ring_pass};
use crate::inputs::text_keys;
use crate::timing::rates;

const RING: &str = "pingora-ketama";

/// What the guide advises: the power of two that gives each node 512 to 1,023 partitions.
pub fn advised_partitions(nodes: u32) -> u32 {
    (512 * nodes).next_power_of_two()
}

fn placements(keys: &[String], field @ Field { nodes, mixed }: Field) {
    let (plain, ring) = (ClusterOptions::default(), field.ring());
    let kinds = [
        ("names", plain, (nodes <= 100).then_some(1.0)),
        ("slots", plain.placement(Placement::Slots), (nodes == 1000 && !mixed).then_some(5.0)),
        ("advised partitions", plain.partitions(advised_partitions(nodes)), (nodes >= 100).then_some(2.0)),
    ];
    let clusters = kinds.map(|(_, options, _)| field.cluster(options));
    let (tables, digester) = (if mixed { Vec::new() } else { maglev_tables(nodes) }, clusters[0].digester());
    let mut passes = vec![ring_pass(&ring, keys)];
    passes.extend(clusters.iter().map(|cluster| cluster_pass(cluster, keys)));
    passes.extend(tables.iter().map(|(_, table)| table.text_pass(digester, keys)));
    let rates = rates(keys.len(), &mut passes);
    for ((kind, _, target), &rate) in kinds.into_iter().zip(&rates[1..]) {
        row("clusters", &format!("{field}|{kind}"), rate, (RING, rates[0]), target);
    }
    // Only our own table is set beside Maglev's.
    for (&(name, _), &theirs) in tables.iter().zip(&rates[1 + kinds.len()..]) {
        row("clusters", &format!("{field}|advised partitions"), rates[kinds.len()], (name, theirs), None);
    }
}

/// The `names` placement on each kernel, since its cost for a node goes by the width of a vector.
fn kernels(keys: &[String], field: Field) {
    let ring = field.ring();
    let kernels = Vec::from_iter(Kernel::available().filter(|kernel| kernel.name() != "portable"));
    let clusters = Vec::from_iter(kernels.iter().map(|&kernel| {
        let mut cluster = field.cluster(ClusterOptions::default());
        cluster.set_kernel(kernel);
        cluster
    }));
    let mut passes = vec![ring_pass(&ring, keys)];
    passes.extend(clusters.iter().map(|cluster| cluster_pass(cluster, keys)));
    let rates = rates(keys.len(), &mut passes);
    for (kernel, &rate) in kernels.iter().zip(&rates[1..]) {
        row("kernels", &format!("{}|{}", kernel.name(), field.nodes), rate, (RING, rates[0]), None);
    }
}

pub fn run() {
    let keys = text_keys();
    let equal = [10, 100, 300, 1000].map(|nodes| Field { nodes, mixed: false });
    for field in equal.into_iter().chain([Field { nodes: 100, mixed: true }]) {
        placements(&keys, field);
    }
    for nodes in [10, 50, 70, 100, 150, 200, 300, 500, 1000] {
        kernels(&keys[..1 << 16], Field { nodes, mixed: false });
    }
}
