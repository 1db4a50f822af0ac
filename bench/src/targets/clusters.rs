//! `Cluster` beside pingora-ketama, on text keys.

use dxhash_core::{ClusterOptions, Placement};

use super::row;
use crate::contenders::{Field, cluster_pass, ring_pass};
use crate::inputs::text_keys;
use crate::timing::rates;

pub fn run() {
    let keys = text_keys();
    let equal = [3, 10, 30, 100, 300, 1000].map(|nodes| Field { nodes, mixed: false });
    for field in equal.into_iter().chain([10, 100, 1000].map(|nodes| Field { nodes, mixed: true })) {
        let (plain, ring, Field { nodes, mixed }) = (ClusterOptions::default(), field.ring(), field);
        let kinds = [
            ("names", plain, [10, 100].contains(&nodes).then_some(if mixed { 1.0 } else { 1.5 })),
            ("slots", plain.placement(Placement::Slots), (nodes == 1000 && !mixed).then_some(5.0)),
            ("65,536 partitions", plain.partitions(1 << 16), (nodes == 100 && !mixed).then_some(4.0)),
            ("2^20 partitions", plain.partitions(1 << 20), (nodes == 1000 && !mixed).then_some(3.0)),
        ];
        let clusters = kinds.map(|(_, options, _)| field.cluster(options));
        let mut passes = vec![ring_pass(&ring, &keys)];
        passes.extend(clusters.iter().map(|cluster| cluster_pass(cluster, &keys)));
        let rates = rates(keys.len(), &mut passes);
        for ((kind, _, target), &rate) in kinds.into_iter().zip(&rates[1..]) {
            row("clusters", &format!("{field}|{kind}"), rate, ("pingora-ketama", rates[0]), target);
        }
    }
}
