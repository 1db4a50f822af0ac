"""The Python package beside its peers, and its NumPy batch beside the C batch. Usage: python_peers.py LIBRARY"""

import ctypes
import os
import random
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

import jump
import numpy
import pandas
import pyarrow
import uhashring
from timing import Part, rates, row

from dxhash import Balancer, Cluster, DxHash, Plan

Key = TypeVar("Key")
KEYS = 1 << 16
NAMES = [f"10.0.0.{node}:11211" for node in range(100)]


def in_parts(route: Callable[[Sequence[Key]], object], keys: Sequence[Key], size: int = 1024) -> list[Part]:
    return [partial(route, keys[start : start + size]) for start in range(0, len(keys), size)]


def each(lookup: Callable[[Key], object], keys: Sequence[Key]) -> list[Part]:
    def loop(keys: Sequence[Key]) -> None:
        for key in keys:
            lookup(key)

    return in_parts(loop, keys)


def text_keys(count: int = KEYS) -> list[str]:
    return [f"user:{random.randrange(10**7)}" for _ in range(count)]


def integers() -> None:
    keys = [random.getrandbits(63) for _ in range(KEYS)]

    def jump_loop(keys: Sequence[int], bucket: Callable[[int, int], int] = jump.hash) -> None:
        for key in keys:
            bucket(key, 1000)

    ours, theirs = rates(KEYS, each(DxHash(1000).lookup, keys), in_parts(jump_loop, keys))
    row("DxHash.lookup(int), 1,000 nodes", ours, "jump-consistent-hash", theirs, 1)


def texts() -> None:
    keys = text_keys()
    peers = [each(uhashring.HashRing(NAMES).get_node, keys)]
    if sys.version_info >= (3, 13):
        import fastring

        ring = fastring.HashRing()
        for name in NAMES:
            ring.add_node(name)
        peers += [each(ring.get_node, keys), in_parts(ring.get_node_batch, keys)]
    else:
        print("fastring is left out, since it needs Python 3.13", file=sys.stderr)

    clusters = {
        "names": Cluster(NAMES),
        "slots": Cluster(NAMES, placement="slots"),
        "65,536 partitions": Cluster(NAMES, partitions=65536),
    }
    for kind, cluster in clusters.items():
        single, batch, uhashring_rate, *fastring_rates = rates(
            KEYS, each(cluster.lookup, keys), in_parts(cluster.lookup_many, keys), *peers
        )
        case, judged = f"100 nodes, {kind}", kind == "names"
        row(f"Cluster.lookup(str), {case}", single, "uhashring", uhashring_rate, 20 if judged else None)
        if fastring_rates:
            row(f"Cluster.lookup(str), {case}", single, "fastring", fastring_rates[0], 2 if judged else None)
            row(f"Cluster.lookup_many(list), {case}", batch, "fastring batch", fastring_rates[1])


def rankings() -> None:
    """Each call is made through a lambda, on both sides."""
    keys, ring = text_keys(KEYS // 8), uhashring.HashRing(NAMES)
    cluster = Cluster({name: {"zone": f"zone-{node % 3}"} for node, name in enumerate(NAMES)})
    calls: dict[str, Callable[[str], object]] = {
        "replicas(str, 3)": lambda key: cluster.replicas(key, 3),
        "replicas(str, 3) over three zones": lambda key: cluster.replicas(key, 3, True),
        "ranking(str), the first three": lambda key: list(islice(cluster.ranking(key), 3)),
    }
    theirs, *ours = rates(
        len(keys), each(lambda key: list(ring.range(key, 3)), keys), *(each(call, keys) for call in calls.values())
    )
    for call, rate in zip(calls, ours, strict=True):
        row(f"Cluster.{call}, 100 nodes", rate, "uhashring, 3 distinct", theirs)
    plan = Plan(cluster, shards=4096, replicas=3)
    planned, ranked = rates(len(keys), each(lambda key: plan.nodes(key), keys), each(calls["replicas(str, 3)"], keys))
    row("Plan.nodes(str), 3 replicas, 100 nodes", planned, "our `Cluster.replicas`", ranked, 1.5)


def loads() -> None:
    keys, cluster = text_keys(), Cluster(NAMES)
    balancer = Balancer(cluster)
    for key in text_keys(4 * len(NAMES)):
        balancer.acquire(key)

    def acquire_and_release(keys: Sequence[str]) -> None:
        acquire, release = balancer.acquire, balancer.release
        for key in keys:
            release(acquire(key))

    def leases(keys: Sequence[str]) -> None:
        lease = balancer.lease
        for key in keys:
            with lease(key):
                pass

    acquired, leased, lookups = rates(
        KEYS, in_parts(acquire_and_release, keys), in_parts(leases, keys), each(cluster.lookup, keys)
    )
    row("Balancer.acquire and release, 100 nodes, 400 in flight", acquired, "our lookup", lookups, 1 / 4)
    row("Balancer.lease, 100 nodes, 400 in flight", leased, "our lookup", lookups)


def columns() -> None:
    # Polars reads this as it is imported.
    os.environ["POLARS_MAX_THREADS"] = "1"
    import polars

    keys, dx, cluster = text_keys(1 << 20), DxHash(100), Cluster(NAMES)
    in_pandas, in_polars = pandas.Series(keys, dtype="str"), polars.Series(keys)
    kinds = {
        "pyarrow": pyarrow.array(keys),
        "Polars": in_polars,
        "pandas str": in_pandas,
        "pandas object": pandas.Series(keys, dtype=object),
    }
    calls: dict[str, Part] = {kind: partial(dx.lookup_column, column) for kind, column in kinds.items()} | {
        "our lookup_many(list)": partial(dx.lookup_many, keys),
        # Nearly all keys differ, so its default of finding the distinct ones first would only slow it.
        "hash_pandas_object": partial(pandas.util.hash_pandas_object, in_pandas, index=False, categorize=False),
        "Polars hash() % n": lambda: in_polars.hash() % 100,
        "names": partial(cluster.lookup_column, kinds["pyarrow"]),
        "list of names": partial(cluster.lookup_many, keys),
    }
    rate = dict(zip(calls, rates(len(keys), *([call] for call in calls.values())), strict=True))
    for kind, peer, target in [
        ("pyarrow", "our lookup_many(list)", 2),
        ("pandas str", "hash_pandas_object", 30),
        ("pandas object", "hash_pandas_object", None),
        ("Polars", "Polars hash() % n", 0.5),
    ]:
        row(f"DxHash.lookup_column({kind}), 100 nodes", rate[kind], peer, rate[peer], target)
    row("Cluster.lookup_column(pyarrow), 100 nodes", rate["names"], "our lookup_many(list)", rate["list of names"])


def arrays(library: ctypes.CDLL, percent: int) -> None:
    dx = DxHash(1 << 20)
    for node in random.sample(range(len(dx)), len(dx) * (100 - percent) // 100):
        dx.remove(node)
    snapshot, handle = dx.to_bytes(), ctypes.c_void_p()
    assert library.dxhash_from_bytes(snapshot, ctypes.c_size_t(len(snapshot)), ctypes.byref(handle)) == 0
    keys = numpy.random.default_rng(0).integers(0, 2**64, (64, 1 << 14), numpy.uint64)
    out = numpy.empty(keys.shape[1], numpy.uint32)
    count, answers = ctypes.c_size_t(len(out)), ctypes.c_void_p(out.ctypes.data)
    in_c: list[Part] = [
        partial(library.dxhash_lookup_many_u64, handle, ctypes.c_void_p(part.ctypes.data), count, answers)
        for part in keys
    ]
    ours, theirs = rates(keys.size, [partial(dx.lookup_many, part) for part in keys], in_c)
    assert (out == dx.lookup_many(keys[-1])).all()
    row(f"DxHash.lookup_many(NumPy), {percent}% active", ours, "C batch", theirs, 0.8)


if __name__ == "__main__":
    random.seed(0)
    integers()
    texts()
    rankings()
    loads()
    columns()
    for active in [100, 50]:
        arrays(ctypes.CDLL(sys.argv[1]), active)
