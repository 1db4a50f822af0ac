//! JSON state as people write, save and break it.

use dxhash_core::ErrorKind::InvalidState;
use dxhash_core::{Cluster, NodeSpec, Placement};

use crate::support::{assert_fails, cluster};

const STATE: &str = r#"{
  "version": 1,
  "placement": "slots",
  "seed": "0",
  "hash_tags": false,
  "nodes": [
    {"name": "a", "weight": 3.5, "zone": "größer", "slots": ["0-1", "3-4"]},
    {"name": "b", "weight": 1, "address": "10.0.0.2:11211", "down": true, "slots": ["2"]}
  ]
}
"#;

fn expected() -> Cluster {
    let nodes = [NodeSpec::new("a").weight(2.0).zone("größer"), NodeSpec::new("b").address("10.0.0.2:11211")];
    let mut cluster = cluster(Placement::Slots, nodes);
    cluster.set_weight("a", 3.5).unwrap();
    cluster.mark_down("b").unwrap();
    cluster
}

#[test]
fn writes_one_node_a_line() {
    assert_eq!(expected().to_json().unwrap(), STATE);
}

#[test]
fn loads_the_same_however_it_was_saved() {
    let marked = format!("\u{feff}{STATE}");
    let mut files = vec![marked.clone().into_bytes(), STATE.replace('\n', "\r\n").into_bytes()];
    for text in [STATE, &marked] {
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    // Sorts the keys, which puts the options after the nodes.
    let mut reordered: serde_json::Value = serde_json::from_str(STATE).unwrap();
    reordered["nodes"].as_array_mut().unwrap().reverse();
    files.push(reordered.to_string().into_bytes());
    files.push(STATE.replace(r#"["2"]"#, "[2]").replace(r#""0","#, "0,").into_bytes());
    for file in files {
        assert_eq!(Cluster::from_json(file).unwrap(), expected());
    }
}

#[test]
fn a_short_file_is_enough_for_names() {
    let loaded = Cluster::from_json(r#"{"nodes": ["b", {"name": "a", "weight": 0.1}]}"#).unwrap();
    assert_eq!(loaded, Cluster::new([("a", 0.1), ("b", 1.0)]).unwrap());
}

#[test]
fn each_mistake_is_named_with_its_line() {
    for (right, wrong, words, line) in [
        ("\"weight\": 1,", "\"wieght\": 1,", "unknown field `wieght`", 8),
        ("hash_tags", "hashTags", "unknown field `hashTags`", 5),
        ("\"down\": true", "\"down\": true, \"down\": false", "duplicate field `down`", 8),
        ("\"seed\": \"0\"", "\"seed\": \"0\", \"seed\": \"1\"", "duplicate field `seed`", 4),
        ("\"name\": \"b\"", "\"name\": \"a\"", "duplicate node \"a\"", 8),
        ("[\"2\"]", "[\"1\"]", "\"b\": slot 1 is owned twice: node \"a\"", 8),
        ("\"3-4\"", "\"1\", \"4\"", "slot 1 is owned twice", 7),
        ("3.5", "4.5", "weight 4.5 needs 5 slots, but it lists 4", 7),
        (", \"slots\": [\"2\"]", "", "needs 1 slots, but it lists 0", 8),
        ("\"placement\": \"slots\"", "\"placement\": \"names\"", "it lists slots", 7),
        ("\"placement\": \"slots\"", "\"placement\": \"slot\"", "unknown placement \"slot\"", 3),
        ("\"weight\": 1,", "\"weight\": 1e-400,", "1e-400", 8),
        ("3.5", "-0.1E-999", "too small to tell from 0", 7),
        ("3.5", "1e400", "out of range", 7),
        ("3.5", "-1", "weight -1.0 is out of range", 7),
        ("3.5", "\"3.5\"", "string \"3.5\", expected a number", 7),
        ("\"3-4\"", "\"4-3\"", "\"4-3\"", 7),
        ("\"3-4\"", "\"3-4000000000\"", "limit of 2^24", 7),
        ("\"0\",", "\"18446744073709551616\",", "seed from 0 to 2^64-1", 4),
        ("\"0\",", "1e19,", "seed from 0 to 2^64-1", 4),
        ("\"name\": \"b\"", "\"name\": \"\"", "0 bytes", 8),
        ("[\"2\"]}", "[\"2\"]},", "expected value", 9),
    ] {
        assert!(STATE.contains(right), "{right}");
        let broken = STATE.replace(right, wrong);
        assert_fails(Cluster::from_json(&broken), InvalidState, words);
        assert_fails(Cluster::from_json(&broken), InvalidState, &format!("line {line} column"));
    }
}

#[test]
fn a_newer_version_is_reported_before_its_unknown_fields() {
    for file in [r#"{"version": 3, "nodes": []}"#, r#"{"shiny": true, "version": 3}"#] {
        assert_fails(Cluster::from_json(file), InvalidState, r#""version" is 3"#);
    }
}

#[test]
fn other_files_are_refused() {
    let utf32: Vec<u8> = STATE.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    let latin1: Vec<u8> = STATE.chars().map(|c| c as u8).collect();
    for (file, words) in [
        (Vec::new(), "must be an object"),
        (b"[\"a\"]".into(), "must be an object"),
        (b"{}".into(), "missing field `nodes`"),
        (b"{\"nodes\": \"a\"}".into(), "to be a list"),
        (b"{\"nodes\": [17]}".into(), "a name in quotes"),
        (b"{\"nodes\": []} x".into(), "trailing characters"),
        (b"{\"nodes\": [\"\\ud800\"]}".into(), "line 1"),
        (b"\xff\xfe{\0\0\xd8}\0".into(), "surrogate"),
        (b"\xff\xfe{\0}".into(), "cut short"),
        (utf32, "UTF-32"),
        (latin1, "byte 0xf6 at line 7"),
        (format!("{{\"nodes\": {}", "[".repeat(1_000_000)).into(), "32 deep"),
        (format!("{{\"nodes\": [\"{}\"]}}", "x".repeat(1_000_000)).into(), "too long"),
        (vec![0; (256 << 20) + 1], "256 MiB"),
    ] {
        assert_fails(Cluster::from_json(file), InvalidState, words);
    }
}
