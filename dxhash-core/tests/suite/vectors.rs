//! The known answers that every language shares.

use dxhash_core::{Cluster, ClusterOptions, DxHash, Key, Layout, NodeSpec, Options};
use serde_json::{Value, from_value};

use crate::model::names_ranking;
use crate::support::{members, reference_of};

fn vectors() -> Value {
    serde_json::from_str(include_str!("../../../tests/data/vectors.json")).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn answers<'a>(vectors: &'a Value, case: &'a Value) -> Vec<(Key<'a>, Value)> {
    let ints = list(&vectors["ints"]).iter().map(|key| Key::Integer(key.as_str().unwrap().parse().unwrap()));
    let texts = list(&vectors["texts"]).iter().map(|key| Key::from(key.as_str().unwrap()));
    let answers: Vec<_> =
        ints.chain(texts).zip(list(&case["ints"]).iter().chain(list(&case["texts"])).cloned()).collect();
    assert_eq!(answers.len(), 21);
    answers
}

fn build(case: &Value, layout: Layout) -> DxHash {
    let mut options = Options::default().layout(layout).seed(case["seed"].as_u64().unwrap_or(0));
    options.sequence = case["sequence"].as_str().unwrap_or("nested").parse().unwrap();
    options.capacity = from_value(case["capacity"].clone()).unwrap();
    let mut dx = DxHash::with_options(from_value(case["nodes"].clone()).unwrap(), options).unwrap();
    for id in from_value::<Vec<u32>>(case["removed"].clone()).unwrap() {
        dx.remove(id).unwrap();
    }
    for (id, weight) in from_value::<Vec<(u32, f64)>>(case["weights"].clone()).unwrap() {
        if dx.contains(id) { dx.set_weight(id, weight) } else { dx.add_id(id, weight) }.unwrap();
    }
    dx
}

#[test]
fn slot_cases() {
    let vectors = vectors();
    for case in list(&vectors["slots"]) {
        for layout in [Layout::Bits, Layout::Bytes] {
            let dx = build(case, layout);
            let reference = reference_of(&dx);
            for (key, expected) in answers(&vectors, case) {
                let expected: Vec<u32> = from_value(expected).unwrap();
                assert_eq!(dx.replicas(key, 3).unwrap(), expected, "{dx:?} {key:?}");
                assert_eq!(dx.lookup(key).unwrap(), expected[0]);
                assert_eq!(dx.lookup_many([key; 70]).unwrap(), [expected[0]; 70]);
                assert_eq!(reference.ranking(dx.digester().digest(key), 3), expected);
            }
        }
    }
}

#[test]
fn name_cases() {
    let vectors = vectors();
    for case in list(&vectors["names"]) {
        let nodes = case["weights"].as_object().unwrap().iter().map(|(name, weight)| (name, weight.as_f64().unwrap()));
        let options = ClusterOptions::default().seed(case["seed"].as_u64().unwrap());
        let cluster = Cluster::with_options(nodes, options).unwrap();
        for (key, expected) in answers(&vectors, case) {
            let expected: Vec<String> = from_value(expected).unwrap();
            assert_eq!(cluster.replicas(key, 3).unwrap(), expected, "{key:?}");
            assert_eq!(cluster.lookup(key).unwrap(), expected[0]);
            assert_eq!(
                names_ranking(&members(&cluster), cluster.seed(), cluster.digester().digest(key))[..3],
                expected
            );
        }
    }
}

#[test]
fn signed_keys_sign_extend_and_text_is_bytes() {
    assert_eq!(Key::from(-1i8), Key::from(u64::MAX));
    assert_eq!(Key::from(u32::MAX), Key::Integer(0xffff_ffff));
    assert_eq!(Key::from("é"), Key::from(&[0xc3, 0xa9]));
}

/// From a case whose nodes are records.
pub fn cluster_of(case: &Value) -> Cluster {
    let specs = list(&case["nodes"]).iter().map(|node| {
        let mut spec = NodeSpec::new(node["name"].as_str().unwrap()).weight(node["weight"].as_f64().unwrap());
        [spec.zone, spec.address] = ["zone", "address"].map(|field| node[field].as_str().map(Into::into));
        spec
    });
    let mut options =
        ClusterOptions::default().seed(case["seed"].as_u64().unwrap()).hash_tags(case["hash_tags"] == true);
    options.placement = case["placement"].as_str().unwrap_or("names").parse().unwrap();
    options.partitions = from_value(case["partitions"].clone()).unwrap();
    Cluster::with_options(specs, options).unwrap()
}

pub fn keys_of(keys: &Value) -> impl Iterator<Item = Key<'_>> {
    list(keys).iter().map(|key| key.as_str().map_or_else(|| key.as_u64().unwrap().into(), Key::from))
}

#[test]
fn zones_fingerprints_and_json() {
    let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/port-vectors.json")).unwrap();
    for case in list(&vectors["clusters"]) {
        let cluster = cluster_of(case);
        let spread = keys_of(&vectors["keys"]).map(|key| cluster.replicas_spread_zones(key, usize::MAX).unwrap());
        assert_eq!(Value::from_iter(spread), case["spread"]);
        assert_eq!(format!("{:016x}", cluster.fingerprint()), case["fingerprint"]);
        assert_eq!(cluster.to_json().unwrap(), case["json"]);
    }
}

#[test]
fn delays_have_their_known_bits() {
    let vectors: serde_json::Value =
        serde_json::from_str(include_str!("../../../tests/data/port-vectors.json")).unwrap();
    let delays: Vec<(u32, String)> = serde_json::from_value(vectors["delays"].clone()).unwrap();
    assert_eq!(
        Vec::from_iter(
            delays.iter().map(|&(score, _)| (score, format!("{:016x}", dxhash_core::internal::delay(score).to_bits())))
        ),
        delays
    );
}
