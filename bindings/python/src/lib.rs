//! The extension module `dxhash._dxhash`. The doc comments of its classes are their docstrings.

mod arguments;
mod arrow;
mod assign;
mod balancer;
mod batches;
mod buffers;
mod classes;
mod cluster;
mod columns;
mod dxhash;
mod errors;
mod first_uses;
#[cfg(Py_GIL_DISABLED)]
mod interpreters;
mod items;
mod keys;
mod lines;
mod loads;
mod lock;
mod memory;
mod named;
mod names;
mod nodes;
mod objects;
mod plan;
mod plan_arguments;
mod ranking;
mod router;
mod state;
#[cfg(Py_GIL_DISABLED)]
mod stripes;

use pyo3::prelude::*;

/// The kernel that runs lookups: "avx512", "avx2", "sse4.2", "neon" or "portable".
#[pyfunction]
fn kernel() -> &'static str {
    dxhash_core::kernel()
}

#[pymodule(name = "_dxhash", gil_used = false)]
fn extension(module: &Bound<'_, PyModule>) -> PyResult<()> {
    #[cfg(Py_GIL_DISABLED)]
    interpreters::admit(module.py())?;
    classes::load(module)?;
    module.add("__version__", dxhash_core::VERSION)?;
    module.add_function(wrap_pyfunction!(kernel, module)?)?;
    // As an attribute, so that it stays out of `__all__`.
    module.setattr("_replica_lines", wrap_pyfunction!(lines::replica_lines, module)?)?;
    module.add_class::<dxhash::DxHash>()?;
    module.add_class::<cluster::Cluster>()?;
    module.add_class::<plan::Plan>()?;
    classes::class(module.py(), "Mapping")?.call_method1("register", (module.getattr("Plan")?,))?;
    module.add_class::<balancer::Balancer>()?;
    module.add_class::<balancer::Lease>()?;
    first_uses::make_all(module)
}
