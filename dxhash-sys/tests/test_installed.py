"""Builds the C and C++ tests against an installed copy, as its users would."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

SOURCES = Path(__file__).parent / "c"
ROOT = SOURCES.parents[2]
DATA = ROOT / "tests/data"
VECTORS = {
    "vectors.c": "vectors.json",
    "partitions.c": "partition-vectors.json",
    "plans.c": "assign-vectors.json",
    "plan_values.c": "plan-vectors.json",
    "bounded.c": "bounded-vectors.json",
}
PROGRAMS = [
    *VECTORS,
    "arrays.c",
    "changes.c",
    "clusters.c",
    "rankings.c",
    "columns.c",
    "balancers.c",
    "threads.c",
    "wrapper.cpp",
    "plan_wrapper.cpp",
]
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


def pkg_config(prefix, *query):
    return shlex.split(run("pkg-config", *query, "dxhash", PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig"))


def compile_object(prefix, source, folder, *flags):
    compiler = ["c++", "-std=c++17"] if source.endswith(".cpp") else ["cc", "-std=c99"]
    includes = [f"-I{folder}", *pkg_config(prefix, "--cflags")]
    compiled = folder / f"{source}.o"
    run(*compiler, *WARNINGS, *flags, "-g1", "-pthread", *includes, "-c", SOURCES / source, "-o", compiled)
    return compiled


def link(prefix, compiled, *flags, static=False):
    if static:
        libraries = pkg_config(prefix, "--libs", "--static")
        libraries[libraries.index("-ldxhash")] = "-l:libdxhash.a"
    else:
        libraries = pkg_config(prefix, "--libs")
    linker = "c++" if compiled.name.endswith(".cpp.o") else "cc"
    program = compiled.with_name("program")
    run(linker, *flags, "-pthread", compiled, *libraries, "-o", program)
    assert needs_shared_library(program) != static
    return program


def build(prefix, source, folder, *flags, static=False):
    return link(prefix, compile_object(prefix, source, folder, *flags), *flags, static=static)


def needs_shared_library(program):
    return "[libdxhash.so.0]" in run("readelf", "-d", program)


@pytest.mark.parametrize("source", PROGRAMS)
def test_program(prefix, source, tmp_path):
    if source in VECTORS:
        calls = run(sys.executable, SOURCES / "vectors_to_c.py", DATA / VECTORS[source])
        (tmp_path / source).with_suffix(".inc").write_text(calls)
    library = f"{prefix}/lib"
    compiled = compile_object(prefix, source, tmp_path)
    program = link(prefix, compiled, static=True)
    for kernel in ["", "portable"]:
        run(program, DXHASH_KERNEL=kernel)
    if shutil.which("valgrind"):
        checks = ["--error-exitcode=1", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"]
        # Reading where functions were inlined takes longer than most of these programs run.
        options = ["--quiet", "--fair-sched=yes", "--read-inline-info=no"]
        run("valgrind", *options, *checks, link(prefix, compiled), LD_LIBRARY_PATH=library, UNDER_VALGRIND="1")
    else:
        run(build(prefix, source, tmp_path, "-fsanitize=address"), LD_LIBRARY_PATH=library)


def test_limits(prefix, tmp_path):
    run(build(prefix, "limits.c", tmp_path), LD_LIBRARY_PATH=f"{prefix}/lib")


def test_forks(prefix, tmp_path):
    run(build(prefix, "forks.c", tmp_path), LD_LIBRARY_PATH=f"{prefix}/lib")


def test_lookups_and_replicas_allocate_nothing(prefix, tmp_path):
    program = build(prefix, "allocations.c", tmp_path)
    for kernel in ["", "portable"]:
        run(program, LD_LIBRARY_PATH=f"{prefix}/lib", DXHASH_KERNEL=kernel)


def test_stored_files(prefix, tmp_path):
    program, promises = (
        build(prefix, "stored.c", tmp_path, static=True),
        json.loads((DATA / "promises.json").read_text()),
    )
    assert {name.split("/")[0] for name in promises["files"]} >= {"v1", "v2"}
    for name, promised in promises["files"].items():
        fingerprint, nodes = run(program, DATA / name).split("\n", 1)
        assert {"fingerprint": fingerprint, "checksum": zlib.crc32(nodes.encode())} == promised, name


def test_misuse_of_the_wrapper_does_not_compile(prefix, tmp_path):
    misuses = {
        'dx.lookup_many(std::string("key"))': "a range of bytes is one key",
        'dx.lookup_many(std::u16string(u"key"))': "convert it to UTF-8",
        'balancer.acquire_excluding(1, std::string("a"))': "not one name",
        "shared.update([](dxhash::Cluster next) { next.sync({}); })": "the change is lost",
        "dxhash::DxHash(1).ranking(1)": "deleted.*DxHash::ranking",
        "dxhash::Balancer(shared).lease(1)": "deleted.*Balancer::lease",
    }
    given = "dxhash::DxHash &dx, dxhash::Shared<dxhash::Cluster> &shared, dxhash::Balancer &balancer"
    source = tmp_path / "misuse.cpp"
    source.write_text(f"#include <dxhash.hpp>\nvoid misuse({given}) {{ {'; '.join(misuses)}; }}")
    command = ["g++", "-std=c++17", "-fsyntax-only", f"-I{prefix}/include", source]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    for message in misuses.values():
        assert re.search(f"error: .*{message}", errors), errors


@pytest.mark.parametrize(
    ("compiler", "header", "before"),
    [("cc", "dxhash.h", ""), ("c++", "dxhash.hpp", ""), ("c++", "dxhash.hpp", "#include <algorithm>")],
)
def test_the_headers_compile_after_min_and_max_macros_and_keep_them(prefix, tmp_path, compiler, header, before):
    source = tmp_path / "macros.c"
    macros = "#define min(a, b) ((a) < (b) ? (a) : (b))\n#define max(a, b) ((a) > (b) ? (a) : (b))"
    source.write_text(f"{before}\n{macros}\n#include <{header}>\nint kept[max(1, min(2, 3))];\n")
    standard = ["-std=c99"] if compiler == "cc" else ["-std=c++17", "-xc++"]
    run(compiler, *standard, *WARNINGS, "-fsyntax-only", f"-I{prefix}/include", source)


@pytest.mark.slow
def test_the_wrapper_in_cpp20_with_extensions(prefix, tmp_path):
    run(build(prefix, "wrapper.cpp", tmp_path, "-std=gnu++20", "-Wshadow", static=True))


@pytest.mark.slow
def test_cmake(prefix, tmp_path):
    run("cmake", "-S", SOURCES, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path, "--parallel", "2")
    for name in ["c_dxhash", "cpp_dxhash", "c_static", "cpp_static"]:
        run(tmp_path / name)
        assert needs_shared_library(tmp_path / name) == name.endswith("dxhash")


def test_exports_are_the_promised_ones(prefix):
    promised = (DATA / "c-symbols.txt").read_text().split()
    for options, library in [("-D", "libdxhash.so"), ("-g", "libdxhash.a")]:
        symbols = run("nm", options, "--defined-only", "--format=just-symbols", prefix / "lib" / library).split()
        assert sorted(symbols) == promised
    assert all(symbol.startswith("dxhash_") for symbol in promised)
    tested = "".join(source.read_text() for source in SOURCES.glob("*.[ch]"))
    assert set(promised) <= set(re.findall(r"dxhash_\w+", tested))
