"""The tests of the Python package pass on the newest CPython."""

import sys

from runtimes import check_python, from_conda_forge, python_tests
from support import ROOT, run


def test_cpython(tmp_path):
    """With the one wheel, as the oldest CPython builds it."""
    python = from_conda_forge(tmp_path, "python", "pip") / "python"
    assert int(run(python, "-c", "import sys; print(sys.version_info.minor)")) >= max(14, sys.version_info.minor)
    run("maturin", "build", "--profile=dev", "--interpreter", sys.executable, "--out", tmp_path, cwd=ROOT)
    packages = [*tmp_path.glob("*.whl"), "numpy", "pandas", "pyarrow", "polars", "duckdb", "xxhash"]
    check_python(python, python_tests(), packages=packages)
