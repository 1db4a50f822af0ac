"""Builds the C and C++ tests against an installed copy, as its users would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SOURCES = Path(__file__).parent / "c"
ROOT = SOURCES.parents[2]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


def run(*command, **environment):
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed under DESTDIR and then moved into place, as a system package would be."""
    folder = tmp_path_factory.mktemp("install")
    prefix, destdir = folder / "prefix", folder / "destdir"
    run("make", "-C", ROOT, "install", f"PREFIX={prefix}", f"DESTDIR={destdir}")
    assert not prefix.exists()
    shutil.move(destdir / prefix.relative_to("/"), prefix)
    return prefix


def build(prefix, source, folder, *flags, static=False):
    query = ["--static"] if static else []
    found = run("pkg-config", "--cflags", "--libs", *query, "dxhash", PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig").split()
    if static:
        found[found.index("-ldxhash")] = "-l:libdxhash.a"
    compiler = ["c++", "-std=c++17"] if source.endswith(".cpp") else ["cc", "-std=c99"]
    program = folder / "program"
    run(*compiler, *WARNINGS, *flags, "-g", "-pthread", f"-I{folder}", SOURCES / source, *found, "-o", program)
    assert needs_shared_library(program) != static
    return program


def needs_shared_library(program):
    return "[libdxhash.so.0]" in run("readelf", "-d", program)


@pytest.mark.parametrize("source", ["vectors.c", "arrays.c", "clusters.c", "threads.c", "wrapper.cpp"])
def test_program(prefix, source, tmp_path):
    (tmp_path / "vectors.inc").write_text(
        run(sys.executable, SOURCES / "vectors_to_c.py", ROOT / "tests/data/vectors.json")
    )
    library = f"{prefix}/lib"
    for kernel in ["", "portable"]:
        run(build(prefix, source, tmp_path, static=True), DXHASH_KERNEL=kernel)
    if shutil.which("valgrind"):
        checks = ["--error-exitcode=1", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"]
        run(
            "valgrind", "--quiet", "--fair-sched=yes", *checks, build(prefix, source, tmp_path), LD_LIBRARY_PATH=library
        )
    else:
        run(build(prefix, source, tmp_path, "-fsanitize=address"), LD_LIBRARY_PATH=library)


def test_limits(prefix, tmp_path):
    run(build(prefix, "limits.c", tmp_path), LD_LIBRARY_PATH=f"{prefix}/lib")


def test_cmake(prefix, tmp_path):
    run("cmake", "-S", SOURCES, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path, "--parallel", "2")
    for name in ["c_dxhash", "cpp_dxhash", "c_static", "cpp_static"]:
        run(tmp_path / name)
        assert needs_shared_library(tmp_path / name) == name.endswith("dxhash")


def test_exports_are_the_promised_ones(prefix):
    promised = (ROOT / "tests/data/c-symbols.txt").read_text().split()
    for options, library in [("-D", "libdxhash.so"), ("-g", "libdxhash.a")]:
        symbols = run("nm", options, "--defined-only", "--format=just-symbols", prefix / "lib" / library).split()
        assert sorted(symbols) == promised
    assert all(symbol.startswith("dxhash_") for symbol in promised)
    tested = "".join(source.read_text() for source in SOURCES.glob("*.[ch]"))
    assert set(promised) <= set(re.findall(r"dxhash_\w+", tested))
