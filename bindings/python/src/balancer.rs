//! The class `Balancer`.

use dxhash_core::DEFAULT_FACTOR;
use dxhash_core::internal::Loads;
use pyo3::prelude::*;

use crate::arguments::{self, Factor};
use crate::cluster::Cluster;
use crate::errors::Outcome;
use crate::keys::digest;
use crate::objects::Object;
use crate::state::Lock;

/// Consistent hashing with bounded loads: no node takes more than `factor` times its share.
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
    #[pyo3(signature = (cluster, factor=Factor(DEFAULT_FACTOR)), text_signature = "(cluster, factor=1.25)")]
    fn new(cluster: Py<Cluster>, factor: Factor) -> Outcome<Self> {
        Ok(Self { cluster, loads: Lock::new(Loads::new(factor.0)?) })
    }

    /// Picks the first node of the key's ranking that is below its bound, and adds one to its load.
    fn acquire<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        let (py, cluster) = (key.py(), self.cluster.get());
        let digest = digest(cluster.digester, key)?;
        cluster.state.read(py, |named| {
            self.loads.hold(py).acquire(&named.cluster, digest.into(), |node| Ok(named.name_at(py, node.index())?))
        })
    }

    /// Takes one from a node's load, also after the node has left.
    fn release(&self, py: Python<'_>, name: &Object<'_>) -> Outcome {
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
        self.loads.hold(py).factor()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("<Balancer on {}, factor={:?}>", self.cluster.bind(py).repr()?, self.factor(py)))
    }
}
