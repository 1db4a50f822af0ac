//! A plan's items, rows and options, held in a form that needs no interpreter, so that a solver can run detached.

use std::fmt;

use dxhash_core::{Error, ErrorKind, Item, Key, Plan, PlanOptions};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyString};

use crate::arguments::{
    Given, Replicas, Shards, Tolerance, as_int, convert_each, held_text, is_mapping, is_set, iterate, number,
};
use crate::errors::{Failure, Outcome, shown, wrong_type};
use crate::keys::{iterate_keys, with_key};
use crate::memory::push;
use crate::objects::{self, Object};

/// One more than the core takes, so that it refuses an iterable with no end.
pub(crate) const MOST_ITEMS_READ: usize = Plan::MAX_ITEMS + 1;

pub(crate) fn invalid(message: fmt::Arguments<'_>) -> Failure {
    Error::new(ErrorKind::InvalidValue, message).into()
}

pub(crate) enum HeldItem {
    Integer(Item<'static>),
    Bytes(Vec<u8>),
}

impl HeldItem {
    pub fn new(object: &Object<'_>) -> Outcome<Self> {
        with_key(object, |key| match key {
            Key::Integer(integer) => {
                let is_negative = match as_int(object)? {
                    Some(int) => int.lt(0)?,
                    None => false,
                };
                Ok(Self::Integer(if is_negative { (integer as i64).into() } else { integer.into() }))
            }
            Key::Bytes(bytes) => {
                let mut copy = Vec::new();
                copy.try_reserve_exact(bytes.len())?;
                copy.extend_from_slice(bytes);
                Ok(Self::Bytes(copy))
            }
        })
    }

    pub fn item(&self) -> Item<'_> {
        match self {
            Self::Integer(item) => *item,
            Self::Bytes(bytes) => bytes.into(),
        }
    }
}

/// Each name is kept once, since a plan can repeat a few names millions of times.
#[derive(Default)]
pub(crate) struct NamePool(Vec<PyBackedStr>);

impl NamePool {
    /// The positions in this pool of an item's names. `known` has those of the names that came before.
    pub fn enter(&mut self, what: &str, names: &Object<'_>, known: &Bound<'_, PyDict>) -> Outcome<Vec<u32>> {
        let nodes = format!("an item's nodes in {what}");
        let expected = "a list of names, with the leader first";
        if is_set(names) {
            return Err(wrong_type(nodes, expected, names).into());
        }
        convert_each(iterate(&nodes, expected, names)?, |_, name| {
            let text = held_text(format_args!("a node's name in {what}"), &name)?;
            // A subclass could call two different names equal.
            let name = if name.is_exact_instance_of::<PyString>() { name } else { objects::string(name.py(), &text)? };
            if let Some(position) = known.get_item(&name)? {
                return position.extract();
            }
            known.set_item(name, self.0.len())?;
            push(&mut self.0, text).map_err(Failure::from)?;
            Ok(self.0.len() as u32 - 1)
        })
    }

    pub fn names<'a>(&'a self, positions: &'a [u32]) -> impl Iterator<Item = &'a str> {
        positions.iter().map(|&position| &*self.0[position as usize])
    }
}

/// Converts the values of a mapping from items.
fn entries<'py, T>(
    what: &str,
    mapping: &Object<'py>,
    mut convert: impl FnMut(&Object<'py>, &Object<'py>) -> Outcome<T>,
) -> Outcome<Vec<(HeldItem, T)>> {
    if !is_mapping(mapping)? {
        return Err(wrong_type(what, "a mapping from items", mapping).into());
    }
    let mut entries = Vec::new();
    for entry in mapping.call_method0("items")?.try_iter()?.take(MOST_ITEMS_READ) {
        let (item, value): (Object<'py>, Object<'py>) = entry?.extract()?;
        push(&mut entries, (HeldItem::new(&item)?, convert(&item, &value)?))?;
    }
    Ok(entries)
}

#[derive(Default)]
pub(crate) struct Rows {
    pool: NamePool,
    rows: Vec<(HeldItem, Vec<u32>)>,
}

impl Rows {
    pub fn new(what: &str, mapping: &Object<'_>) -> Outcome<Self> {
        let mut pool = NamePool::default();
        let known = PyDict::new(mapping.py());
        let rows = entries(what, mapping, |_, names| pool.enter(what, names, &known))?;
        Ok(Self { pool, rows })
    }

    pub fn iter(&self) -> impl Iterator<Item = (Item<'_>, impl Iterator<Item = &str>)> {
        self.rows.iter().map(|(item, positions)| (item.item(), self.pool.names(positions)))
    }
}

/// Names a size in a message. Only one that is shown pays for the item's `repr`.
fn size_of_item(item: &Object<'_>) -> impl fmt::Display {
    fmt::from_fn(move |f| write!(f, "the size of item {}", shown(item)))
}

/// What is `None` here was left out.
pub(crate) struct Options {
    pub shards: Option<Shards>,
    pub replicas: Option<Replicas>,
    pub spread_zones: Option<bool>,
    pub tolerance: Option<Tolerance>,
    pub lists: Lists,
}

#[derive(Default)]
pub(crate) struct Lists {
    items: Option<Vec<HeldItem>>,
    sizes: Option<Option<Vec<(HeldItem, f64)>>>,
    pins: Option<Rows>,
}

impl Lists {
    pub fn new(items: Option<&Object<'_>>, Given(sizes): Given<'_>, Given(pins): Given<'_>) -> Outcome<Self> {
        let mut lists = Self::default();
        if let Some(sizes) = &sizes {
            let read = || entries("sizes", sizes, |item, size| Ok(number(size_of_item(item), size)?));
            lists.sizes = Some(if sizes.is_none() { None } else { Some(read()?) });
        }
        if let Some(pins) = &pins {
            lists.pins = Some(if pins.is_none() { Rows::default() } else { Rows::new("pins", pins)? });
        }
        if let Some(items) = items {
            if is_mapping(items)? && sizes.is_none_or(|sizes| sizes.is_none()) {
                let advice = "if its values are sizes, give it as sizes too; if not, give list(items)";
                return Err(invalid(format_args!("items is a mapping, and there are no sizes: {advice}")));
            }
            let mut held = Vec::new();
            for item in iterate_keys(items)?.take(MOST_ITEMS_READ) {
                push(&mut held, HeldItem::new(&item?)?)?;
            }
            lists.items = Some(held);
        }
        Ok(lists)
    }
}

impl Options {
    pub fn borrow(&self) -> PlanOptions<'_> {
        let Lists { items, sizes, pins } = &self.lists;
        let mut options = match sizes {
            None => PlanOptions::default(),
            Some(None) => PlanOptions::default().no_sizes(),
            Some(Some(sizes)) => PlanOptions::default().sizes(sizes.iter().map(|(item, size)| (item.item(), *size))),
        };
        if let Some(shards) = &self.shards {
            options = options.shards(shards.0);
        }
        if let Some(replicas) = &self.replicas {
            options = options.replicas(replicas.0);
        }
        if let Some(spread_zones) = self.spread_zones {
            options = options.spread_zones(spread_zones);
        }
        if let Some(tolerance) = &self.tolerance {
            options = options.tolerance(tolerance.0);
        }
        if let Some(items) = items {
            options = options.items(items.iter().map(HeldItem::item));
        }
        if let Some(pins) = pins {
            options = options.pins(pins.iter());
        }
        options
    }
}
