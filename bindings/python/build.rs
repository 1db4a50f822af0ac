// Unused: the top Cargo.toml says why it is a dependency.
use syn as _;

fn main() {
    // For `Py_GIL_DISABLED`, which marks a build for free-threaded CPython.
    pyo3_build_config::use_pyo3_cfgs();
}
