"""The Python package beside its peers, and its NumPy batch beside the C batch. Usage: python_peers.py LIBRARY"""

import ctypes
import random
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import jump
import numpy
import uhashring
from timing import Part, rates, row

from dxhash import Cluster, DxHash

Key = TypeVar("Key")
KEYS = 1 << 16


def in_parts(route: Callable[[Sequence[Key]], object], keys: Sequence[Key], size: int = 1024) -> list[Part]:
    return [partial(route, keys[start : start + size]) for start in range(0, len(keys), size)]


def each(lookup: Callable[[Key], object], keys: Sequence[Key]) -> list[Part]:
    def loop(keys: Sequence[Key]) -> None:
        for key in keys:
            lookup(key)

    return in_parts(loop, keys)


def integers() -> None:
    keys = [random.getrandbits(63) for _ in range(KEYS)]

    def jump_loop(keys: Sequence[int], bucket: Callable[[int, int], int] = jump.hash) -> None:
        for key in keys:
            bucket(key, 1000)

    ours, theirs = rates(KEYS, each(DxHash(1000).lookup, keys), in_parts(jump_loop, keys))
    row("DxHash.lookup(int), 1,000 nodes", ours, "jump-consistent-hash", theirs, 1)


def texts() -> None:
    keys = [f"user:{random.randrange(10**7)}" for _ in range(KEYS)]
    names = [f"10.0.0.{node}:11211" for node in range(100)]
    peers = [each(uhashring.HashRing(names).get_node, keys)]
    if sys.version_info >= (3, 13):
        import fastring

        ring = fastring.HashRing()
        for name in names:
            ring.add_node(name)
        peers += [each(ring.get_node, keys), in_parts(ring.get_node_batch, keys)]
    else:
        print("fastring is left out, since it needs Python 3.13", file=sys.stderr)

    for cluster in [Cluster(names), Cluster(names, placement="slots")]:
        single, batch, uhashring_rate, *fastring_rates = rates(
            KEYS, each(cluster.lookup, keys), in_parts(cluster.lookup_many, keys), *peers
        )
        case, judged = f"100 nodes, {cluster.placement}", cluster.placement == "names"
        row(f"Cluster.lookup(str), {case}", single, "uhashring", uhashring_rate, 20 if judged else None)
        if fastring_rates:
            row(f"Cluster.lookup(str), {case}", single, "fastring", fastring_rates[0], 2 if judged else None)
            row(f"Cluster.lookup_many(list), {case}", batch, "fastring batch", fastring_rates[1], 4 if judged else None)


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
    for active in [100, 50]:
        arrays(ctypes.CDLL(sys.argv[1]), active)
