"""The packages that `make dist` left in dist/, each installed or unpacked as its users would."""

import functools
import os
import shutil
import sys

import pytest
from cross import c_compiler
from platforms import DIST, FREE_THREADED, PLATFORMS, VERSION, chosen_targets, has_free_threaded_wheel
from registries import npm_registry, pypi_server, run_as_user_of, upload_commands
from support import ROOT, run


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


@pytest.fixture(scope="session")
def pypi_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pypi") / "packages"
    folder.mkdir()
    return folder


@pytest.fixture(scope="session")
def after_uploads(pypi_files, tmp_path_factory):
    """Uploads the packages to servers on loopback. Gives a function to run a command whose pip and npm use those."""
    with pypi_server(pypi_files) as pypi, npm_registry(tmp_path_factory.mktemp("npm")) as npm:
        run_as_user_of(pypi, npm, "bash", "-euc", upload_commands(), cwd=ROOT, home=tmp_path_factory.mktemp("owner"))
        yield functools.partial(run_as_user_of, pypi, npm, home=tmp_path_factory.mktemp("user"))
