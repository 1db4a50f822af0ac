//! The ways to describe nodes: names, records and mappings for a `Cluster`, and weights and changes for a `DxHash`.

use std::fmt;

use dxhash_core::NodePatch;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyString;

use crate::arguments::{
    convert_each, held_text, is_list_or_tuple, is_mapping, is_set, is_table, iterate, number, text, unsigned,
};
use crate::errors::{Outcome, wrong_type, wrong_value};
use crate::objects::Object;

/// A node as the caller gave it. A field that was left out is `None`.
pub(crate) struct Record {
    name: PyBackedStr,
    weight: Option<f64>,
    zone: Option<Option<PyBackedStr>>,
    address: Option<Option<PyBackedStr>>,
}

/// Names a node's field in a message.
pub(crate) struct Field<'a>(pub &'a str, pub &'a str);

impl fmt::Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {:?}: {}", self.0.chars().take(80).collect::<String>(), self.1)
    }
}

impl Record {
    pub fn named(name: PyBackedStr) -> Self {
        Self { name, weight: None, zone: None, address: None }
    }

    pub fn set(&mut self, field: &str, value: &Object<'_>) -> PyResult<()> {
        let optional_text = |what| (!value.is_none()).then(|| held_text(Field(&self.name, what), value)).transpose();
        match field {
            "weight" => self.weight = Some(number(Field(&self.name, "a weight"), value)?),
            "zone" => self.zone = Some(optional_text("a zone")?),
            "address" => self.address = Some(optional_text("an address")?),
            "name" if text(Field(&self.name, "a name"), value)? == &*self.name => {}
            "name" => return Err(wrong_value(Field(&self.name, "the field 'name'"), "the same as its key", value)),
            _ => {
                let what = Field(&self.name, "a field");
                let field = PyString::new(value.py(), field);
                return Err(wrong_value(what, "'name', 'weight', 'zone' or 'address'", &field));
            }
        }
        Ok(())
    }

    fn with_fields(mut self, fields: &Object<'_>) -> PyResult<Self> {
        for field in fields.try_iter()? {
            let field = field?;
            self.set(text(Field(&self.name, "a field"), &field)?, &fields.get_item(&field)?)?;
        }
        Ok(self)
    }

    pub fn patch(&self) -> NodePatch<'_> {
        let mut patch = NodePatch::new(&*self.name);
        patch.weight = self.weight;
        patch.zone = self.zone.as_ref().map(|zone| zone.as_deref().map(Into::into));
        patch.address = self.address.as_ref().map(|address| address.as_deref().map(Into::into));
        patch
    }
}

/// Names and records, or a mapping from names to weights or to mappings of fields.
pub(crate) fn records(nodes: &Object<'_>) -> Outcome<Vec<Record>> {
    const EXPECTED: &str = "an iterable of names or records, or a mapping";
    if is_table(nodes)? {
        return Err(wrong_type("the nodes", "a table's rows as dicts, or its column of names", nodes).into());
    }
    let name_at = |position, name: &Object<'_>| held_text(format_args!("at position {position}, a node's name"), name);
    if let Some(names) = mapping_keys(nodes)? {
        return convert_each(names.try_iter()?, |position, name| {
            let mut record = Record::named(name_at(position, &name)?);
            let value = nodes.get_item(&name)?;
            if is_mapping(&value)? {
                return record.with_fields(&value);
            }
            record.set("weight", &value).map(|()| record)
        });
    }
    convert_each(iterate("the nodes", EXPECTED, nodes)?, |position, node| {
        if node.is_instance_of::<PyString>() || !is_mapping(&node)? {
            Ok(Record::named(name_at(position, &node)?))
        } else if node.contains("name")? {
            Record::named(name_at(position, &node.get_item("name")?)?).with_fields(&node)
        } else {
            Err(PyTypeError::new_err(format!("at position {position}, a node's record has no 'name'")))
        }
    })
}

/// The keys of a mapping. Like `dict()`, this knows one by its `keys`, if they lead from names to
/// weights or fields: a pandas Series of weights is a mapping, and one of names is not.
fn mapping_keys<'py>(nodes: &Object<'py>) -> PyResult<Option<Object<'py>>> {
    if is_mapping(nodes)? {
        return Ok(Some(nodes.clone()));
    }
    if is_list_or_tuple(nodes) || !nodes.hasattr("keys")? || !nodes.hasattr("__getitem__")? {
        return Ok(None);
    }
    let first = nodes.call_method0("keys")?.try_iter()?.next().transpose()?;
    let Some(first) = first.filter(|key| key.is_instance_of::<PyString>()) else { return Ok(None) };
    let value = nodes.get_item(first)?;
    let describes = !value.is_instance_of::<PyString>() && (is_mapping(&value)? || value.extract::<f64>().is_ok());
    describes.then(|| nodes.call_method0("keys")).transpose()
}

/// A weight for each ID, by position.
pub(crate) fn weights(weights: &Object<'_>) -> Outcome<Vec<f64>> {
    const EXPECTED: &str = "a sequence of numbers, in the order of their IDs";
    if is_mapping(weights)? || (is_set(weights) && weights.len()? > 1) {
        return Err(wrong_type("the weights", EXPECTED, weights).into());
    }
    let numbers = convert_each(iterate("the weights", EXPECTED, weights)?, |id, weight| {
        number(format_args!("ID {id}: a weight"), &weight)
    })?;
    if labels_say_otherwise(weights, &numbers)? {
        let advice = "for its index as IDs, use .reindex(range(n), fill_value=0); for its order, use .tolist()";
        return Err(wrong_type("the weights", format_args!("{EXPECTED} ({advice})"), weights).into());
    }
    Ok(numbers)
}

/// Pairs of an ID and a weight, or a mapping from IDs to weights.
pub(crate) fn changes(changes: &Object<'_>) -> Outcome<Vec<(u32, f64)>> {
    // Like `dict()`, this knows a mapping by its `keys`, so a pandas Series of weights is one.
    let has_items =
        is_mapping(changes)? || (!is_table(changes)? && changes.hasattr("keys")? && changes.hasattr("items")?);
    let pairs = if has_items { changes.call_method0("items")? } else { changes.clone() };
    convert_each(iterate("the changes", "(id, weight) pairs or a mapping", &pairs)?, |position, pair| {
        let place = format_args!("position {position} of the changes");
        let not_a_pair = || wrong_type(format_args!("{place}: a change"), "an (id, weight) pair", &pair);
        // A set has no order, and a mapping would give its keys.
        if !is_list_or_tuple(&pair) && (is_set(&pair) || is_mapping(&pair)?) {
            return Err(not_a_pair());
        }
        let mut parts = iterate("a change", "a pair", &pair).map_err(|_| not_a_pair())?;
        let (Some(id), Some(weight), None) = (parts.next(), parts.next(), parts.next()) else {
            return Err(not_a_pair());
        };
        let id = id?;
        if id.is_instance_of::<PyString>() {
            return Err(wrong_type(
                format_args!("{place}: an ID"),
                "an int (JSON turns a mapping's keys into text, so send pairs)",
                &id,
            ));
        }
        Ok((unsigned(format_args!("{place}: an ID"), &id)?, number(format_args!("{place}: a weight"), &weight?)?))
    })
}

/// Whether the weights have integer labels, as a pandas Series has, that would give some ID another weight.
fn labels_say_otherwise(weights: &Object<'_>, numbers: &[f64]) -> Outcome<bool> {
    if is_list_or_tuple(weights) || !weights.hasattr("keys")? {
        return Ok(false);
    }
    let labels = convert_each(weights.call_method0("keys")?.try_iter()?, |_, label| Ok(label.extract::<usize>().ok()))?;
    let differs = |(label, weight): (&Option<usize>, &f64)| label.is_some_and(|id| numbers.get(id) != Some(weight));
    Ok(labels.iter().all(Option::is_some) && labels.iter().zip(numbers).any(differs))
}
