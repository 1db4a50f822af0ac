//! The plan file, in both versions, and the fingerprint.

use dxhash_core::ErrorKind::{InvalidState, InvalidValue};
use dxhash_core::{Cluster, Item, Plan};
use serde_json::{Value, json};

use crate::support::{assert_fails, options, rows};
use crate::vectors::keys_of;

const V1: &str = include_str!("../../../tests/data/plans/v1.json");
const V2: &str = include_str!("../../../tests/data/plans/v2.json");

const SHARDS: &str = r#"{"version": 2, "seed": "5", "hash_tags": false, "shards": 2, "replicas": 2,
"spread_zones": false, "tolerance": 0.1, "items": [
{"integer": "0", "nodes": ["a", "b"], "joining": ["c"]},
{"integer": "1", "nodes": ["b", "c"]}
]}"#;

fn edited(file: &str, from: &str, to: &str) -> dxhash_core::Result<Plan> {
    assert!(file.contains(from), "{from}");
    Plan::from_json(file.replacen(from, to, 1))
}

#[test]
fn known_answers() {
    let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/plan-vectors.json")).unwrap();
    for case in vectors["cases"].as_array().unwrap() {
        let plan = Plan::from_json(case["file"].as_str().unwrap()).unwrap();
        assert_eq!(plan.to_json().unwrap(), case["file"]);
        assert_eq!(plan.fingerprint().unwrap().to_string(), case["fingerprint"]);
        let routes = keys_of(&case["keys"]).map(|key| {
            let row = plan.route(key).ok()?;
            Some((row.position(), Vec::from_iter(row.serving()), Vec::from_iter(row.writers())))
        });
        assert_eq!(json!(Vec::from_iter(routes)), case["routes"], "{}", case["about"]);
    }
}

#[test]
fn version_2_opens_whole() {
    let plan = Plan::from_json(V2).unwrap();
    assert_eq!(plan.to_json().unwrap(), V2);
    assert_eq!((plan.seed(), plan.tolerance(), plan.spread_zones()), (Some(u64::MAX), Some(0.25), Some(true)));
    assert!(plan.writers(42).unwrap().eq(["a", "b", "c", "d"]) && plan.roles(42).unwrap().stale().eq(["e", "f"]));
    assert!(plan.roles(b"caf\xe9").unwrap().pin().eq(["b", "a"]));
    assert_eq!((plan.item_of("tag"), plan.roles(-1).unwrap().size()), (Ok("x{tag}\n🔑".into()), Some(1e21)));
}

#[test]
fn version_1_is_a_mapping_that_can_be_compared_and_adopted() {
    let plan = Plan::from_json(V1).unwrap();
    let items = [i64::MIN.into(), 42.into(), u64::MAX.into(), "42".into(), b"caf\xe9".into(), "鍵 \"quoted\"".into()];
    assert_eq!(Vec::from_iter(plan.rows().map(|row| row.item())), items as [Item; 6]);
    assert_eq!(rows(&plan)[..2], [["b", "größer"], ["a", "b"]]);
    assert_eq!(Plan::from_json(plan.to_json().unwrap()).unwrap(), plan);
    assert_eq!(plan.moves(&edited(V1, r#"["a", "b"]"#, "[]").unwrap()).unwrap()[0].dropped, ["a", "b"]);

    let cluster = Cluster::new(["a", "b"]).unwrap();
    let adopted = Plan::adopt(&cluster, plan.rows().map(|row| (row.item(), row.serving())), &options().items(items));
    let adopted = adopted.unwrap();
    assert_eq!((rows(&adopted), plan.seed(), plan.replicas()), (rows(&plan), None, None));
    for refusal in [
        plan.lookup(42).map(drop),
        plan.fingerprint().map(drop),
        plan.rebalance(&cluster, &options()).map(drop),
        plan.split(2).map(drop),
        plan.moves(&adopted).map(drop),
        adopted.moves(&plan).map(drop),
        plan.step(&plan, &cluster, 1).map(drop),
    ] {
        assert_fails(refusal, InvalidValue, "version 1, which has no seed and no rules: adopt");
    }
}

#[test]
fn files_open_as_editors_save_them() {
    let plan = Plan::from_json(V2).unwrap();
    let text = V2.replace('\n', "\r\n").replace("  ", "\t").replace(r"gr\u00f6\u00dfer", "größer");
    for text in [format!("\u{feff}{text}"), text] {
        let saved = [
            text.clone().into_bytes(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ];
        assert!(saved.iter().all(|bytes| Plan::from_json(bytes).unwrap() == plan));
    }
    // As a tool writes it that sorts the fields, here with the rows reversed and integers as numbers.
    let mut sorted: Value = serde_json::from_str(&SHARDS.replace(r#""1""#, "1")).unwrap();
    sorted["items"].as_array_mut().unwrap().reverse();
    assert_eq!(Plan::from_json(format!("{sorted:#}")), Plan::from_json(SHARDS));
}

#[test]
fn damage_is_refused_with_its_place() {
    let long = format!("{:?}", "é".repeat(1 << 19));
    for (from, to, words) in [
        (r#""seed": "5", "#, "", r#""seed" is missing at line 5"#),
        (r#""shards": 2, "#, "", r#""shards" is missing"#),
        (r#""seed""#, r#""sead""#, r#""sead" is unknown"#),
        (r#""replicas": 2"#, r#""replicas": 2, "replicas": 3"#, "twice at line 1"),
        (r#""replicas": 2"#, r#""replicas": 0"#, "0 replicas"),
        (r#""shards": 2"#, r#""shards": 3"#, "shard 2 is missing at line 5"),
        (r#""shards": 2"#, r#""shards": 1"#, "item 1: it is not one of the shards at line 4"),
        (r#""shards": 2"#, r#""shards": 99999999999"#, "65,536"),
        (r#""version": 2"#, r#""version": 1"#, r#""seed" is unknown"#),
        ("0.1", "-1", "tolerance is -1.0"),
        (r#""1""#, r#""0""#, "item 0: it is in the plan twice"),
        (r#""1""#, "1.0", "line 4"),
        (r#""integer": "1", "#, "", r#"either "integer" or "text" at line 4"#),
        (r#""integer": "1""#, r#""text": "\ud800""#, "lone surrogate"),
        (r#"["b", "c"]"#, "[]", "empty at line 4"),
        (r#"["b", "c"]"#, r#"["b", 3]"#, "line 4"),
        (r#"["b", "c"]"#, r#"["b", ""]"#, "0 bytes"),
        (r#"["b", "c"]"#, r#"["b"], "size": 1"#, r#"all items have a "size""#),
        (r#"["b", "c"]"#, r#"["b"], "pin": ["b", "c"]"#, r#"needs a "size""#),
        (r#"["c"]"#, r#"["c"], "size": -1"#, "size is -1.0"),
        (r#"["c"]"#, r#"["c"], "size": 1, "pin": ["a"]"#, "a node a replica"),
        (r#"["c"]"#, r#"["a"]"#, r#"item 0: it has the name "a" twice at line 3"#),
        (r#"["c"]"#, r#"["c", "d"]"#, "more than one joining"),
        (r#"["c"]"#, &"[".repeat(1 << 20), "32 deep at line 3"),
        (r#"["c"]"#, &long, "expected a list of names at line 3"),
        (r#""c""#, &long, "1,024 at line 3"),
        (r#""joining""#, &long, "is unknown"),
        (r#""5""#, &long, "line 1"),
        ("\n]}", "\n]}]", "trailing characters at line 5"),
    ] {
        let refusal = edited(SHARDS, from, to);
        assert!(refusal.as_ref().is_err_and(|error| error.to_string().len() < 1000), "{words}");
        assert_fails(refusal, InvalidState, words);
    }
    assert_fails(Plan::from_json(r#"{"a": 1, "version": 3, "shards": []}"#), InvalidState, "version 3");
    assert_fails(Plan::from_json(Cluster::new(["a"]).unwrap().to_json().unwrap()), InvalidState, "it is a state");
    assert!((0..SHARDS.len()).all(|end| Plan::from_json(&SHARDS[..end]).is_err()));
    let many = Vec::from_iter((0..=65_536).map(|item| format!(r#"{{"integer": {item}, "nodes": []}}"#))).join(",\n");
    assert_fails(Plan::from_json(format!(r#"{{"version": 1, "items": [{many}]}}"#)), InvalidState, "line 65537");
}

#[test]
fn the_fingerprint_covers_what_nodes_and_writers_answer() {
    let items = SHARDS.replace(r#""shards": 2"#, r#""shards": null"#);
    for (file, from, to, is_routed_alike) in [
        (SHARDS, r#""5""#, r#""6""#, false),
        (&items, r#""5""#, r#""6""#, true),
        (SHARDS, r#""shards": 2"#, r#""shards": null"#, false),
        (SHARDS, r#""hash_tags": false"#, r#""hash_tags": true"#, false),
        (SHARDS, r#"["b", "c"]"#, r#"["c", "b"]"#, false),
        (SHARDS, r#""b"], "joining": ["c"]"#, r#""b", "c"]"#, false),
        (SHARDS, "joining", "stale", false),
        (SHARDS, "joining", "leaving", true),
        (SHARDS, r#"["c"]"#, r#"["c"], "stale": ["d"]"#, true),
        (SHARDS, r#""replicas": 2"#, r#""replicas": 1"#, true),
        (V2, "2.5", "3", true),
        (V2, r#""pin": ["b", "a"]"#, r#""pin": ["a", "b"]"#, true),
    ] {
        let (plan, other) = (Plan::from_json(file).unwrap(), edited(file, from, to).unwrap());
        assert_ne!(plan, other);
        assert_eq!(plan.fingerprint() == other.fingerprint(), is_routed_alike, "{to}");
    }
}
