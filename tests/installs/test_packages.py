"""Installing from source, in a clean folder outside the checkout. tests/platforms installs the built packages."""

import json
import subprocess
import sys

from platforms import VERSION
from support import run


def check_pip_install(requirement, folder, build):
    run(sys.executable, "-m", "venv", folder / "venv")
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-cache-dir", requirement, cwd=folder, **build)
    code = """
import importlib.metadata, importlib.resources, importlib.util, array, dxhash, dxhash.pymemcache
assert not importlib.util.find_spec("numpy") and not importlib.metadata.requires("dxhash")
assert all(importlib.resources.files(dxhash).joinpath(name).is_file() for name in ["py.typed", "_dxhash.pyi"])
print(*dxhash.DxHash(1024).lookup_many(array.array("q", [42])))
print(dxhash.__version__, importlib.metadata.version("dxhash"))
"""
    assert run(python, "-c", code, cwd=folder).split() == ["638", VERSION, VERSION]


def test_sdist(repository, tmp_path, build):
    run("maturin", "sdist", "--out", tmp_path, cwd=repository)
    check_pip_install(tmp_path / f"dxhash-{VERSION}.tar.gz", tmp_path, build)


def test_pip_from_git(repository, tmp_path, build):
    check_pip_install(f"git+file://{repository}", tmp_path, build)


def npm_install(folder, *arguments, **environment):
    (folder / "package.json").write_text("{}")
    run("npm", "install", "--no-audit", "--no-fund", "--allow-git=root", *arguments, cwd=folder, **environment)


def check_node_routes(folder):
    report = "console.log(new DxHash(1024).lookup(42), version, new Hasher().name)"
    required = "const { DxHash, version } = require('dxhash'), { Hasher } = require('dxhash/memcache');"
    imported = "import { DxHash, version } from 'dxhash'; import { Hasher } from 'dxhash/memcache';"
    for kind, code in [("commonjs", required), ("module", imported)]:
        assert run("node", f"--input-type={kind}", "-e", code + report, cwd=folder).split() == [
            "638",
            VERSION,
            "dxhash",
        ]


def test_npm_from_git(repository, tmp_path, build):
    npm_install(tmp_path, f"git+file://{repository}", **build)
    check_node_routes(tmp_path)


def test_without_scripts_the_error_says_how_to_build(repository, tmp_path, build):
    npm_install(tmp_path, "--ignore-scripts", f"git+file://{repository}")
    failed = subprocess.run(["node", "-e", "require('dxhash')"], cwd=tmp_path, capture_output=True, text=True)
    assert "ERR_DXHASH_NO_ADDON" in failed.stderr
    script = json.loads(
        next(line for line in failed.stderr.splitlines() if line.startswith("Error: dxhash")).split("run: node ")[1]
    )
    run("node", script, **build)
    check_node_routes(tmp_path)
