"""Plans with sizes: their evenness and moves beside plain hashing, largest-first and the rebalancer package."""

import math
import random
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec

from timing import row

from dxhash import Cluster, Plan

Sizes = Mapping[str, float]
Rows = Mapping[str, Sequence[str]]
# Of the nodes, the sizes, the copies of each item, and the rows before.
Method = Callable[[list[str], Sizes, int, Rows | None], Rows]
ITEMS, NODES, FLEETS = 300, 20, 20
# The most that a plan may have of each figure.
TARGETS = {"busiest node": 1.03, "a join": 1.15, "a leave": 1.4, "a drift": 0.01}


def by_plan(nodes: list[str], sizes: Sizes, copies: int, before: Rows | None) -> Rows:
    if before is None:
        plan = Plan(Cluster(nodes), items=sizes, sizes=sizes, replicas=copies)
    else:
        earlier = Cluster({name for names in before.values() for name in names})
        plan = Plan.adopt(earlier, before, items=sizes, sizes=sizes).rebalance(Cluster(nodes))
    return {item: plan[item] for item in sizes}


def by_hashing(nodes: list[str], sizes: Sizes, copies: int, _: Rows | None) -> Rows:
    cluster = Cluster(nodes)
    return {item: cluster.replicas(item, copies) for item in sizes}


def largest_first(nodes: list[str], sizes: Sizes, copies: int, _: Rows | None) -> Rows:
    held, rows = dict.fromkeys(nodes, 0.0), {}
    for item in sorted(sizes, key=lambda item: -sizes[item]):
        rows[item] = sorted(nodes, key=held.__getitem__)[:copies]
        for node in rows[item]:
            held[node] += sizes[item]
    return rows


def by_rebalancer(nodes: list[str], sizes: Sizes, copies: int, before: Rows | None) -> Rows:
    """Its local search starts from plain hashing. Later it pays for each move, and may leave a node 3% over the mean.

    With swaps it moves more, and takes twenty times as long.
    """
    from rebalancer import ProblemSolver

    start: dict[str, list[str]] = defaultdict(list, {node: [] for node in nodes})
    parts = {item: [f"{item}/{copy}" for copy in range(copies)] for item in sizes}
    for item, names in (before or by_hashing(nodes, sizes, copies, None)).items():
        for part, name in zip(parts[item], names, strict=True):
            start[name].append(part)
    solver = ProblemSolver(service_name="dxhash", service_scope="benchmark")
    solver.set_object_name("copy").set_container_name("node").set_assignment(dict(start)).set_log_level("ERR")
    solver.add_object_dimension("size", {part: sizes[item] for item in sizes for part in parts[item]})
    solver.add_partition("item", parts)
    gone, by_size = [node for node in start if node not in nodes], {"scope": "node", "dimension": "size"}
    if gone:
        solver.add_constraint({"toFreeSpec": {"name": "leave", "containers": gone}})
    solver.add_constraint({"groupCountSpec": {"name": "apart", "scope": "node", "partitionName": "item"}})
    solver.add_goal(
        {
            "balanceSpec": {
                "name": "even",
                "upperBound": 1.03 if before else 1,
                "filter": {"itemsBlacklist": gone},
                **by_size,
            }
        }
    )
    if before:
        solver.add_goal({"minimizeMovementSpec": {"name": "steady", **by_size}})
    solver.add_solver({"localSearchSolverSpec": {"moveTypeList": [{"singleMoveTypeSpec": {}}]}})
    places = solver.solve()["assignment"]
    return {item: [places[part] for part in parts[item]] for item in sizes}


def figures(place: Method, copies: int, fleet: int) -> list[float]:
    dice, nodes = random.Random(fleet), [f"fleet-{fleet}-node-{node}" for node in range(NODES + 1)]
    sizes = {f"tenant-{item}": dice.lognormvariate(0, 1) for item in range(ITEMS)}
    drifted = {item: size * dice.choice([0.95, 1.05]) for item, size in sizes.items()}
    fresh, total = place(nodes[:-1], sizes, copies, None), copies * sum(sizes.values())
    joined, left, shifted = (
        place(after, new_sizes, copies, fresh)
        for after, new_sizes in [(nodes, sizes), (nodes[1:-1], sizes), (nodes[:-1], drifted)]
    )
    assert all(len(set(names) - {nodes[0]}) == copies for names in left.values())

    def held(rows: Rows, node: str) -> float:
        return sum(size for item, size in sizes.items() if node in rows[item])

    def moved(rows: Rows) -> float:
        return sum(size * len(set(rows[item]) - set(fresh[item])) for item, size in sizes.items())

    return [
        max(held(fresh, node) for node in nodes) / max(total / NODES, *sizes.values()),
        moved(joined) / taken if (taken := held(joined, nodes[-1])) else math.inf,
        moved(left) / held(fresh, nodes[0]),
        moved(shifted) / total,
    ]


if __name__ == "__main__":
    methods: dict[str, Method] = {"a plan": by_plan, "plain hashing": by_hashing, "largest first": largest_first}
    if find_spec("rebalancer"):
        methods["rebalancer"] = by_rebalancer
    else:
        print("rebalancer is left out, since it needs Python 3.12", file=sys.stderr)
    for copies, label in [(1, "1 copy"), (3, "3 copies")]:
        for method, place in methods.items():
            columns = zip(*(figures(place, copies, fleet) for fleet in range(FLEETS)), strict=True)
            for (what, most), column in zip(TARGETS.items(), columns, strict=True):
                row(f"{label}: {method}|{what}", statistics.median(column), "a plan's limit", most, table="tenants")
