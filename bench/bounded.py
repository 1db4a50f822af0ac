"""`lookup_bounded` beside the same rule written over `ranking`, as a router would write it. Usage: bounded.py [KEYS]"""

import random
import sys
from collections.abc import Callable, Sequence
from functools import partial

from timing import Part, rates, row

from dxhash import Cluster

Loads = dict[str, float]


def over_ranking(cluster: Cluster, weights: dict[str, float]) -> Callable[[str, Loads], str]:
    """It has only the first step, which suffices here, and it sums the weights just once."""
    total_weight = sum(weights.values())

    def lookup_bounded(key: str, loads: Loads, factor: float = 1.25, min_load: int = 0) -> str:
        bound = factor * (sum(loads.get(name, 0) for name in weights) + 1)
        for name in cluster.ranking(key):
            load = loads.get(name, 0)
            if load < min_load or load < bound * weights[name] / total_weight:
                return name
        raise AssertionError("some node is always below its share")

    return lookup_bounded


def each(lookup: Callable[[str, Loads], str], keys: Sequence[str], loads: Loads) -> list[Part]:
    def loop(keys: Sequence[str]) -> None:
        for key in keys:
            lookup(key, loads)

    return [partial(loop, keys[start : start + 1024]) for start in range(0, len(keys), 1024)]


def main(count: int = 1 << 15) -> None:
    random.seed(1228)
    keys = [f"user:{random.randrange(10**7)}" for _ in range(count)]
    for nodes, target in [(16, 4.0), (100, None)]:
        weights = {f"10.0.0.{node}:8000": 1.0 for node in range(nodes)}
        cluster, loads = Cluster(weights), {name: float(random.randint(4, 12)) for name in weights}
        contenders: list[Callable[[str, Loads], str]] = [cluster.lookup_bounded, over_ranking(cluster, weights)]
        assert all(contenders[0](key, loads) == contenders[1](key, loads) for key in keys)
        ours, theirs = rates(count, *(each(lookup, keys, loads) for lookup in contenders))
        row(f"`lookup_bounded`, {nodes} nodes", ours, "the rule over `ranking`", theirs, target)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
