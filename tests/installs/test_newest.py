"""The newest release of each runtime and package manager. The other tests run on the oldest."""

import os
import re
import shutil
import sys
from urllib.parse import quote

import pytest
from runtimes import check_python, from_conda_forge, python_tests, readme_command
from support import ROOT, require_backend, run

ROUTE = "import { DxHash, kernel } from 'dxhash'; console.log(new DxHash(1024).lookup(42), kernel() === 'wasm');"
QUIET = {"NO_COLOR": "1", "DENO_NO_UPDATE_CHECK": "1", "DO_NOT_TRACK": "1"}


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


def test_the_readmes_npm_install(repository, path, build, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    run("bash", "-c", readme_command("npm install"), cwd=tmp_path, PATH=path, DXHASH=str(repository), **build)
    assert run("node", "--input-type=module", "-e", ROUTE, cwd=tmp_path, PATH=path, **QUIET) == "638 false\n"


def test_the_docs_pnpm_install(repository, path, build, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    (command,) = re.findall(r"`(pnpm add .*?)`", (ROOT / "docs/platforms.md").read_text())
    run("bash", "-c", command, cwd=tmp_path, PATH=path, URL=f"git+file://{quote(str(repository))}", **build)
    assert run("node", "--input-type=module", "-e", ROUTE, cwd=tmp_path, PATH=path, **QUIET) == "638 false\n"


@pytest.mark.parametrize("backend", ["addon", "wasm"])
def test_node(path, backend):
    require_backend(backend)
    run("node", "node/test/run.js", backend, cwd=ROOT, PATH=path)


def test_the_memcache_client(project, path, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "memcache@latest", cwd=tmp_path, PATH=path)
    shutil.copy(ROOT / "node/test/memcache.test.js", tmp_path / "node/test")
    assert "# skipped 0" in run("node", "--test-reporter=tap", "node/test/memcache.test.js", cwd=tmp_path, PATH=path)


@pytest.mark.parametrize("backend", ["addon", "wasm"])
@pytest.mark.parametrize("command", ["bun test --timeout=120000", "deno test --allow-all --no-check"])
def test_bun_and_deno_give_the_vectors(tools, project, command, backend):
    require_backend(backend)
    line = f"{command} ./node/test/vectors.test.cjs 2>&1"
    environment = QUIET | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}", "DXHASH_BACKEND": backend}
    assert re.search(r"\b[1-9]\d* pass", run("bash", "-c", line, cwd=project, **environment))


def test_deno_with_no_permissions_runs_on_webassembly(tools, project):
    require_backend("wasm")
    assert run(tools / "deno", "run", "--no-prompt", "route.mjs", cwd=project, **QUIET) == "638 true\n"


def test_cpython(tmp_path):
    """With the one wheel, as the oldest CPython builds it."""
    python = from_conda_forge(tmp_path, "python", "pip") / "python"
    assert int(run(python, "-c", "import sys; print(sys.version_info.minor)")) >= max(14, sys.version_info.minor)
    run("maturin", "build", "--profile=dev", "--interpreter", sys.executable, "--out", tmp_path, cwd=ROOT)
    packages = [*tmp_path.glob("*.whl"), "numpy", "pandas", "pyarrow", "polars", "duckdb", "xxhash"]
    check_python(python, python_tests(), packages=packages)
