"""CMake's FetchContent and add_subdirectory. All cases share one build by Cargo."""

import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT, STAGE, leave_out, run

from dxhash import DxHash

SOURCES = {
    "main.c": r"""
#include <dxhash.h>
#include <stdio.h>
int main(void) {
    DxHash *shards;
    if (dxhash_new(1000, NULL, &shards) != DXHASH_OK) return 1;
    printf("%u\n", (unsigned)dxhash_lookup(shards, "user:1234", 9));
}
""",
    "main.cpp": r"""
#include <dxhash.hpp>
#include <cstdio>
int main() { std::printf("%u\n", unsigned{dxhash::DxHash(1000).lookup("user:1234")}); }
""",
}
PROGRAMS = """
add_executable(shared main.c)
target_link_libraries(shared dxhash::dxhash)
add_executable(static main.c)
target_link_libraries(static dxhash::static)
"""
ADD_THIS_TREE = f'add_subdirectory("{ROOT}" dxhash)'
ANSWER = f"{DxHash(1000).lookup('user:1234')}\n"


def write_project(folder: Path, body: str) -> None:
    for name, code in SOURCES.items():
        (folder / name).write_text(code)
    (folder / "CMakeLists.txt").write_text(f"cmake_minimum_required(VERSION 3.16)\nproject(router C)\n{body}")


def check_programs(build: Path) -> None:
    for name in ["shared", "static"]:
        assert run(build / name, LD_LIBRARY_PATH="") == ANSWER
    assert f"libdxhash.so.0 => {build}/" in run("ldd", build / "shared", LD_LIBRARY_PATH="")
    assert "libdxhash" not in run("ldd", build / "static")


def check_a_second_build_links_nothing(build: Path) -> None:
    programs = [build / "shared", build / "static"]
    linked_at = [program.stat().st_mtime_ns for program in programs]
    run("cmake", "--build", build)
    assert [program.stat().st_mtime_ns for program in programs] == linked_at


def refusal(folder: Path, *options: str) -> str:
    """What CMake says as it fails to configure, on one line."""
    done = subprocess.run(["cmake", *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode != 0
    return " ".join(done.stderr.split())


@pytest.fixture(scope="module")
def fetched(repository: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The build folder of a project that has fetched dxhash, and built it."""
    folder = tmp_path_factory.mktemp("my router")
    commit = run("git", "rev-parse", "HEAD", cwd=repository).strip()
    fetch = f"""
include(FetchContent)
FetchContent_Declare(dxhash GIT_REPOSITORY "{repository}" GIT_TAG {commit})
FetchContent_MakeAvailable(dxhash)
"""
    write_project(folder, fetch + PROGRAMS)
    run("cmake", "-B", "build", "-G", "Unix Makefiles", "-DDXHASH_PROFILE=dev", cwd=folder)
    run("cmake", "--build", "build", "--parallel", "2", cwd=folder, CARGO_TARGET_DIR=str(folder / "elsewhere"))
    return folder / "build"


def test_fetch_content(fetched: Path) -> None:
    check_programs(fetched)
    check_a_second_build_links_nothing(fetched)


def test_only_the_build_folder_is_written(fetched: Path) -> None:
    assert run("git", "status", "--porcelain", "--ignored", cwd=fetched / "_deps/dxhash-src") == ""
    assert {path.name for path in fetched.parent.iterdir()} == {"CMakeLists.txt", "build", *SOURCES}


def test_the_static_library_exports_only_our_symbols(fetched: Path) -> None:
    archive = fetched / "_deps/dxhash-build/lib/libdxhash.a"
    symbols = run("nm", "-g", "--defined-only", "--format=just-symbols", archive).split()
    assert sorted(symbols) == (fetched / "_deps/dxhash-src/tests/data/c-symbols.txt").read_text().split()


def test_add_subdirectory_with_ninja_and_cpp(fetched: Path, tmp_path: Path) -> None:
    if not shutil.which("ninja"):
        leave_out("the test of CMake with Ninja. For it, install that: on Debian, apt-get install ninja-build")
    # The targets must reach a folder above the one that adds dxhash, and be built though they are not in `all`.
    (tmp_path / "vendor").mkdir()
    vendor = f'add_subdirectory("{fetched}/_deps/dxhash-src" dxhash EXCLUDE_FROM_ALL)'
    (tmp_path / "vendor/CMakeLists.txt").write_text(vendor)
    in_cpp = """
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
add_executable(cpp main.cpp)
target_link_libraries(cpp dxhash::dxhash)
"""
    write_project(tmp_path, "add_subdirectory(vendor)" + PROGRAMS + in_cpp)
    shared_build = f"-DDXHASH_TARGET_DIR={fetched}/_deps/dxhash-build/cargo"
    run("cmake", "-B", "build", "-G", "Ninja", "-DDXHASH_PROFILE=dev", shared_build, cwd=tmp_path)
    assert "Compiling" not in run("sh", "-c", "cmake --build build 2>&1", cwd=tmp_path)
    check_programs(tmp_path / "build")
    assert run(tmp_path / "build/cpp") == ANSWER
    check_a_second_build_links_nothing(tmp_path / "build")


def test_the_targets_are_those_of_find_package(tmp_path: Path) -> None:
    describe = """
foreach(property TYPE IMPORTED_SONAME INTERFACE_LINK_LIBRARIES INTERFACE_COMPILE_DEFINITIONS)
  foreach(target dxhash::dxhash dxhash::static)
    get_target_property(value ${target} ${property})
    file(APPEND "${CMAKE_BINARY_DIR}/properties" "${target} ${property} ${value}\\n")
  endforeach()
endforeach()
"""
    write_project(tmp_path, ADD_THIS_TREE + describe)
    run("cmake", "-B", "added", cwd=tmp_path)
    write_project(tmp_path, "find_package(dxhash REQUIRED)" + describe)
    run("cmake", "-B", "found", f"-DCMAKE_PREFIX_PATH={STAGE}", cwd=tmp_path)
    assert (tmp_path / "added/properties").read_text() == (tmp_path / "found/properties").read_text()


def test_an_installed_copy_that_was_found_first_is_kept(tmp_path: Path) -> None:
    write_project(tmp_path, f"find_package(dxhash REQUIRED)\n{ADD_THIS_TREE}{PROGRAMS}")
    run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={STAGE}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert f"=> {STAGE}/lib/libdxhash.so.0" in run("ldd", tmp_path / "build/shared")


def test_without_rust(tmp_path: Path) -> None:
    hide_programs = f'set(CMAKE_FIND_ROOT_PATH "{tmp_path}")\nset(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM ONLY)\n'
    write_project(tmp_path, hide_programs + ADD_THIS_TREE)
    assert "or later to build, and cargo was not found. Install Rust" in refusal(tmp_path, "-B", "build")


@pytest.mark.parametrize(
    ("script", "messages"),
    [
        ("echo 'no default toolchain' >&2; exit 1", ["cargo does not run. Install Rust", "no default toolchain"]),
        ("echo 'release: 1.63.0'; echo 'host: x86_64-unknown-linux-gnu'", ["cargo is 1.63.0. Install Rust"]),
    ],
)
def test_with_a_rust_that_will_not_do(script: str, messages: list[str], tmp_path: Path) -> None:
    cargo = tmp_path / "cargo"
    cargo.write_text(f"#!/bin/sh\n{script}\n")
    cargo.chmod(0o755)
    write_project(tmp_path, ADD_THIS_TREE)
    said = refusal(tmp_path, "-B", "build", f"-DDXHASH_CARGO={cargo}")
    for message in messages:
        assert message in said


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("-DDXHASH_PROFILE=Debug", "DXHASH_PROFILE must be release or dev, not 'Debug'"),
        ("-DCMAKE_SYSTEM_NAME=Linux", "To cross-compile dxhash, set DXHASH_TARGET"),
    ],
)
def test_bad_settings(option: str, message: str, tmp_path: Path) -> None:
    write_project(tmp_path, ADD_THIS_TREE)
    assert message in refusal(tmp_path, "-B", "build", option)


def test_the_project_can_choose_a_setting_with_set(tmp_path: Path) -> None:
    write_project(tmp_path, f"set(DXHASH_PROFILE fastest)\n{ADD_THIS_TREE}")
    assert "not 'fastest'" in refusal(tmp_path, "-B", "build")


def test_a_build_among_the_sources_is_refused(tmp_path: Path) -> None:
    for name in ["CMakeLists.txt", "Makefile"]:
        shutil.copy(ROOT / name, tmp_path)
    assert "needs a build folder of its own" in refusal(tmp_path, ".")
    assert (tmp_path / "Makefile").read_text() == (ROOT / "Makefile").read_text()
