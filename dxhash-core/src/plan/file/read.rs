//! Reads a plan file in two passes, since the rules may follow the items.
//!
//! Each row is checked while the parser stands on it, so any error has a line and column.

use hashbrown::HashMap;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::LIST_FIELDS;
use crate::error::{Quoted, error};
use crate::json::{self, NumberOrText, Str, expecting, to_serde};
use crate::plan::items::{Items, Owned, require_few_enough};
use crate::plan::names::require_name;
use crate::plan::options::{Rules, checked_amount};
use crate::plan::table::{JOINING, LISTS, PIN, RowTable, SERVING};
use crate::plan::tally::Tally;
use crate::{Digester, Item, Plan, PlanOptions, Result, memory};

/// Version 1 has only the first two.
const FILE_FIELDS: [&str; 8] =
    ["version", "items", "seed", "hash_tags", "shards", "replicas", "spread_zones", "tolerance"];
/// Version 1 has only the first three.
const ROW_FIELDS: [&str; 8] =
    ["integer", "text", LIST_FIELDS[0], LIST_FIELDS[1], LIST_FIELDS[2], LIST_FIELDS[3], LIST_FIELDS[4], "size"];

pub(super) fn read(text: &str) -> Result<Plan> {
    let mut header = Header::default();
    let read_header = parse(text, &mut header);
    // Any other error is the lesser news.
    match header.version {
        _ if header.is_a_state => {
            return Err(error!(InvalidState, r#"it has "nodes", so it is a state, and not a plan"#));
        }
        Some(version @ (0 | 3..)) => {
            let advice = "this release reads versions 1 and 2; upgrade dxhash";
            return Err(error!(InvalidState, "it has version {version}, and {advice}"));
        }
        _ => read_header?,
    }
    let mut rows = Rows::new(&header)?;
    parse(text, &mut rows)?;
    rows.into_plan()
}

/// An object of the file, which hears of its fields in turn.
trait Object {
    /// Reads a field's value.
    fn field<'de, A: MapAccess<'de>>(&mut self, name: &str, value: &mut A) -> Result<(), A::Error>;

    fn end(&mut self) -> Result<()>;
}

struct Fields<'a, O>(&'a mut O);

fn parse(text: &str, object: &mut impl Object) -> Result<()> {
    json::parse(text, |json| Fields(object).deserialize(json))
}

impl<'de, O: Object> DeserializeSeed<'de> for Fields<'_, O> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_map(self)
    }
}

impl<'de, O: Object> Visitor<'de> for Fields<'_, O> {
    type Value = ();

    expecting!("an object");

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(Str(name)) = fields.next_key()? {
            self.0.field(&name, &mut fields)?;
        }
        self.0.end().map_err(to_serde)
    }
}

/// Which of an object's known fields it has had.
#[derive(Default)]
struct Seen([bool; 8]);

impl Seen {
    /// Gives the field's place in `known`.
    fn note(&mut self, name: &str, known: &[&str]) -> Result<usize> {
        match known.iter().position(|&field| field == name) {
            None => Err(error!(InvalidState, "the field {} is unknown: use {}", Quoted(name), known.join(", "))),
            Some(place) if std::mem::replace(&mut self.0[place], true) => {
                Err(error!(InvalidState, "the field {} is there twice", Quoted(name)))
            }
            Some(place) => Ok(place),
        }
    }
}

#[derive(Default)]
struct Header {
    seen: Seen,
    /// Held back until the version is known.
    has_unknown_field: bool,
    is_a_state: bool,
    version: Option<u64>,
    seed: u64,
    hash_tags: bool,
    shards: Option<u64>,
    rules: PlanOptions<'static>,
}

#[derive(Deserialize)]
#[serde(transparent)]
struct Seed(#[serde(deserialize_with = "json::seed")] u64);

impl Object for Header {
    fn field<'de, A: MapAccess<'de>>(&mut self, name: &str, value: &mut A) -> Result<(), A::Error> {
        self.is_a_state |= name == "nodes" && !self.seen.0[1];
        if !FILE_FIELDS.contains(&name) {
            self.has_unknown_field = true;
            return value.next_value::<IgnoredAny>().map(drop);
        }
        self.seen.note(name, &FILE_FIELDS).map_err(to_serde)?;
        match name {
            "version" => self.version = Some(value.next_value()?),
            "seed" => self.seed = value.next_value::<Seed>()?.0,
            "hash_tags" => self.hash_tags = value.next_value()?,
            "shards" => self.shards = value.next_value()?,
            "replicas" => self.rules.replicas = Some(value.next_value()?),
            "spread_zones" => self.rules.spread_zones = Some(value.next_value()?),
            "tolerance" => self.rules.tolerance = Some(value.next_value()?),
            _ => drop(value.next_value::<IgnoredAny>()?),
        }
        Rules::DEFAULT.with(&self.rules).map_err(to_serde)?;
        self.items(&[]).map(drop).map_err(to_serde)
    }

    fn end(&mut self) -> Result<()> {
        // The second pass tells where an unknown field is.
        let needed = if self.version == Some(2) { FILE_FIELDS.len() } else { 2 };
        match (0..needed).find(|&place| !self.seen.0[place]).filter(|_| !self.has_unknown_field) {
            Some(place) => Err(error!(InvalidState, "the field {} is missing", Quoted(FILE_FIELDS[place]))),
            None => Ok(()),
        }
    }
}

impl Header {
    fn items(&self, listed: &[Item<'_>]) -> Result<Items> {
        let digester = Digester::with_hash_tags(self.hash_tags);
        match self.shards {
            Some(shards) => Items::of_shards(shards, self.seed, digester),
            None => Items::listed(listed, self.seed, digester),
        }
    }
}

/// The rows in the order of the file.
struct Rows<'a> {
    header: &'a Header,
    seen: Seen,
    rules: Option<Rules>,
    items: Vec<Owned>,
    /// The place of each item in `items`, by its digest.
    places: HashMap<u64, u32>,
    table: RowTable,
    sizes: Vec<f64>,
    tally: Tally,
}

impl<'a> Rows<'a> {
    fn new(header: &'a Header) -> Result<Self> {
        let rules = Rules::DEFAULT.with(&header.rules)?;
        let rules = (header.version != Some(1)).then_some(rules);
        let (seen, items, places, sizes, tally) = Default::default();
        Ok(Self { header, seen, rules, items, places, table: RowTable::new()?, sizes, tally })
    }

    fn into_plan(self) -> Result<Plan> {
        let items = self.header.items(&memory::collect(self.items.iter().map(Owned::item))?)?;
        let mut table = RowTable::new()?;
        let mut sizes = memory::with_capacity(self.sizes.len())?;
        for position in 0..items.len() {
            let place = self.places[&items.digester.digest(items.at(position))] as usize;
            table.push_row_of(&self.table, place)?;
            sizes.extend(self.sizes.get(place));
        }
        Ok(Plan::assemble(memory::counted(items)?, self.rules, table, sizes))
    }
}

impl Object for Rows<'_> {
    fn field<'de, A: MapAccess<'de>>(&mut self, name: &str, value: &mut A) -> Result<(), A::Error> {
        self.seen.note(name, if self.rules.is_some() { &FILE_FIELDS } else { &FILE_FIELDS[..2] }).map_err(to_serde)?;
        match name {
            "items" if !self.header.has_unknown_field => value.next_value_seed(self),
            _ => value.next_value::<IgnoredAny>().map(drop),
        }
    }

    fn end(&mut self) -> Result<()> {
        match (0..self.header.shards.unwrap_or(0)).find(|shard| !self.places.contains_key(shard)) {
            Some(shard) => Err(error!(InvalidState, "shard {shard} is missing")),
            None => Ok(()),
        }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Rows<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut Rows<'_> {
    type Value = ();

    expecting!(r#""items" to be a list"#);

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<(), A::Error> {
        loop {
            let (seen, item, lists, size) = Default::default();
            if rows.next_element_seed(Fields(&mut Row { rows: self, seen, item, lists, size }))?.is_none() {
                return Ok(());
            }
        }
    }
}

struct Row<'a, 'h> {
    rows: &'a mut Rows<'h>,
    seen: Seen,
    item: Option<Owned>,
    lists: [Names; LISTS],
    size: Option<f64>,
}

impl Object for Row<'_, '_> {
    fn field<'de, A: MapAccess<'de>>(&mut self, name: &str, value: &mut A) -> Result<(), A::Error> {
        let known = if self.rows.rules.is_some() { &ROW_FIELDS[..] } else { &ROW_FIELDS[..3] };
        let place = self.seen.note(name, known).map_err(to_serde)?;
        match name {
            "integer" => self.item = Some(Owned::Integer(value.next_value::<Integer>()?.0)),
            "text" => self.item = Some(value.next_value_seed(Text)?),
            "size" => self.size = Some(checked_amount("the size", value.next_value()?).map_err(to_serde)?),
            _ => value.next_value_seed(&mut self.lists[place - 2])?,
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let [has_integer, has_text, has_nodes, ..] = self.seen.0;
        let Some(owned) = self.item.take().filter(|_| has_integer != has_text && has_nodes) else {
            return Err(error!(InvalidState, r#"an item must have "nodes", and either "integer" or "text""#));
        };
        self.add(owned.item()).map_err(|cause| cause.about(format_args!("item {:?}", owned.item())))?;
        memory::push(&mut self.rows.items, owned)
    }
}

impl Row<'_, '_> {
    fn add(&mut self, item: Item<'_>) -> Result<()> {
        let place = self.rows.items.len();
        require_few_enough(place + 1)?;
        if let Some(rules) = self.rows.rules {
            self.check(item, rules)?;
        }
        let Rows { header, places, table, sizes, tally, items, .. } = self.rows;
        places.try_reserve(1).map_err(memory::table_full)?;
        if let Some(other) = places.insert(Digester::with_hash_tags(header.hash_tags).digest(item), place as u32) {
            return Err(error!(InvalidState, "it is in the plan twice, first as {:?}", items[other as usize].item()));
        }
        if let Some(size) = self.size {
            memory::push(sizes, size)?;
        }
        for names in &self.lists {
            table.push(&mut names.iter())?;
        }
        table.require_distinct(place, tally)
    }

    /// What version 2 asks beyond version 1.
    fn check(&self, item: Item<'_>, rules: Rules) -> Result<()> {
        for names in &self.lists {
            for name in names.iter() {
                require_name(name)?;
            }
        }
        let is_among = |shards: u64| item.integer().is_some_and(|shard| (0..shards.into()).contains(&shard));
        let lens = self.lists.each_ref().map(|names| names.ends.len());
        let fault = if !self.rows.header.shards.is_none_or(is_among) {
            "it is not one of the shards"
        } else if lens[SERVING] == 0 {
            r#"its "nodes" are empty"#
        } else if lens[JOINING] > 1 {
            "it has more than one joining node"
        } else if !self.rows.items.is_empty() && self.size.is_some() == self.rows.sizes.is_empty() {
            r#"either all items have a "size", or none has"#
        } else if lens[PIN] > 0 && self.size.is_none() {
            r#"a "pin" needs a "size""#
        } else if lens[PIN] > 0 && lens[PIN] != rules.replicas as usize {
            r#"its "pin" must have a node a replica"#
        } else {
            return Ok(());
        };
        Err(error!(InvalidState, "{fault}"))
    }
}

#[derive(Deserialize)]
#[serde(transparent)]
struct Integer(#[serde(deserialize_with = "integer")] Item<'static>);

fn integer<'de, D: Deserializer<'de>>(json: D) -> Result<Item<'static>, D::Error> {
    json.deserialize_any(NumberOrText {
        expected: "an integer from -2^63 to 2^64 - 1",
        parse: |text| match text.as_bytes().first()? {
            b'-' => text.parse::<i64>().ok().map(Item::from),
            b'+' => None,
            _ => text.parse::<u64>().ok().map(Item::from),
        },
    })
}

/// An item's bytes. Asked for bytes, the parser lets a lone surrogate through, as the three bytes that UTF-8 would
/// give it. Those from U+DC80 to U+DCFF stand for one byte each.
struct Text;

impl<'de> DeserializeSeed<'de> for Text {
    type Value = Owned;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Owned, D::Error> {
        json.deserialize_bytes(self)
    }
}

impl Visitor<'_> for Text {
    type Value = Owned;

    expecting!(r#""text" to be a string"#);

    fn visit_bytes<E: de::Error>(self, mut rest: &[u8]) -> Result<Owned, E> {
        let mut bytes = memory::with_capacity(rest.len()).map_err(to_serde)?;
        loop {
            let (byte, after) = match rest {
                [] => return Owned::new((&bytes).into()).map_err(to_serde),
                [0xed, high @ (0xb2 | 0xb3), low, after @ ..] => (high << 6 | low & 0x3f, after),
                [0xed, 0xa0..=0xbf, ..] => {
                    return Err(E::custom(r#""text" has a lone surrogate that stands for no byte"#));
                }
                [byte, after @ ..] => (*byte, after),
            };
            bytes.push(byte);
            rest = after;
        }
    }
}

/// A list of names, end to end.
#[derive(Default)]
struct Names {
    text: String,
    ends: Vec<u32>,
}

impl Names {
    fn iter(&self) -> impl Iterator<Item = &str> {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end) as usize..end as usize]))
    }
}

impl<'de> DeserializeSeed<'de> for &mut Names {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut Names {
    type Value = ();

    expecting!("a list of names");

    fn visit_seq<A: SeqAccess<'de>>(self, mut names: A) -> Result<(), A::Error> {
        while let Some(Str(name)) = names.next_element()? {
            self.text.try_reserve(name.len()).map_err(|cause| to_serde(cause.into()))?;
            self.text.push_str(&name);
            memory::push(&mut self.ends, self.text.len() as u32).map_err(to_serde)?;
        }
        Ok(())
    }
}
