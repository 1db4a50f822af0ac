//! The classes `Balancer` and `Lease`.

use std::sync::atomic::{AtomicBool, Ordering};

use dxhash_core::{DEFAULT_FACTOR, Error, ErrorKind, Loads};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arguments::{self, Factor, MaxLoad, MinLoad};
use crate::cluster::Cluster;
use crate::errors::Outcome;
use crate::keys::with_key;
use crate::loads::{options, with_excluded};
use crate::lock::Lock;
use crate::objects::Object;
use crate::router::Router;

/// Consistent hashing with bounded loads: no node takes more than `factor` times its share.
///
/// A node may always take `min_load` requests, so that keys stay on their nodes while the load is
/// light, and it never takes more than `max_load`.
///
/// It follows changes to its cluster and keeps the loads. Threads may share one.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Balancer {
    cluster: Py<Cluster>,
    loads: Lock<Loads>,
}

#[pymethods]
impl Balancer {
    #[new]
    #[pyo3(
        signature = (cluster, factor=Factor(DEFAULT_FACTOR), *, min_load=MinLoad(0), max_load=None),
        text_signature = "(cluster, factor=1.25, *, min_load=0, max_load=None)"
    )]
    fn new(cluster: Py<Cluster>, factor: Factor, min_load: MinLoad, max_load: Option<MaxLoad>) -> Outcome<Self> {
        Ok(Self { cluster, loads: Lock::new(Loads::new(options(factor, min_load, max_load))?) })
    }

    /// Picks the first node of the key's ranking that is below its limit, and adds one to its load.
    ///
    /// It skips the names in `exclude`, such as those already tried. It raises NoNodesError if no
    /// other node is active, and OverloadedError if all others are at `max_load`.
    #[pyo3(signature = (key, *, exclude=None), text_signature = "($self, key, *, exclude=())")]
    fn acquire<'py>(&self, key: &Object<'py>, exclude: Option<&Object<'py>>) -> Outcome<Object<'py>> {
        let py = key.py();
        with_excluded(exclude, |exclude| {
            with_key(key, |key| {
                self.cluster.get().state.read(py, |named| {
                    let index = self.loads.hold(py).acquire(&named.cluster, key, exclude)?.index();
                    named.node(py, index)
                })
            })
        })
    }

    /// Like `acquire`, but for a `with` statement, which gives the name and releases it at its end.
    #[pyo3(signature = (key, exclude=None), text_signature = "($self, key, exclude=())")]
    fn lease(this: Py<Self>, key: &Object<'_>, exclude: Option<&Object<'_>>) -> Outcome<Lease> {
        let name = this.get().acquire(key, exclude)?.unbind();
        Ok(Lease { balancer: this, name, released: AtomicBool::new(false) })
    }

    /// Takes one from a node's load, also after the node has left.
    fn release(&self, name: &Object<'_>) -> Outcome {
        let py = name.py();
        let name = arguments::name(name)?;
        Ok(self.loads.hold(py).release(name)?)
    }

    /// How many acquires of this node are not yet released.
    fn load(&self, py: Python<'_>, name: &Object<'_>) -> PyResult<u64> {
        let name = arguments::name(name)?;
        Ok(self.loads.hold(py).load(name))
    }

    /// The bound on a node's load, as a multiple of its share.
    #[getter]
    fn factor(&self, py: Python<'_>) -> f64 {
        self.loads.hold(py).options().factor
    }

    /// The load that a node may always take.
    #[getter]
    fn min_load(&self, py: Python<'_>) -> u64 {
        self.loads.hold(py).options().min_load
    }

    /// The load that no node passes, or None.
    #[getter]
    fn max_load(&self, py: Python<'_>) -> Option<u64> {
        self.loads.hold(py).options().max_load
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let limits = [("min_load", Some(self.min_load(py)).filter(|&load| load > 0)), ("max_load", self.max_load(py))];
        let limits: String = limits.iter().filter_map(|&(name, load)| Some(format!(", {name}={}", load?))).collect();
        Ok(format!("<Balancer on {}, factor={:?}{limits}>", self.cluster.bind(py).repr()?, self.factor(py)))
    }
}

/// One acquire of a Balancer. It is released once: by `release`, at the end of a `with`
/// statement, or else when the lease is collected.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Lease {
    balancer: Py<Balancer>,
    name: Py<PyAny>,
    released: AtomicBool,
}

#[pymethods]
impl Lease {
    /// The name of the node.
    #[getter]
    fn name<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.name.bind(py).clone()
    }

    /// Takes one from the node's load, the first time that it is called.
    fn release(&self, py: Python<'_>) -> Outcome {
        if self.released.swap(true, Ordering::Relaxed) {
            Ok(())
        } else {
            self.balancer.get().release(self.name.bind(py))
        }
    }

    fn __enter__<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        if self.released.load(Ordering::Relaxed) {
            let name = self.name(py).repr()?;
            return Err(Error::new(ErrorKind::NotAcquired, format_args!("the lease of {name} was released")).into());
        }
        Ok(self.name(py))
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<'_, PyTuple>) -> Outcome {
        self.release(_exception.py())
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let state = if self.released.load(Ordering::Relaxed) { ", released" } else { "" };
        Ok(format!("<Lease of {}{state}>", self.name(py).repr()?))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // SAFETY: only Python, or a call from it, drops a lease.
        let py = unsafe { Python::assume_attached() };
        // It fails only if the caller has released the node by name instead.
        let _ = self.release(py);
    }
}
