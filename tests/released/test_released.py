"""Programs written against each release print on this build what they printed on that release.

A release's folder is frozen: its headers, a program in each language that uses all that it added, and their output.
The second release, in 0.1.1, still called itself 0.1.0.
The programs print no message, version, kernel or memory size, since those may change.
To add a release, write its folder and run these tests on its build with DXHASH_RECORD=1.
"""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from support import ROOT, STAGE, require_backend, run

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"), key=lambda folder: [*map(int, folder.name.split("."))])
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=[release.name for release in RELEASES])


def check(source, output):
    recorded = source.with_name(f"{source.name}.out")
    if os.environ.get("DXHASH_RECORD") and not recorded.exists():
        recorded.write_text(output, "utf-8")
    assert output.splitlines() == recorded.read_text("utf-8").splitlines()


@pytest.mark.parametrize("headers", ["released", "present"])
@pytest.mark.parametrize("name", ["program.c", "program.cpp"])
def test_c_and_cpp(release, name, headers, tmp_path):
    """With the released headers this is an old binary on the new shared library, and with today's a rebuild."""
    compiler = ["c++", "-std=c++17"] if name.endswith(".cpp") else ["cc", "-std=c99"]
    include = (release if headers == "released" else STAGE) / "include"
    flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{include}", f"-L{STAGE}/lib", f"-Wl,-rpath,{STAGE}/lib"]
    run(*compiler, release / name, *flags, "-ldxhash", "-o", tmp_path / "program")
    check(release / name, run(tmp_path / "program"))


def test_the_c_program_uses_every_function(release):
    """Together with those of earlier releases."""
    programs = "".join((each / "program.c").read_text() for each in RELEASES[: RELEASES.index(release) + 1])
    declared = set(re.findall(r"\b(dxhash_\w+)\(", (release / "include/dxhash.h").read_text()))
    assert len(declared) > 80
    assert declared <= set(re.findall(r"dxhash_\w+", programs))


def test_python(release):
    check(release / "program.py", run(sys.executable, release / "program.py", PYTHONUTF8="1"))


@pytest.mark.parametrize("backend", ["addon", "wasm"])
def test_node(release, backend):
    require_backend(backend)
    check(release / "program.mjs", run("node", release / "program.mjs", DXHASH_BACKEND=backend))


def test_rust(release, tmp_path):
    """Linked with the debug build that the Rust tests use, so that no crate is compiled again."""
    built = run("cargo", "build", "--locked", "-pdxhash-core", "-pdxhash-sys", "--message-format=json", cwd=ROOT)
    files = [Path(file) for line in built.splitlines() for file in json.loads(line).get("filenames", [])]
    core = next(file for file in files if file.name == "libdxhash_core.rlib")
    crates = ["--extern", f"dxhash_core={core}", "-L", f"dependency={core.parent}/deps"]
    run("rustc", "--edition=2024", release / "program.rs", *crates, "-o", tmp_path / "program", cwd=ROOT)
    check(release / "program.rs", run(tmp_path / "program"))
