"""`dxhash assign`, which prints a plan file of version 1."""

import json
from argparse import Namespace
from collections.abc import Sequence

from .. import Cluster, Plan
from .inputs.item_lists import listed_items
from .inputs.plan_items import Item, given_items
from .inputs.states import load_cluster, load_plan, require_active
from .inputs.text import BadInput, label
from .output import counted, tell, warn, write
from .plan_reports import item_field
from .plan_summary import lost_copies, summary, warn_of_lost_items, warn_of_strangers

_Rows = dict[Item, list[str]]


def _file(rows: _Rows) -> str:
    entries = ",\n".join(f"    {json.dumps(item_field(item) | {'nodes': nodes})}" for item, nodes in rows.items())
    return f'{{\n  "version": 1,\n  "items": [\n{entries}\n  ]\n}}\n'


def _items(options: Namespace, previous: _Rows) -> list[Item]:
    if options.count is not None:
        # One more than a plan can have is enough for the library to refuse.
        return list(range(min(options.count, Plan._MAX_ITEMS + 1)))
    return given_items(options) if options.given else listed_items(options, previous)


def _require_shared_items(previous: _Rows, items: Sequence[Item], path: str) -> None:
    """The library's own message is about JSON's keys, and here the cause is an option."""
    were_integers = {isinstance(item, int) for item in previous}
    if were_integers == {not isinstance(items[0], int)}:
        kind, advice = ("integers", "use --count or") if True in were_integers else ("text", "list them without")
        raise BadInput(f"{label(path)}: its items are {kind}, and these are not; {advice} --integers")
    if previous and previous.keys().isdisjoint(items):
        raise BadInput(f"{label(path)}: it has none of these items; to start afresh, leave out --previous")


def _replicas(given: int | None, previous: _Rows, path: str) -> int:
    """A forgotten -n must not plan a store's copies away."""
    if given is None and (most := max(map(len, previous.values()), default=1)) > 1:
        raise BadInput(f"{label(path)}: it gives an item {most} nodes; say with -n how many the new plan should give")
    return given or 1


def _fewest_zones(rows: _Rows, cluster: Cluster) -> int:
    """Of any item. A node that has no zone, or has left, is a zone by itself."""
    zones = {name: cluster.node(name).zone for name in cluster}
    return min((len({zones.get(name) or (name,) for name in nodes}) for nodes in rows.values()), default=0)


def _warn_of_nodes(cluster: Cluster, options: Namespace) -> None:
    nodes = [node for node in map(cluster.node, cluster) if node.weight > 0]
    if down := [node.name for node in nodes if node.down]:
        warn(f"these nodes are down, and so get no copies, where `dxhash plan` keeps theirs: {', '.join(down):.400}")
    if options.spread_zones and (unzoned := [node.name for node in nodes if not node.down and node.zone is None]):
        warn(f"these nodes have no zone, and each is taken for a zone by itself: {', '.join(unzoned):.400}")


def _warn_of_changes(rows: _Rows, previous: _Rows, cluster: Cluster, options: Namespace) -> None:
    warn_of_strangers(previous, cluster, options)
    if not options.spread_zones:
        copies = len(next(iter(rows.values())))
        if _fewest_zones(rows, cluster) < min(copies, _fewest_zones(previous, cluster)):
            advice = "did you mean --spread-zones?"
            warn(f"some items lie in fewer zones than any did in {label(options.previous)}; {advice}")
    if options.count not in (None, len(previous)) and previous and previous.keys() == set(range(len(previous))):
        warn(
            f"--count is {options.count:,}, and {label(options.previous)} has {counted(len(previous), 'item')}:"
            " keys that change their shards are not counted below; `dxhash split` adds shards and moves no key"
        )
    else:
        warn_of_lost_items(rows, previous, options.previous)


def assign(options: Namespace) -> None:
    cluster = load_cluster(options.state)
    require_active(cluster, options.state)
    previous = {} if options.previous is None else dict(load_plan(options.previous))
    items = _items(options, previous)
    _require_shared_items(previous, items, options.previous)
    replicas = _replicas(options.replicas, previous, options.previous)
    copies = min(replicas, len(cluster.shares()))
    rows = cluster.assign(items, copies, spread_zones=options.spread_zones, previous=previous)
    if copies < replicas:
        warn(f"-n is {replicas}, but {label(options.state)} has only {counted(copies, 'active node')}")
    _warn_of_nodes(cluster, options)
    _warn_of_changes(rows, previous, cluster, options)
    write(_file(rows).encode())
    tell(summary(rows, previous) + lost_copies(rows, previous, cluster))
