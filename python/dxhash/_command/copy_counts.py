"""What `show` and `diff` count when they are given no keys, and the copies that each key has."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, compress, repeat
from operator import ne

from .. import Cluster
from .cluster_reports import Report
from .output import counted
from .progress import Progress

_SAMPLE_KEYS = 1_000_000
_BATCH = 10_000
_COPIES_AT_A_TIME = 1 << 16


def stand_ins(partitions: int | None, progress: Progress) -> Iterator[range]:
    """All partitions, or else a fixed sample of keys, in batches."""
    total = partitions or _SAMPLE_KEYS
    for start in range(0, total, _BATCH):
        yield range(start, min(start + _BATCH, total))
        progress.update(start, start / total)


def counted_on(total: int, basis: str) -> str:
    return counted(total, {"keys": "key", "partitions": "partition", "sample": "sample key"}[basis])


def described(copies: Report) -> str:
    return counted(copies["replicas"], "replica") + (" spread over zones" if copies["spread_zones"] else "")


class _Copies:
    """Counts copies by node. With the basis "partitions", its keys are the numbers of partitions."""

    def __init__(self, options: Namespace, basis: str, *clusters: Cluster) -> None:
        self._options, self._basis, self._clusters = options, basis, clusters
        self._replicas = min(options.replicas, max(map(len, clusters)))
        self._total = 0

    def _holders(self, keys: Sequence[bytes | int]) -> Iterator[list[list[list[str]]]]:
        """For a few keys at a time, each cluster's nodes of each key."""
        self._total += len(keys)
        size = max(1, _COPIES_AT_A_TIME // self._replicas)
        name = "partition_replicas" if self._basis == "partitions" else "replicas"
        for start in range(0, len(keys), size):
            arguments = keys[start : start + size], repeat(self._replicas), repeat(self._options.spread_zones)
            yield [list(map(getattr(cluster, name), *arguments)) for cluster in self._clusters]

    def report(self) -> Report:
        options = self._options
        return {
            "replicas": options.replicas,
            "spread_zones": options.spread_zones,
            "basis": self._basis,
            "total": self._total,
        }


class HeldCopies(_Copies):
    def __init__(self, options: Namespace, basis: str, cluster: Cluster) -> None:
        super().__init__(options, basis, cluster)
        self.held: Counter[str] = Counter()

    def update(self, keys: Sequence[bytes | int]) -> None:
        for [holders] in self._holders(keys):
            self.held.update(chain.from_iterable(holders))


class MovedCopies(_Copies):
    """A copy that only changes its rank does not move."""

    def __init__(self, options: Namespace, basis: str, old: Cluster, new: Cluster) -> None:
        super().__init__(options, basis, old, new)
        self._made: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._copies = self._affected = 0

    def update(self, keys: Sequence[bytes | int]) -> None:
        for before, after in self._holders(keys):
            differ = list(map(ne, before, after))
            old, new = (list(map(set, compress(holders, differ))) for holders in (before, after))
            made = list(map(set.difference, new, old))
            self._made.update(chain.from_iterable(made))
            self._dropped.update(chain.from_iterable(map(set.difference, old, new)))
            self._affected += sum(map(bool, made))
            self._copies += sum(map(len, after))

    def report(self) -> Report:
        names = sorted(self._made | self._dropped)
        return super().report() | {
            "affected": self._affected,
            "after": self._copies,
            "make": self._made.total(),
            "drop": self._dropped.total(),
            "nodes": [{"name": name, "make": self._made[name], "drop": self._dropped[name]} for name in names],
        }
