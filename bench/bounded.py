"""`lookup_bounded` beside the same rule written over `ranking`, as a router would write it. Usage: bounded.py [KEYS]"""

import math
import random
import sys
from collections.abc import Callable, Collection, Sequence
from functools import partial

from timing import Part, rates, row

from dxhash import Cluster

Loads = dict[str, float]


def over_ranking(cluster: Cluster, weights: dict[str, float]) -> Callable[[str, Loads], str]:
    """It checks no load, and it sums the weights of all nodes just once."""
    total_weight = sum(weights.values())

    def lookup_bounded(
        key: str,
        loads: Loads,
        factor: float = 1.25,
        min_load: int = 0,
        max_load: float = math.inf,
        exclude: Collection[str] = (),
    ) -> str:
        bound = factor * (sum(loads.get(name, 0) for name in weights) + 1)
        for name in cluster.ranking(key):
            load = loads.get(name, 0)
            has_room = load < max_load and (load < min_load or load < bound * weights[name] / total_weight)
            if has_room and name not in exclude:
                return name
        raise AssertionError("with these loads the first step always finds a node")

    return lookup_bounded


def each(lookup: Callable[[str, Loads], str], keys: Sequence[str], loads: Loads) -> list[Part]:
    def loop(keys: Sequence[str]) -> None:
        for key in keys:
            lookup(key, loads)

    return [partial(loop, keys[start : start + 1024]) for start in range(0, len(keys), 1024)]


def main(count: int = 1 << 15) -> None:
    random.seed(1228)
    keys = [f"user:{random.randrange(10**7)}" for _ in range(count)]
    for nodes, shuffled, target in [(16, False, 4.0), (16, True, None), (100, False, None)]:
        weights = {f"10.0.0.{node}:8000": 1.0 for node in range(nodes)}
        reporting = random.sample(list(weights), nodes) if shuffled else list(weights)
        cluster, loads = Cluster(weights), {name: float(random.randint(4, 12)) for name in reporting}
        contenders: list[Callable[[str, Loads], str]] = [cluster.lookup_bounded, over_ranking(cluster, weights)]
        assert all(contenders[0](key, loads) == contenders[1](key, loads) for key in keys)
        ours, theirs = rates(count, *(each(lookup, keys, loads) for lookup in contenders))
        case = f"`lookup_bounded`, {nodes} nodes{', loads in another order' * shuffled}"
        row(case, ours, "the rule over `ranking`", theirs, target)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
