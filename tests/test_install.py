"""`make install`, and finding what it installed."""

import json
import shlex
import subprocess

import pytest
from platforms import VERSION
from support import ROOT, STAGE, run

PROGRAM = "#include <dxhash.h>\nint main(void) { DxHash *dx; return dxhash_new(3, 0, &dx) != DXHASH_OK; }\n"


def install(*settings):
    run("make", "-C", ROOT, "install", *settings)


def configure(folder, prefix, version=""):
    (folder / "main.c").write_text(PROGRAM)
    (folder / "CMakeLists.txt").write_text(f"""
cmake_minimum_required(VERSION 3.19)
project(consumer C)
find_package(dxhash {version} REQUIRED NO_DEFAULT_PATH PATHS "{prefix}")
add_executable(main main.c)
target_link_libraries(main dxhash::dxhash)
""")
    return subprocess.run(["cmake", "-B", "build"], cwd=folder, capture_output=True, text=True)


def check_programs_build(prefix, folder):
    configured = configure(folder, prefix)
    assert configured.returncode == 0, configured.stderr
    run("cmake", "--build", "build", cwd=folder)
    run(folder / "build/main")
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "dxhash", PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig"))
    run("cc", "main.c", *flags, "-o", "main", cwd=folder)
    run(folder / "main", LD_LIBRARY_PATH=f"{prefix}/lib")


def test_paths_with_spaces_and_a_move(tmp_path):
    install(f"PREFIX={tmp_path}/my project/prefix")
    assert [path.name for path in tmp_path.iterdir()] == ["my project"]
    check_programs_build((tmp_path / "my project").rename(tmp_path / "moved away") / "prefix", tmp_path)


def test_through_a_link_to_lib(tmp_path):
    install("PREFIX=/usr", f"DESTDIR={tmp_path}/the root")
    (tmp_path / "the root/lib").symlink_to("usr/lib")
    check_programs_build(tmp_path / "the root", tmp_path)


@pytest.mark.parametrize("version", ["0.0.1", "0.1", "0.0.1...<999", "0.1...{0}", "{0} EXACT"])
def test_versions_accepted(version, tmp_path):
    assert configure(tmp_path, STAGE, version.format(VERSION)).returncode == 0


@pytest.mark.parametrize("version", ["999", "0.0.1...<{0}", "0.0.1...0.0.9", "998...999", "0.0.1 EXACT"])
def test_versions_refused(version, tmp_path):
    assert "considered but not accepted" in configure(tmp_path, STAGE, version.format(VERSION)).stderr


def test_one_version_serves_all():
    assert json.loads((ROOT / "package.json").read_text())["version"] == VERSION
    assert run("pkg-config", "--modversion", "dxhash", PKG_CONFIG_PATH=f"{STAGE}/lib/pkgconfig").strip() == VERSION
