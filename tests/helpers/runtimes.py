"""Getting other runtimes than this one, and running the tests on them."""

import shutil

from pages import PAGES, blocks
from support import ROOT, leave_out, run

ROUTE = "import { DxHash, kernel } from 'dxhash'; console.log(new DxHash(1024).lookup(42), kernel() === 'wasm');"
QUIET = {"NO_COLOR": "1", "DENO_NO_UPDATE_CHECK": "1", "DO_NOT_TRACK": "1"}


def from_conda_forge(folder, *packages):
    if not shutil.which("micromamba"):
        leave_out("the tests on other versions of Node and CPython. For them, install micromamba")
    run("micromamba", "create", "--yes", "--quiet", "--channel=conda-forge", "--prefix", folder / "env", *packages)
    return folder / "env/bin"


def readme_command(start):
    (line,) = [line for _, code in blocks(PAGES[0]) for line in code.splitlines() if line.startswith(start)]
    return line


def check_python(python, tests, *, packages, **environment):
    run(
        python,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--only-binary=:all:",
        "pytest",
        "pymemcache",
        "networkx",
        *packages,
    )
    run(python, "-m", "pytest", "-p", "no:cacheprovider", *tests, cwd=ROOT, **environment)


def python_tests(*but):
    """Never those of stubs, limits and `assign`, which take long and test nothing of the runtime."""
    files = sorted(ROOT.glob("python/tests/test_*.py"))
    return [
        file for file in files if not file.stem.removeprefix("test_").startswith(("types", "limits", "assign", *but))
    ]
