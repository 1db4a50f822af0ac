//! Writes JSON state. The layout is by hand, so that a change to one node changes one line.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::{FIRST_VERSION, VERSION_WITH_PARTITIONS};
use crate::json::Output;
use crate::{Cluster, Node, Placement, Result, memory};

pub(super) fn write_cluster(out: &mut Output, cluster: &Cluster, nodes: &[&Node]) -> io::Result<()> {
    let version = cluster.partitions().map_or(FIRST_VERSION, |_| VERSION_WITH_PARTITIONS);
    writeln!(out, "{{\n  \"version\": {version},\n  \"placement\": \"{}\",", cluster.placement())?;
    // A string, because many JSON tools round numbers above 2^53.
    writeln!(out, "  \"seed\": \"{}\",", cluster.seed())?;
    writeln!(out, "  \"hash_tags\": {},", cluster.hash_tags())?;
    if let Some(partitions) = cluster.partitions() {
        writeln!(out, "  \"partitions\": {partitions},")?;
    }
    write!(out, "  \"nodes\": [")?;
    for (position, node) in nodes.iter().enumerate() {
        write!(out, "{}\n    ", if position == 0 { "" } else { "," })?;
        write_node(out, cluster, node)?;
    }
    writeln!(out, "{}]\n}}", if nodes.is_empty() { "" } else { "\n  " })
}

fn write_node(out: &mut Output, cluster: &Cluster, node: &Node) -> io::Result<()> {
    write!(out, "{{\"name\": ")?;
    serde_json::to_writer(&mut *out, node.name())?;
    write!(out, ", \"weight\": {}", node.weight())?;
    for (field, text) in [("zone", node.zone()), ("address", node.address())] {
        if let Some(text) = text {
            write!(out, ", \"{field}\": ")?;
            serde_json::to_writer(&mut *out, text)?;
        }
    }
    if node.is_down() {
        write!(out, ", \"down\": true")?;
    }
    if cluster.placement() == Placement::Slots {
        write!(out, ", \"slots\": [")?;
        let runs = runs_newest_first(cluster.slots_of(node)).map_err(|_| io::ErrorKind::OutOfMemory)?;
        for (position, run) in runs.into_iter().rev().enumerate() {
            let separator = if position == 0 { "" } else { ", " };
            match run.into_inner() {
                (first, last) if first == last => write!(out, "{separator}\"{first}\"")?,
                (first, last) => write!(out, "{separator}\"{first}-{last}\"")?,
            }
        }
        write!(out, "]")?;
    }
    write!(out, "}}")
}

fn runs_newest_first(slots: impl Iterator<Item = u32>) -> Result<Vec<RangeInclusive<u32>>> {
    let mut runs: Vec<RangeInclusive<u32>> = Vec::new();
    for slot in slots {
        match runs.last_mut() {
            Some(run) if *run.start() == slot + 1 => *run = slot..=*run.end(),
            _ => memory::push(&mut runs, slot..=slot)?,
        }
    }
    Ok(runs)
}
