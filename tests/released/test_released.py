"""Programs written against each release print on this build what they printed on that release.

A release's folder is frozen: its headers, a program in each language that uses all that it added, and their output.
The second release, in 0.1.1, still called itself 0.1.0.
The programs print no message, version, kernel or memory size, since those may change.
To add a release, write its folder and run these tests on its build with DXHASH_RECORD=1.
"""

import os
import sys
from pathlib import Path

import pytest
from support import STAGE, compile_rust, require_backend, run

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"), key=lambda folder: [*map(int, folder.name.split("."))])
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=[release.name for release in RELEASES])


def check(source, output):
    recorded = source.with_name(f"{source.name}.out")
    if os.environ.get("DXHASH_RECORD") and not recorded.exists():
        recorded.write_text(output, "utf-8")
    assert output.splitlines() == recorded.read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("program.c", "released"),
        ("program.c", "present"),
        pytest.param("program.cpp", "released", marks=pytest.mark.slow),
        ("program.cpp", "present"),
    ],
)
def test_c_and_cpp(release, name, headers, tmp_path):
    """With the released headers this is an old binary on the new shared library, and with today's a rebuild."""
    compiler = ["c++", "-std=c++17"] if name.endswith(".cpp") else ["cc", "-std=c99"]
    include = (release if headers == "released" else STAGE) / "include"
    flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{include}", f"-L{STAGE}/lib", f"-Wl,-rpath,{STAGE}/lib"]
    run(*compiler, release / name, *flags, "-ldxhash", "-o", tmp_path / "program")
    check(release / name, run(tmp_path / "program"))


def test_python(release):
    check(release / "program.py", run(sys.executable, release / "program.py", PYTHONUTF8="1"))


@pytest.mark.parametrize("backend", ["addon", "wasm"])
def test_node(release, backend):
    require_backend(backend)
    check(release / "program.mjs", run("node", release / "program.mjs", DXHASH_BACKEND=backend))


def test_rust(release, tmp_path):
    check(release / "program.rs", run(compile_rust(release / "program.rs", tmp_path)))
