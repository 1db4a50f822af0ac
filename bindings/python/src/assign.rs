//! `Cluster.assign`, whose items the core takes by position, as mappings from items.

use std::collections::HashMap;

use dxhash_core::Digester;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::is_mapping;
use crate::errors::{Outcome, shown, wrong_type};
use crate::keys::{digest, iterate_keys, with_key};
use crate::memory::{filled, push};
use crate::named::Named;
use crate::objects::Object;
use crate::plan_arguments::{MOST_ITEMS_READ, NamePool, invalid};

struct Previous {
    pool: NamePool,
    /// For each item, its names' positions in the pool.
    lists: Vec<Vec<u32>>,
}

impl Previous {
    /// An entry belongs to the item that is the same key, as `"k"` and `b"k"` are.
    fn of(previous: &Object<'_>, digester: Digester, positions: &HashMap<u64, usize>) -> Outcome<Self> {
        if !is_mapping(previous)? {
            return Err(wrong_type("previous", "a mapping from items to lists of names", previous).into());
        }
        let mut read = Self { pool: NamePool::default(), lists: filled(positions.len(), Vec::new())? };
        let mut owners = filled(positions.len(), None)?;
        let numbers = PyDict::new(previous.py());
        let mut stranger = None;
        for entry in previous.call_method0("items")?.try_iter()? {
            let (item, names): (Object<'_>, Object<'_>) = entry?.extract()?;
            let Some(&position) = positions.get(&with_key(&item, |key| Ok(digester.digest(key)))?) else {
                stranger.get_or_insert(item);
                continue;
            };
            if let Some(other) = owners[position].replace(item.clone()) {
                return Err(invalid(format_args!("{} and {} of previous are one key", shown(&other), shown(&item))));
            }
            read.lists[position] = read.pool.enter("previous", &names, &numbers)?;
        }
        match stranger {
            Some(item) if !owners.is_empty() && owners.iter().all(Option::is_none) => {
                let advice = "if JSON has turned its integers into text, turn them back";
                Err(invalid(format_args!("previous has none of the items, but has {}: {advice}", shown(&item))))
            }
            _ => Ok(read),
        }
    }
}

pub(crate) fn assign<'py>(
    named: &Named,
    items: &Object<'py>,
    replicas: usize,
    spread_zones: bool,
    previous: Option<&Object<'py>>,
) -> Outcome<Object<'py>> {
    let py = items.py();
    let digester = named.cluster.digester();
    let items = iterate_keys(items)?.take(MOST_ITEMS_READ).collect::<PyResult<Vec<_>>>()?;
    let mut digests = Vec::new();
    let mut positions = HashMap::new();
    positions.try_reserve(items.len())?;
    for (position, item) in items.iter().enumerate() {
        push(&mut digests, digest(digester, item, position)?)?;
        item.hash().map_err(|_| wrong_type(format_args!("at position {position}, an item"), "hashable", item))?;
        if let Some(other) = positions.insert(digests[position], position) {
            let [first, second] = [other, position].map(|at| format!("item {} at position {at}", shown(&items[at])));
            return Err(invalid(format_args!("{first} and {second} are one key: each item must have its own")));
        }
    }
    let previous = previous.map(|previous| Previous::of(previous, digester, &positions)).transpose()?;
    let plan = py.detach(|| match &previous {
        None => named.cluster.assign(digests, replicas, spread_zones),
        Some(Previous { pool, lists }) => {
            named.cluster.assign_from(lists.iter().map(|list| pool.names(list)), digests, replicas, spread_zones)
        }
    })?;
    let answer = PyDict::new(py);
    for (item, nodes) in items.into_iter().zip(plan) {
        answer.set_item(item, named.name_list(py, &nodes)?)?;
    }
    Ok(answer.into_any())
}
