//! The extension module `dxhash._dxhash`. The doc comments of its classes are their docstrings.

mod arguments;
mod balancer;
mod buffers;
mod classes;
mod cluster;
mod dxhash;
mod errors;
mod keys;
mod named;
mod objects;
mod state;

use pyo3::prelude::*;

/// The kernel that runs lookups: "avx512", "avx2", "sse4.2" or "portable".
#[pyfunction]
fn kernel() -> &'static str {
    dxhash_core::kernel()
}

#[pymodule(name = "_dxhash", gil_used = true)]
fn extension(module: &Bound<'_, PyModule>) -> PyResult<()> {
    classes::Classes::load(module.py())?;
    module.add("__version__", dxhash_core::VERSION)?;
    module.add_function(wrap_pyfunction!(kernel, module)?)?;
    module.add_class::<dxhash::DxHash>()?;
    module.add_class::<cluster::Cluster>()?;
    module.add_class::<balancer::Balancer>()
}
