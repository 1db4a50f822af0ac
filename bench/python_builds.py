"""The Python package beside itself.

python_builds.py threads            on free-threaded CPython: two threads on one instance, beside one thread
python_builds.py released FOLDER    beside the last release, which is installed in FOLDER
"""

import importlib
import random
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from types import ModuleType

from timing import Part, rates, row

import dxhash

NAMES = [f"10.0.0.{node}:11211" for node in range(100)]
# A new thread can wait some milliseconds for a core of its own, so a pass must be far longer.
REPEATS = 16
Work = Callable[[Sequence[str]], object]


def text_keys(count: int) -> list[str]:
    return [f"user:{random.randrange(10**7)}" for _ in range(count)]


def calls(package: ModuleType) -> dict[str, Work]:
    """Each loop binds its method first. Otherwise CPython tunes it to one class, and slows the others."""

    def lookups(router: dxhash.Cluster, keys: Sequence[str]) -> None:
        lookup = router.lookup
        for key in keys:
            lookup(key)

    def replicas(cluster: dxhash.Cluster, keys: Sequence[str]) -> None:
        first = cluster.replicas
        for key in keys:
            first(key, 3)

    def rankings(cluster: dxhash.Cluster, keys: Sequence[str]) -> None:
        ranking = cluster.ranking
        for key in keys:
            list(islice(ranking(key), 3))

    def loads(balancer: dxhash.Balancer, keys: Sequence[str]) -> None:
        acquire, release = balancer.acquire, balancer.release
        for key in keys:
            release(acquire(key))

    cluster = package.Cluster(NAMES)
    return {
        "Cluster.lookup": partial(lookups, cluster),
        "DxHash.lookup": partial(lookups, package.DxHash(100)),
        "Cluster.lookup_many": cluster.lookup_many,
        "Cluster.replicas": partial(replicas, cluster),
        "Cluster.ranking": partial(rankings, cluster),
        "Balancer.acquire and release": partial(loads, package.Balancer(cluster)),
    }


def on_threads(work: Work, shares: Sequence[Sequence[str]]) -> None:
    def repeat(keys: Sequence[str]) -> None:
        for _ in range(REPEATS):
            work(keys)

    threads = [threading.Thread(target=repeat, args=[keys]) for keys in shares]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def threads(count: int = 1 << 16) -> None:
    if getattr(sys, "_is_gil_enabled", lambda: True)():
        sys.exit("this needs free-threaded CPython, with the GIL off")
    keys = text_keys(count)
    # Neighbouring keys share cache lines, to which each thread would write their reference counts.
    halves = [keys[: count // 2], keys[count // 2 :]]
    for call, work in calls(dxhash).items():
        two, one = rates(REPEATS * count, *([partial(on_threads, work, shares)] for shares in (halves, [keys])))
        target = 1.6 if call.endswith(".lookup") else None
        row(f"{call}, 100 nodes, two threads", two, "one thread", one, target, table="free-threaded")


def second_copy(folder: str) -> ModuleType:
    for name in [name for name in sys.modules if name.partition(".")[0] == "dxhash"]:
        del sys.modules[name]
    sys.path.insert(0, folder)
    package = importlib.import_module("dxhash")
    assert package.__version__ != dxhash.__version__
    return package


def released(folder: str, count: int = 1 << 16) -> None:
    keys, theirs = text_keys(count), calls(second_copy(folder))

    def parts(work: Work) -> list[Part]:
        return [partial(work, keys[start : start + 1024]) for start in range(0, count, 1024)]

    for call, work in calls(dxhash).items():
        now, before = rates(count, parts(work), parts(theirs[call]))
        row(f"{call}, 100 nodes", now, "the last release", before, 0.95, table="python-released")


if __name__ == "__main__":
    random.seed(0)
    match sys.argv[1:]:
        case ["threads"]:
            threads()
        case ["released", folder]:
            released(folder)
        case _:
            sys.exit(__doc__)
