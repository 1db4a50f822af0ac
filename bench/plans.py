"""Plans: their speed beside OR-Tools, and their evenness and moves beside partitions and a ring with bounded loads."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy
import uhashring
from numpy.typing import NDArray
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from timing import row
from xxhash import xxh3_64_intdigest

from dxhash import Cluster

Plan = dict[int, list[str]]
Integers = NDArray[numpy.int64]
ITEMS, NODES, COPIES = 4096, 100, 3


def names(count: int) -> list[str]:
    return [f"node-{number}" for number in range(count)]


def mix(z: NDArray[numpy.uint64]) -> NDArray[numpy.uint64]:
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        z = (z ^ z >> numpy.uint64(shift)) * numpy.uint64(factor)
    return z ^ z >> numpy.uint64(31)


def costs() -> Integers:
    """The mapping's cost of each item at each node, less the least of all, to keep the peer's numbers small."""
    h = mix(numpy.arange(ITEMS, dtype="u8") ^ mix(numpy.array([0x9E3779B97F4A7C15], "u8")))[:, None]
    tags = numpy.array([xxh3_64_intdigest(name.encode()) for name in names(NODES)], "u8")
    x = (h >> 32).astype("u4") + tags.astype("u4")
    x = (x ^ x >> 16) * numpy.uint32(0x21F0AAAD) + h.astype("u4") + (tags >> 32).astype("u4")
    x = (x ^ x >> 15) * numpy.uint32(0x735A2D97)
    # The mapping's own series, which the logarithm differs from in its seventh digit.
    v, exponent = numpy.frexp((2.0**32 - (x ^ x >> 15) - 0.5) / 2**32)
    z, series = (1 - v) / (1 + v), numpy.full(v.shape, 1 / 11)
    for odd in [9, 7, 5, 3, 1]:
        series = 1 / odd + z * z * series
    bits: Integers = (-exponent * math.log(2) + 2 * z * series).view("i8") >> 16
    return bits - int(bits.min())


def by_ortools(zones: int) -> tuple[float, list[set[str]]]:
    """The seconds of its solve alone. It is given the even counts as bounds, and does not choose leaders."""
    flow, zone, nodes = SimpleMinCostFlow(), numpy.arange(NODES) % zones, numpy.arange(NODES)
    # The nodes, a sink for each zone, and then each item's vertex in each zone.
    tails = (NODES + zones + zones * numpy.arange(ITEMS)[:, None] + zone).ravel()
    pairs = flow.add_arcs_with_capacity_and_unit_cost(tails, numpy.tile(nodes, ITEMS), tails * 0 + 1, costs().ravel())
    flow.add_arcs_with_capacity_and_unit_cost(nodes, NODES + zone, nodes * 0 + 1, nodes * 0)
    least, spare = divmod(ITEMS * COPIES // zones, numpy.bincount(zone))
    supplies = numpy.concatenate([-least[zone], -spare, numpy.full(ITEMS * zones, COPIES // zones)])
    flow.set_nodes_supplies(numpy.arange(len(supplies)), supplies)
    start = time.perf_counter()
    assert flow.solve() == flow.OPTIMAL
    seconds = time.perf_counter() - start
    return seconds, [{f"node-{node}" for node in used.nonzero()[0]} for used in flow.flows(pairs).reshape(ITEMS, NODES)]


def timed(assign: Callable[[], Plan]) -> tuple[float, Plan]:
    start = time.perf_counter()
    plan = assign()
    return time.perf_counter() - start, plan


def speed(zones: int) -> None:
    """Rates are plans a second, the best of five turns."""
    cluster = Cluster({name: {"zone": f"z{number % zones}"} for number, name in enumerate(names(NODES))})
    assign = partial(cluster.assign, replicas=COPIES, spread_zones=zones > 1)
    times = []
    for _ in range(5):
        (ours, plan), (theirs, expected) = timed(partial(assign, range(ITEMS))), by_ortools(zones)
        assert list(map(set, plan.values())) == expected
        times.append([ours, theirs, timed(partial(assign, range(10 * ITEMS)))[0]])
    ours, theirs, larger = (1 / min(column) for column in zip(*times, strict=True))
    cluster.add("new", zone="z0")
    join = 1 / min(timed(partial(assign, range(ITEMS), previous=plan))[0] for _ in range(5))
    kind = f"over {zones} zones" if zones > 1 else "no zones"
    row(f"4,096 items, {kind}", ours, "OR-Tools", theirs, 3, table="plans")
    row(f"40,960 items, {kind}", larger, "4,096 items", ours, 1 / 40, table="plans")
    row(f"a join, from the plan before, {kind}", join, "4,096 items", ours, table="plans")


def by_partitions(nodes: Sequence[str], items: int) -> Plan:
    return {item: [name] for item, name in enumerate(Cluster(nodes, partitions=items).partition_owners())}


def by_bounded_ring(nodes: Sequence[str], items: int) -> Plan:
    """Each item in turn goes to the next node on the ring that has less than 1.25 times the mean."""
    ring, loads, plan = uhashring.HashRing(list(nodes)), Counter[str](), {}
    for item in range(items):
        ranking = (node["nodename"] for node in ring.range(str(item)))
        plan[item] = [next(name for name in ranking if loads[name] < math.ceil(1.25 * items / len(nodes)))]
        loads.update(plan[item])
    return plan


def evenness(items: int, nodes: int) -> None:
    """With one copy of each item. Each figure is the mean of 20 fleets, which differ in their names."""
    methods: dict[str, Callable[[Sequence[str], Plan | None], Plan]] = {
        "a plan": lambda fleet, previous: Cluster(fleet).assign(range(items), previous=previous),
        "a plan without `previous`": lambda fleet, _: Cluster(fleet).assign(range(items)),
        "plain partitions": lambda fleet, _: by_partitions(fleet, items),
        "a ring with bounded loads": lambda fleet, _: by_bounded_ring(fleet, items),
    }
    for method, place in methods.items():
        figures = []
        for number in range(20):
            fleet = [f"fleet-{number}-{name}" for name in names(nodes + 1)]
            before = place(fleet[:-1], None)
            moved = [
                sum(names != before[item] for item, names in place(after, before).items())
                for after in (fleet, fleet[1:-1])
            ]
            figures.append([max(Counter(name for (name,) in before.values()).values()), *moved])
        ideals = {
            "busiest node": items / nodes,
            "copies on a join": items / (nodes + 1),
            "copies on a leave": items / nodes,
        }
        for (what, ideal), figure in zip(ideals.items(), numpy.mean(figures, axis=0), strict=True):
            row(f"{items:,} items, {nodes} nodes: {method}|{what}", figure, "the mean share", ideal, table="evenness")


if __name__ == "__main__":
    for zones in [1, 3]:
        speed(zones)
    evenness(271, 20)
    evenness(4096, 100)
