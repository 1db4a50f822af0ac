"""The stubs and docstrings, against the real module."""

import inspect
import subprocess
import sys

import pytest
import stub_docstrings

import dxhash


@pytest.mark.slow
def test_stubs_match_the_module(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "dxhash._dxhash"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_stubs_give_useful_types(tmp_path):
    (tmp_path / "use.py").write_text("""
from array import array
from typing import assert_type
import numpy
from dxhash import Balancer, Cluster, DxHash, Plan

assert_type(DxHash(3).lookup_many(["a", 1]), list[int])
assert_type(DxHash(3).lookup_many(array("q")), array[int])
DxHash(3).lookup_many(numpy.arange(3)).mean()
assert_type(Cluster({"a": 2, "b": {"zone": "z"}}).moves(Cluster(["a"]), ["key"]), list[tuple[str, str, str]])
with Balancer(Cluster([{"name": "a", "weight": 2}, "b"])).lease(1, exclude={"a"}) as name:
    assert_type(name, str)
plan = Plan(Cluster(["a"]), items=["t"], sizes={"t": 1}, pins={"t": ["a"]})
assert_type(Plan.adopt(Cluster(["a"]), plan, items=list(plan))["t"], list[str])
DxHash(3).lookup(1.5)  # type: ignore[arg-type]
""")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "use.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_everything_public_has_a_docstring():
    public = [getattr(dxhash, name) for name in dxhash.__all__ if name != "__version__"]
    for cls in [dxhash.DxHash, dxhash.Cluster, dxhash.Plan, dxhash.Balancer, dxhash.Lease]:
        public += [member for name, member in inspect.getmembers(cls) if not name.startswith("_")]
    assert [item for item in public if not item.__doc__] == []
    assert dxhash.kernel() in {"avx512", "avx2", "sse4.2", "neon", "portable"}


def test_stubs_have_the_docstrings_of_the_module():
    stale = stub_docstrings.stale(stub_docstrings.STUBS.read_text(encoding="utf-8"))
    names = [definition.name for definition, _ in stale]
    assert names == [], "run `make python`, and then `.venv/bin/python tools/stub_docstrings.py`"
