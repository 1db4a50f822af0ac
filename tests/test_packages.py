"""Each way of installing, in a clean folder outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

from support import ROOT, STAGE, run

VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]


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


def test_wheel(tmp_path, build):
    run("maturin", "build", "--release", "--out", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob(f"dxhash-{VERSION}-cp311-abi3-*.whl")
    check_pip_install(wheel, tmp_path, build)


def test_sdist(repository, tmp_path, build):
    run("maturin", "sdist", "--out", tmp_path, cwd=repository)
    check_pip_install(tmp_path / f"dxhash-{VERSION}.tar.gz", tmp_path, build)


def test_pip_from_git(repository, tmp_path, build):
    check_pip_install(f"git+file://{repository}", tmp_path, build)


def npm_install(folder, *arguments, **environment):
    (folder / "package.json").write_text("{}")
    run("npm", "install", "--no-audit", "--no-fund", *arguments, cwd=folder, **environment)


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


def test_npm_tarball_needs_no_rust_and_has_types(tmp_path):
    run("npm", "pack", "--pack-destination", tmp_path, cwd=ROOT)
    without_rust = os.pathsep.join(folder for folder in os.get_exec_path() if not shutil.which("cargo", path=folder))
    npm_install(tmp_path, f"./dxhash-{VERSION}.tgz", PATH=without_rust)
    check_node_routes(tmp_path)

    for name in ["use.mts", "use.cts"]:
        (tmp_path / name).write_text("""
import { Balancer, Cluster, DxHash } from 'dxhash';
const ids: Uint32Array = new DxHash(3, { seed: 1n }).lookupMany(['a', 1]);
const cluster = new Cluster({ a: 1, b: { zone: 'z' } });
const names: string[] = [...cluster, new Balancer(cluster).acquire(ids[0])];
// @ts-expect-error: one key is not a batch
cluster.lookupMany(names[0]);
// @ts-expect-error: one name is not the nodes
new Cluster('abc');
""")
    run(
        ROOT / "node_modules/.bin/tsc",
        "--strict",
        "--noEmit",
        "--module",
        "node16",
        "--target",
        "es2022",
        "use.mts",
        "use.cts",
        cwd=tmp_path,
    )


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


def test_one_version_serves_all():
    assert json.loads((ROOT / "package.json").read_text())["version"] == VERSION
    assert run("pkg-config", "--modversion", "dxhash", PKG_CONFIG_PATH=f"{STAGE}/lib/pkgconfig").strip() == VERSION
