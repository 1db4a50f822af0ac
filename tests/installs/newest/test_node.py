"""The tests of the Node package pass on the newest Node, and with the newest `memcache` client."""

import shutil

import pytest
from support import ROOT, require_backend, run


@pytest.mark.parametrize("backend", ["addon", "wasm"])
def test_node(path, backend):
    require_backend(backend)
    run("node", "node/test/run.js", backend, cwd=ROOT, PATH=path)


def test_the_memcache_client(project, path, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "memcache@latest", cwd=tmp_path, PATH=path)
    shutil.copy(ROOT / "node/test/memcache.test.js", tmp_path / "node/test")
    assert "# skipped 0" in run("node", "--test-reporter=tap", "node/test/memcache.test.js", cwd=tmp_path, PATH=path)
