"""Threads, processes, forks, and calls from within calls."""

import faulthandler
import gc
import multiprocessing
import subprocess
import sys
import sysconfig
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

from dxhash import Balancer, Cluster, DxHash


@pytest.fixture(autouse=True)
def end_on_deadlock():
    faulthandler.dump_traceback_later(120, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


class Column:
    """Keys whose library, unlike pyarrow, never lets go of the GIL itself."""

    def __init__(self, keys):
        self.exports = [pa.array(keys).__arrow_c_array__() for _ in range(400)]

    def __arrow_c_array__(self):
        return self.exports.pop()


def routers():
    """Each with the node that comes and goes."""
    return [(DxHash(8), 3), (Cluster(list("abcdefgh")), "d"), (Cluster(list("abcdefgh"), placement="slots"), "d")]


@pytest.mark.parametrize(("router", "node"), routers())
def test_every_answer_is_of_one_version(router, node):
    keys, without = np.arange(5000), router.copy()
    without.remove(node)
    batches, rankings = (
        [list(r.lookup_many(keys)) for r in (router, without)],
        [r.replicas(1, 8) for r in (router, without)],
    )

    def read():
        for _ in range(100):
            assert list(router.lookup_many(keys)) in batches
            assert router.replicas(1, 8) in rankings

    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        while not all(reader.done() for reader in readers):
            router.remove(node)
            time.sleep(0)
            router.add(node)
        for reader in readers:
            reader.result()


@pytest.mark.parametrize(
    "keys", [np.arange(10**6), list(range(10**6)), Column(np.arange(10**6))], ids=["array", "list", "column"]
)
@pytest.mark.parametrize("router", [DxHash(100), Cluster(["a", "b"])], ids=["DxHash", "Cluster"])
def test_a_large_batch_releases_the_gil(router, keys):
    go, ran = threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    router.lookup_many(pa.array([1]))
    interval = sys.getswitchinterval()
    # The interpreter now never switches threads by itself.
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(len(router.lookup_many(keys)) and ran for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_a_balancer_keeps_its_bound_across_threads():
    balancer = Balancer(Cluster(list("abcd")), 1)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(balancer.acquire, ["hot"] * 4000))
    assert [balancer.load(name) for name in "abcd"] == [1000] * 4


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
    assert calls and gc.isenabled()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(("router", "node"), routers())
def test_a_fork_during_batches_gives_a_working_instance(router, node):
    stop, keys = threading.Event(), np.arange(10**6)

    def busy():
        while not stop.is_set():
            router.lookup_many(keys)

    def child():
        router.remove(node)
        assert node not in router.lookup_many(range(5000))

    with ThreadPoolExecutor(1) as pool:
        pool.submit(busy)
        children = [multiprocessing.get_context("fork").Process(target=child) for _ in range(8)]
        for process in children:
            process.start()
        stop.set()
    for process in children:
        process.join()
    assert [process.exitcode for process in children] == [0] * 8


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
