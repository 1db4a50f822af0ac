"""Calls from unusual places: from within other calls, from a spawned worker, and at exit."""

import faulthandler
import gc
import multiprocessing
import subprocess
import sys
import sysconfig

import pytest

from dxhash import Cluster, DxHash


@pytest.fixture(autouse=True)
def end_on_deadlock():
    faulthandler.dump_traceback_later(120, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


def routers():
    """Each with the node that comes and goes."""
    return [(DxHash(8), 3), (Cluster(list("abcdefgh")), "d"), (Cluster(list("abcdefgh"), placement="slots"), "d")]


@pytest.mark.parametrize(("router", "node"), routers())
def test_keys_may_call_back_into_the_instance(router, node):
    class Meddler:
        def __index__(self):
            (router.remove if node in router else router.add)(node)
            listed.clear()
            return len(router.lookup_many([1, 2]))

    def keys():
        yield from [router.lookup(1), Meddler(), Meddler()]

    listed = []
    assert router.lookup_many(keys()) == router.lookup_many([router.lookup(1), 2, 2])
    listed += [Meddler(), 5, 6]
    assert router.lookup_many(listed) == [router.lookup(2)]
    assert router.lookup(Meddler()) == router.lookup(2)


@pytest.mark.skipif(sysconfig.get_config_var("Py_GIL_DISABLED") == 1, reason="its collector ignores a low threshold")
def test_finalizers_may_call_back_into_the_instance():
    cluster, dx, calls = Cluster(["a", "b"]), DxHash(), []

    def meddle(*_):
        cluster.set_weight("a", 2)
        # As a heap profiler would.
        calls.append([len(dx), *(list(young) for young in gc.get_objects(0) if type(young) is list)])

    thresholds = gc.get_threshold()
    gc.callbacks.append(meddle)
    gc.set_threshold(1)
    try:
        for _ in range(50):
            dx.add(100)
            results = [
                cluster.shares(),
                cluster.node("a"),
                cluster.sync(["a", "b"]),
                cluster.moves(Cluster(["c"]), [1]),
                dx.compact(),
            ]
            assert results[-1] == [(100, len(dx) - 1)]
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(meddle)
    assert calls


def test_an_instance_goes_to_a_spawned_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for router, _ in routers():
            assert pool.map(router.lookup, range(50)) == router.lookup_many(range(50))


def test_first_uses_at_exit_need_no_import():
    script = """
import array, os, dxhash
class Last:
    def __del__(self, write=os.write, cluster=dxhash.Cluster(["a"]), dx=dxhash.DxHash(1), keys=array.array("q", [1])):
        try:
            cluster.remove("gone")
        except KeyError:
            write(1, f"{cluster.sync(('b',)).added} {cluster.node('b').weight} {dx.lookup_many(keys)[0]}".encode())
last = Last()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "['b'] 1.0 0", "")


def test_errors_at_exit_are_the_usual_ones():
    script = """
import os, dxhash
class Last:
    def __del__(self, write=os.write, plan=dxhash.Plan(dxhash.Cluster(["a"]), shards=1), dx=dxhash.DxHash(1)):
        try:
            dx.remove(-1)
        except ValueError:
            write(1, repr(plan.get(None)).encode())
last = Last()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "None", "")


def test_a_daemon_thread_may_be_in_a_call_at_exit():
    script = """
import threading, time, dxhash
def discover(cluster=dxhash.Cluster(["a"])):
    while True:
        cluster.sync({"a": 1, "b": 2.5})
        cluster.node("a")
for _ in range(3):
    threading.Thread(target=discover, daemon=True).start()
time.sleep(0.02)
"""
    for _ in range(5):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
