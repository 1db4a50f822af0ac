"""The packages that `make dist` left in dist/, each installed or unpacked as its users would."""

import os
import shutil
import sys

import pytest
from cross import c_compiler
from platforms import DIST, FREE_THREADED, PLATFORMS, VERSION, chosen_targets, has_free_threaded_wheel
from support import run


@pytest.fixture(scope="session", autouse=True)
def without_rust():
    # Setting up a C compiler asks rustc, once.
    for target in chosen_targets():
        c_compiler(target)
    path = os.pathsep.join(folder for folder in os.get_exec_path() if not shutil.which("rustc", path=folder))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", path)
        yield


@pytest.fixture(scope="session", params=chosen_targets())
def target(request):
    return request.param


@pytest.fixture(scope="session")
def prefix(target, tmp_path_factory):
    folder = tmp_path_factory.mktemp("my libraries")
    name = f"dxhash-{VERSION}-{target}"
    shutil.unpack_archive(DIST / (name + (".zip" if "windows" in target else ".tar.gz")), folder)
    return folder / name


def install_wheel(target, folder, *python):
    """Pip picks the wheel from among them all, by its tags."""
    platform = [f"--platform={PLATFORMS[target].wheel}", *python, "--only-binary=:all:"]
    run(sys.executable, "-m", "pip", "install", "--no-index", "-f", DIST, *platform, "--target", folder, "dxhash")
    return folder


@pytest.fixture(scope="session")
def site_packages(target, tmp_path_factory):
    return install_wheel(target, tmp_path_factory.mktemp("site"), "--python-version=3.11")


@pytest.fixture(scope="session")
def free_threaded_site_packages(target, tmp_path_factory):
    if not has_free_threaded_wheel(target):
        pytest.skip(f"{target} has no wheel for free-threaded CPython")
    python = [f"--python-version={FREE_THREADED}", f"--abi=cp{FREE_THREADED.replace('.', '')}t"]
    return install_wheel(target, tmp_path_factory.mktemp("site"), *python)


@pytest.fixture(scope="session")
def npm_project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my project")
    (folder / "package.json").write_text("{}")
    run("npm", "install", "--ignore-scripts", "--offline", "--no-audit", DIST / f"dxhash-{VERSION}.tgz", cwd=folder)
    return folder
