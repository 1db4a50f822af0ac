"""Many threads on one object. These pass under the GIL too, but only free-threaded CPython makes them hard."""

import faulthandler
import gc
import json
import os
import signal
import subprocess
import sys
import sysconfig
import threading
import tracemalloc
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain

import numpy as np
import pyarrow as pa
import pytest

from dxhash import Balancer, Cluster, DxHash, OverloadedError

NAMES = [f"nöde-{number}" for number in range(8)]
KEYS = [f"usér:{number}" for number in range(300)]
each_router = pytest.mark.parametrize(
    ("make", "node"),
    [
        (lambda: DxHash(8), 3),
        (lambda: Cluster(NAMES), NAMES[3]),
        (lambda: Cluster(NAMES, placement="slots"), NAMES[3]),
        (lambda: Cluster(NAMES, partitions=256), NAMES[3]),
    ],
    ids=["DxHash", "names", "slots", "partitions"],
)


@pytest.fixture(autouse=True)
def switch_often_and_end_on_deadlock():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    faulthandler.dump_traceback_later(120, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()
    sys.setswitchinterval(interval)


def together(jobs, meanwhile=()):
    """What each job returns. They start at once, and each of `meanwhile` is repeated until they have all ended."""
    start, ended = threading.Barrier(len(jobs) + len(meanwhile)), threading.Event()

    def once(job):
        start.wait()
        return job()

    def repeat(disturb):
        once(disturb)
        while not ended.is_set():
            disturb()

    with ThreadPoolExecutor(start.parties) as pool:
        disturbances = [pool.submit(repeat, disturb) for disturb in meanwhile]
        try:
            results = list(pool.map(once, jobs))
        finally:
            ended.set()
    for disturbance in disturbances:
        disturbance.result()
    return results


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this CPython always has the GIL")
def test_the_import_leaves_the_gil_off():
    script = "import sys, dxhash; sys.exit(sys._is_gil_enabled())"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHON_GIL"}
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == 0


@each_router
def test_lookups_and_batches_see_whole_versions(make, node):
    router, without = make(), make()
    without.remove(node)
    batches = [each.lookup_many(KEYS) for each in (router, without)]
    rankings = [each.replicas("key", 8) for each in (router, without)]
    # So large a batch lets go of the GIL.
    array = np.arange(5000)
    large_batches = [list(each.lookup_many(array)) for each in (router, without)]

    def read():
        for _ in range(40):
            assert router.lookup_many(KEYS) in batches
            assert list(router.lookup_many(array)) in large_batches
            assert all(router.lookup(key) in answers for key, *answers in zip(KEYS, *batches, strict=True))
            assert router.replicas("key", 8) in rankings and list(router.ranking("key")) in rankings

    together([read] * 4, [lambda: (router.remove(node), router.add(node))])


@each_router
def test_a_change_is_seen_by_every_thread_once_it_returns(make, node):
    """With more threads than the extension has stripes."""
    router, turn = make(), threading.Barrier(18, timeout=60)
    key = next(key for key in KEYS if router.lookup(key) == node)

    def write():
        for change in [router.remove, router.add]:
            change(node)
            turn.wait()
            turn.wait()

    def read():
        seen = []
        for _ in range(2):
            router.lookup(key)
            turn.wait()
            seen.append(router.lookup(key) == node)
            turn.wait()
        return seen

    assert together([write, *[read] * 17])[1:] == [[False, True]] * 17


def test_no_change_is_lost():
    dx, cluster = DxHash(1), Cluster(["first"])

    def add():
        ids = [dx.add() for _ in range(500)]
        for number in ids:
            cluster.add(str(number))
        return ids

    ids = sorted(chain(*together([add] * 4, [lambda: (dx.lookup(1), cluster.lookup(1))])))
    assert ids == list(range(1, 2001)) == list(dx)[1:] and set(cluster) == {"first", *map(str, ids)}


def test_each_sync_reports_the_change_that_it_made():
    cluster = Cluster(NAMES)

    def syncing(own):
        return lambda: [cluster.sync([*NAMES, f"{own}-{turn}"]) for turn in range(500)]

    reports = list(chain(*together([syncing(own) for own in "abcd"])))
    added, removed = Counter(chain(*(r.added for r in reports))), Counter(chain(*(r.removed for r in reports)))
    assert len(added) == added.total() == 2000 and added == removed + Counter(set(cluster) - set(NAMES))


def test_a_list_may_change_during_a_batch():
    """Only the list holds its keys, so a change frees them."""
    cluster = Cluster(NAMES)
    numbers = [number for number, key in enumerate(KEYS) if cluster.lookup(key * 9) == NAMES[0]] * 50
    keys = []

    def refill():
        keys[:] = [KEYS[number] * 9 for number in numbers]
        del keys[len(keys) // 2 :]

    def read():
        return set(chain.from_iterable(cluster.lookup_many(keys) for _ in range(500)))

    refill()
    assert together([read] * 3, [refill]) == [{NAMES[0]}] * 3


class Column:
    """Keys whose library, unlike pyarrow, never lets go of the GIL itself."""

    def __init__(self, keys):
        self.exports = [pa.array(keys).__arrow_c_array__() for _ in range(400)]

    def __arrow_c_array__(self):
        return self.exports.pop()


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


def test_loads_may_change_during_a_lookup():
    """Only the dict holds its names, and two threads ask for the UTF-8 of each at once."""
    names = [f"{name} {'ö' * 400}" for name in NAMES]
    cluster, loads = Cluster(names), {}
    busy, spare = cluster.replicas("key", 2)
    report = json.dumps({name: 100.0 if name == busy else 1.0 for name in names})

    def refill():
        loads.update(json.loads(report))
        assert all(name in cluster for name in loads.copy())
        loads.clear()

    def read():
        return {cluster.lookup_bounded("key", loads) for _ in range(20_000)}

    for picked in together([read] * 3, [refill] * 2):
        assert picked <= {busy, spare}


def test_a_balancer_keeps_its_bound():
    balancer = Balancer(Cluster(NAMES), 1)
    together([lambda: [balancer.acquire("hot") for _ in range(1000)]] * 4)
    assert [balancer.load(name) for name in NAMES] == [500] * 8


def test_leases_keep_their_bound_and_are_all_released():
    cluster = Cluster(NAMES)
    balancer = Balancer(cluster, 1, max_load=1)
    holders = {name: threading.Lock() for name in NAMES}

    def serve():
        for _ in range(2000):
            with suppress(OverloadedError), balancer.lease("hot") as name:
                assert holders[name].acquire(blocking=False)
                holders[name].release()
            with suppress(OverloadedError):
                balancer.lease("dropped")

    together([serve] * 4, [lambda: (cluster.sync(NAMES[:4]), cluster.sync(NAMES))])
    assert [balancer.load(name) for name in NAMES] == [0] * 8


def test_a_shared_lease_is_released_once():
    balancer = Balancer(Cluster(["a"]))
    leases = [balancer.lease(number) for number in range(5000)]
    balancer.acquire("kept")
    together([lambda: [lease.release() for lease in leases]] * 4)
    assert balancer.load("a") == 1


@pytest.mark.parametrize("iterate", [iter, lambda router: router.ranking("key")], ids=["nodes", "ranking"])
def test_a_shared_iterator_gives_each_node_once(iterate):
    dx = DxHash(20_000)
    shared = iterate(dx)
    assert sorted(chain(*together([lambda: list(shared)] * 4))) == list(dx)


def test_the_collector_and_a_tracer_may_run_meanwhile():
    """Both stop or block threads inside Python's allocator, which must not be called under a lock."""
    cluster = Cluster(NAMES)
    balancer = Balancer(cluster)

    def work():
        for turn in range(500):
            balancer.release(balancer.acquire(turn))
            assert cluster.lookup(turn) in NAMES and not cluster.sync(NAMES[: 4 + turn % 4]).changed

    tracemalloc.start()
    try:
        together([work] * 4, [lambda: gc.collect(0)])
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_during_changes_and_batches_finds_no_lock_held():
    cluster = Cluster(NAMES, partitions=4096)
    balancer = Balancer(cluster)
    routers = [(DxHash(8), 3), (Cluster(NAMES), NAMES[3]), (Cluster(NAMES, placement="slots"), NAMES[3])]
    keys = np.arange(10**5)

    def route():
        for router, _ in routers:
            router.lookup_many(keys)

    def use():
        cluster.sync(NAMES[:4])
        cluster.set_weight(NAMES[0], 2)
        balancer.release(balancer.acquire("key"))

    def fork():
        if child := os.fork():
            return os.waitpid(child, 0)[1]
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(30)
        try:
            use()
            for router, node in routers:
                router.remove(node)
                assert node not in router.lookup_many(range(5000))
            os._exit(0)
        finally:
            os._exit(1)

    assert together([lambda: [fork() for _ in range(20)]], [use, use, route]) == [[0] * 20]
