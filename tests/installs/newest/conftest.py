"""The newest release of each runtime and package manager. The other tests run on the oldest."""

import os
import shutil

import pytest
from runtimes import ROUTE, from_conda_forge
from support import ROOT, run


def npm_install(folder, *packages):
    (folder / "package.json").write_text("{}")
    run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", *packages, cwd=folder)
    return folder / "node_modules"


@pytest.fixture(scope="session")
def tools(tmp_path_factory):
    """A folder of programs. With no install script run, each native one is in a package for its platform."""
    folder = tmp_path_factory.mktemp("tools")
    packages = npm_install(folder, "npm@latest", "pnpm@latest", "bun@latest", "deno@latest")
    (folder / "bin").mkdir()
    for pattern in ["npm/bin/npm-cli.js", "@pnpm/*/pnpm", "@oven/*/bin/bun", "@deno/*/deno"]:
        program = min(packages.glob(pattern), key=lambda path: ("musl" in str(path), path))
        (folder / "bin" / program.name.removesuffix("-cli.js")).symlink_to(program)
    return folder / "bin"


@pytest.fixture(scope="session")
def path(tools, tmp_path_factory):
    """A PATH with the newest Node, npm and pnpm."""
    node = from_conda_forge(tmp_path_factory.mktemp("node"), "nodejs")
    return os.pathsep.join([str(tools), str(node), os.environ["PATH"]])


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """One that has installed this build of the package, with the vectors' test."""
    folder = tmp_path_factory.mktemp("project")
    npm_install(folder, f"./{run('npm', 'pack', '--silent', '--ignore-scripts', ROOT, cwd=folder).split()[-1]}")
    shutil.copytree(ROOT / "tests/data", folder / "tests/data")
    (folder / "node/test").mkdir(parents=True)
    shutil.copy(ROOT / "node/test/vectors.test.js", folder / "node/test/vectors.test.cjs")
    (folder / "route.mjs").write_text(ROUTE)
    return folder
