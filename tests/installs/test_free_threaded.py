"""The Python tests with no GIL, on a package that is built from source."""

import os

from runtimes import check_python, from_conda_forge, python_tests, readme_command
from support import run


def test_free_threaded_cpython(repository, build, tmp_path):
    """Polars has no wheel for it, and DuckDB would turn the GIL on."""
    folder = from_conda_forge(tmp_path, "python-freethreading=3.14", "pip")
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    run("bash", "-c", readme_command("pip install"), cwd=tmp_path, PATH=path, DXHASH=str(repository), **build)
    tests = python_tests("columns", "nodes", "command")
    check_python(folder / "python", tests, packages=["numpy", "pandas", "pyarrow", "xxhash"], PYTHON_GIL="0")
