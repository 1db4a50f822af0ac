//! Writes a plan file. The layout is by hand, so that a change to one item changes one line.

use std::io::{self, Write};

use super::LIST_FIELDS;
use crate::json::Output;
use crate::plan::table::SERVING;
use crate::{Key, Plan, PlanRow};

pub(super) fn write(out: &mut Output, plan: &Plan) -> io::Result<()> {
    writeln!(out, "{{\n  \"version\": {},", if plan.rules.is_some() { 2 } else { 1 })?;
    if let Some(rules) = plan.rules {
        // A string, because many JSON tools round numbers above 2^53.
        writeln!(out, "  \"seed\": \"{}\",", plan.items.seed)?;
        writeln!(out, "  \"hash_tags\": {},", plan.hash_tags() == Some(true))?;
        match plan.shards() {
            Some(shards) => writeln!(out, "  \"shards\": {shards},")?,
            None => writeln!(out, "  \"shards\": null,")?,
        }
        writeln!(out, "  \"replicas\": {},\n  \"spread_zones\": {},", rules.replicas, rules.spread_zones)?;
        writeln!(out, "  \"tolerance\": {},", rules.tolerance)?;
    }
    write!(out, "  \"items\": [")?;
    for row in plan.rows() {
        write!(out, "{}\n    ", if row.position == 0 { "" } else { "," })?;
        write_row(out, row)?;
    }
    writeln!(out, "{}]\n}}", if plan.is_empty() { "" } else { "\n  " })
}

fn write_row(out: &mut Output, row: PlanRow<'_>) -> io::Result<()> {
    match row.item().key() {
        Key::Integer(_) => write!(out, "{{\"integer\": \"{:?}\"", row.item())?,
        Key::Bytes(bytes) => {
            write!(out, "{{\"text\": ")?;
            write_text(out, bytes)?;
        }
    }
    for (list, field) in LIST_FIELDS.into_iter().enumerate() {
        let names = row.lists(list..list + 1);
        if list == SERVING || names.len() > 0 {
            write!(out, ", \"{field}\": [")?;
            for (place, name) in names.enumerate() {
                out.write_all(if place == 0 { b"" } else { b", " })?;
                write_text(out, name.as_bytes())?;
            }
            out.write_all(b"]")?;
        }
    }
    if let Some(size) = row.size() {
        write!(out, ", \"size\": {size}")?;
    }
    out.write_all(b"}")
}

/// Writes only ASCII, which survives any editor and shell. serde_json could not write a byte that is not UTF-8.
fn write_text(out: &mut Output, bytes: &[u8]) -> io::Result<()> {
    out.write_all(b"\"")?;
    for chunk in bytes.utf8_chunks() {
        for unit in chunk.valid().encode_utf16().chain(chunk.invalid().iter().map(|&byte| 0xdc00 | u16::from(byte))) {
            match u8::try_from(unit) {
                Ok(byte @ (b'"' | b'\\')) => out.write_all(&[b'\\', byte])?,
                Ok(byte @ b' '..=b'~') => out.write_all(&[byte])?,
                _ => write!(out, "\\u{unit:04x}")?,
            }
        }
    }
    out.write_all(b"\"")
}
