//! The arguments of bounded loads, for a `Balancer` and for `lookup_bounded`.

use std::ptr::null_mut;

use dxhash_core::{BalancerOptions, Cluster};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString};

use crate::arguments::{Factor, MaxLoad, MinLoad, convert_each, held_text, is_mapping, iterate, number, text};
use crate::errors::{Outcome, wrong_type, wrong_value};
use crate::memory::filled;
use crate::nodes::Field;
use crate::objects::Object;

pub(crate) fn options(factor: Factor, min_load: MinLoad, max_load: Option<MaxLoad>) -> BalancerOptions {
    let mut options = BalancerOptions::default().factor(factor.0).min_load(min_load.0);
    options.max_load = max_load.map(|load| load.0);
    options
}

/// Hands `then` the names. Any Python code that converting takes has run by then.
#[inline(always)]
pub(crate) fn with_excluded<R>(exclude: Option<&Object<'_>>, then: impl FnOnce(&[&str]) -> Outcome<R>) -> Outcome<R> {
    let Some(exclude) = exclude else { return then(&[]) };
    let held = convert_each(iterate("exclude", "an iterable of names", exclude)?, |position, name| {
        held_text(format_args!("at position {position} of exclude, a node's name"), &name)
    })?;
    let mut names = filled(held.len(), "")?;
    for (name, held) in names.iter_mut().zip(&held) {
        *name = held;
    }
    then(&names)
}

/// From a mapping of names to the array that the core takes. It may run Python code.
#[inline]
pub(crate) fn by_index(cluster: &Cluster, mapping: &Object<'_>) -> Outcome<Vec<f64>> {
    let mut loads = filled(cluster.index_limit(), 0.0)?;
    if let Some(dict) = steady_dict(mapping)?
        && read_plain(cluster, &dict, &mut loads).is_some()
    {
        return Ok(loads);
    }
    loads.fill(0.0);
    read_any(cluster, mapping, &mut loads)?;
    Ok(loads)
}

/// A dict with the mapping's items, which no other thread can change for as long as this one runs no Python code.
#[inline]
fn steady_dict<'py>(mapping: &Object<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
    let Ok(dict) = mapping.cast::<PyDict>() else { return Ok(None) };
    if !dict.is_exact_instance_of::<PyDict>() && overrides_items(dict)? {
        return Ok(None);
    }
    // With no GIL, the dict's own lock would not do: a thread gives it up whenever it waits, even for a string's UTF-8.
    if cfg!(Py_GIL_DISABLED) { dict.copy().map(Some) } else { Ok(Some(dict.clone())) }
}

/// Whether a subclass may have other items than it stores. A `Counter` or a `defaultdict` has not, and so is read as
/// fast as a dict.
fn overrides_items(dict: &Bound<'_, PyDict>) -> PyResult<bool> {
    let base = dict.py().get_type::<PyDict>();
    // A copy goes by `__iter__`.
    for method in ["items", "__iter__"] {
        if !dict.get_type().getattr(method)?.is(base.getattr(method)?) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Reads a [`steady_dict`] of floats and ints, and runs no Python code. It gives up on any other dict, and on one with no name of
/// the cluster.
#[inline]
fn read_plain(cluster: &Cluster, dict: &Bound<'_, PyDict>, loads: &mut [f64]) -> Option<()> {
    // Most dicts list the nodes in the order of their indexes, and while this one does, no name need be hashed.
    let mut in_order = 0..if cluster.len() == cluster.index_limit() { cluster.len() as u32 } else { 0 };
    let mut matched = false;
    let py = dict.py();
    let mut position = 0;
    let mut name = null_mut();
    let mut load = null_mut();
    // PyO3's iterator counts references, which takes a sixth to a third longer for the whole call.
    // SAFETY: the thread is attached, and nothing changes a steady dict meanwhile.
    while unsafe { ffi::PyDict_Next(dict.as_ptr(), &mut position, &mut name, &mut load) } != 0 {
        // SAFETY: so the dict keeps both alive.
        let (name, load) = unsafe { (Borrowed::from_ptr(py, name), Borrowed::from_ptr(py, load)) };
        let name = name.cast_exact::<PyString>().ok()?;
        let name = name.to_str().ok()?;
        let index = match in_order.next() {
            Some(index) if cluster.node_at(index).is_ok_and(|node| node.name() == name) => index,
            _ => {
                in_order = 0..0;
                let Ok(index) = cluster.index_of(name) else { continue };
                index
            }
        };
        loads[index as usize] = match load.cast_exact::<PyFloat>() {
            Ok(float) => float.value(),
            Err(_) => load.cast_exact::<PyInt>().ok()?.extract::<i64>().ok()? as f64,
        };
        matched = true;
    }
    matched.then_some(())
}

#[cold]
fn read_any(cluster: &Cluster, mapping: &Object<'_>, loads: &mut [f64]) -> Outcome {
    if !is_mapping(mapping)? {
        return Err(wrong_type("the loads", "a mapping from names to numbers", mapping).into());
    }
    // SAFETY: the thread is attached, and the call gives a new reference or NULL with an error. It is a copy, since
    // another thread may write a report meanwhile.
    let items = unsafe { Bound::from_owned_ptr_or_err(mapping.py(), ffi::PyMapping_Items(mapping.as_ptr())) }?;
    let mut unknown = None;
    let mut matched = cluster.is_empty();
    for item in items.try_iter()? {
        let (key, load): (Object<'_>, Object<'_>) = item?.extract()?;
        let name = text("in the loads, a node's name", &key)?;
        match cluster.index_of(name) {
            Ok(index) => {
                loads[index as usize] = number(Field(name, "a load"), &load)?;
                matched = true;
            }
            Err(_) => unknown = unknown.or(Some(key)),
        }
    }
    match unknown.filter(|_| !matched) {
        Some(name) => Err(wrong_value("at least one name in the loads", "a node's name", &name).into()),
        None => Ok(()),
    }
}
