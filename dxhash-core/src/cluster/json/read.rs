//! Reads JSON state in two passes, since the options may follow the nodes.
//!
//! Each node joins the cluster while the parser stands on it, so any error has a line and column.

use std::ops::Range;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{FIRST_VERSION, VERSION_WITH_PARTITIONS};
use crate::cluster::by_slots::MAX_SLOTS;
use crate::cluster::partitions::checked_partitions;
use crate::error::{Quoted, error};
use crate::json::{self, NumberOrText, Str, expecting, seed, to_serde};
use crate::{Cluster, ClusterOptions, NodeSpec, Placement, Result, memory};

#[derive(Deserialize)]
struct Versioned {
    version: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    version: Option<u64>,
    #[serde(default, deserialize_with = "placement")]
    placement: Placement,
    #[serde(default, deserialize_with = "seed")]
    seed: u64,
    #[serde(default)]
    hash_tags: bool,
    #[serde(default, deserialize_with = "partitions")]
    partitions: Option<u32>,
    #[serde(rename = "nodes")]
    _nodes: IgnoredAny,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredNode<'a> {
    #[serde(borrow)]
    name: Str<'a>,
    #[serde(default = "default_weight")]
    weight: f64,
    zone: Option<Str<'a>>,
    address: Option<Str<'a>>,
    #[serde(default)]
    down: bool,
    slots: Option<Runs>,
}

fn default_weight() -> f64 {
    1.0
}

pub(super) fn read(text: &str) -> Result<Cluster> {
    if !text.trim_start().starts_with('{') {
        return Err(error!(InvalidState, r#"it must be an object, such as {{"nodes": ["a", "b"]}}, at line 1"#));
    }
    let header = json::parse(text, |json| Header::deserialize(json));
    // A newer version may have fields that this one does not know, and that is the lesser news.
    let version = match &header {
        Ok(header) => header.version,
        Err(_) => json::parse(text, |json| Versioned::deserialize(json)).ok().and_then(|file| file.version),
    };
    if let Some(version) = version.filter(|version| !(FIRST_VERSION..=VERSION_WITH_PARTITIONS).contains(version)) {
        return Err(error!(InvalidState, r#"its "version" is {version}, and this release reads versions 1 and 2"#));
    }
    let Header { placement, seed, hash_tags, partitions, .. } = header?;
    if partitions.is_some() && version == Some(FIRST_VERSION) {
        return Err(error!(InvalidState, r#""partitions" needs "version": {VERSION_WITH_PARTITIONS}"#));
    }
    let mut cluster = Cluster::empty(ClusterOptions { placement, seed, hash_tags, partitions })?;
    json::parse(text, |json| json.deserialize_map(File(&mut cluster)))?;
    cluster.keep_owners()?;
    Ok(cluster)
}

fn partitions<'de, D: Deserializer<'de>>(json: D) -> Result<Option<u32>, D::Error> {
    Option::<u64>::deserialize(json)?.map(checked_partitions).transpose().map_err(to_serde)
}

fn placement<'de, D: Deserializer<'de>>(json: D) -> Result<Placement, D::Error> {
    Str::deserialize(json)?.0.parse().map_err(to_serde)
}

struct Run(Range<u32>);

impl<'de> Deserialize<'de> for Run {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_any(NumberOrText {
            expected: r#"a slot such as "7" or an ascending range such as "0-3", below the limit of 2^24"#,
            parse: |text| {
                let (first, last) = text.split_once('-').unwrap_or((text, text));
                let first: u32 = first.trim().parse().ok()?;
                let last: u32 = last.trim().parse().ok()?;
                (first <= last && last < MAX_SLOTS).then(|| Run(first..last + 1))
            },
        })
    }
}

struct Runs(Vec<Range<u32>>);

impl<'de> Deserialize<'de> for Runs {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Runs {
    type Value = Self;

    expecting!(r#"a list of slots, such as ["0-3", "7"]"#);

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut runs: A) -> Result<Self, A::Error> {
        while let Some(Run(run)) = runs.next_element()? {
            memory::push(&mut self.0, run).map_err(to_serde)?;
        }
        Ok(self)
    }
}

struct File<'a>(&'a mut Cluster);

impl<'de> Visitor<'de> for File<'_> {
    type Value = ();

    expecting!("an object");

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(Str(field)) = fields.next_key()? {
            if field == "nodes" {
                fields.next_value_seed(Nodes(self.0))?;
            } else {
                fields.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}

struct Nodes<'a>(&'a mut Cluster);

impl<'de> DeserializeSeed<'de> for Nodes<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Nodes<'_> {
    type Value = ();

    expecting!(r#""nodes" to be a list"#);

    fn visit_seq<A: SeqAccess<'de>>(self, mut nodes: A) -> Result<(), A::Error> {
        while nodes.next_element_seed(OneNode(self.0))?.is_some() {}
        Ok(())
    }
}

struct OneNode<'a>(&'a mut Cluster);

impl OneNode<'_> {
    fn restore(self, spec: &NodeSpec<'_>, down: bool, runs: Option<&[Range<u32>]>) -> Result<()> {
        let position = self.0.len();
        let place = format_args!("nodes[{position}], {}", Quoted(&spec.name));
        self.0.restore(spec, down, runs).map_err(|cause| cause.in_state(place))
    }
}

impl<'de> DeserializeSeed<'de> for OneNode<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for OneNode<'_> {
    type Value = ();

    expecting!(r#"a name in quotes, or an object with a "name""#);

    fn visit_str<E: de::Error>(self, name: &str) -> Result<(), E> {
        self.restore(&NodeSpec::new(name), false, None).map_err(to_serde)
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<(), A::Error> {
        let StoredNode { name, weight, zone, address, down, slots } =
            StoredNode::deserialize(MapAccessDeserializer::new(fields))?;
        let runs = slots.as_ref().map(|runs| runs.0.as_slice());
        let spec =
            NodeSpec { name: name.0, weight, zone: zone.map(|zone| zone.0), address: address.map(|address| address.0) };
        self.restore(&spec, down, runs).map_err(to_serde)
    }
}
