"""Importing the package more than once in a process."""

import subprocess
import sys
import sysconfig
from importlib.util import find_spec

import pytest

USE = """
import collections, dxhash
cluster = dxhash.Cluster(collections.ChainMap({"a": 3}, {"b": collections.ChainMap({"zone": "z"})}))
assert cluster.node("a") == dxhash.Node("a", 3, None, None, False) and cluster.node("b").zone == "z"
assert cluster.sync([]) == dxhash.Changes([], ["a", "b"], [])
try:
    cluster.lookup(1)
except dxhash.DxHashError:
    print("caught", flush=True)
"""


def output(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_old_and_new_imports_catch_the_same_errors():
    script = f"""
import pickle, sys, unittest.mock
with unittest.mock.patch.dict(sys.modules):
    import dxhash as first
exec({USE!r})
assert first is not dxhash and first.DxHashError is dxhash.DxHashError
assert type(pickle.loads(pickle.dumps(first.NoNodesError()))) is dxhash.NoNodesError
"""
    assert output(script) == ["caught"]


@pytest.mark.skipif(not find_spec("_testcapi"), reason="this Python cannot start another interpreter")
def test_each_interpreter_reads_its_own_mappings():
    script = f"""
import _testcapi
assert _testcapi.run_in_subinterp({USE!r}) == 0
exec({USE!r})
assert _testcapi.run_in_subinterp({USE!r}) == 0
"""
    assert output(script) == ["caught"] * 3


@pytest.mark.skipif(not find_spec("_testcapi"), reason="this Python cannot start another interpreter")
def test_a_second_interpreter_beside_the_first_is_refused_only_where_there_is_no_gil():
    second = """
try:
    import dxhash
    print(dxhash.DxHash(1).lookup(0), flush=True)
except ImportError as error:
    print("refused" if "another interpreter" in str(error) else error, flush=True)
"""
    script = f"""
import _testcapi, dxhash
dx = dxhash.DxHash(1)
assert _testcapi.run_in_subinterp({second!r}) == 0
print(dx.lookup(0))
"""
    assert output(script) == ["refused" if sysconfig.get_config_var("Py_GIL_DISABLED") else "0", "0"]
