"""`dxhash assign`"""

from argparse import Namespace
from collections.abc import Sequence
from itertools import chain, islice

from .. import Cluster
from .keys import given_keys, read_keys
from .output import counted, tell, warn, write
from .plans import Item, Plan, load_plan, plan_text, text_item
from .progress import Progress
from .states import load_cluster, require_active
from .text import BadInput, check_not_a_list, label

# One more than a plan can have, so that the library refuses an input with no end.
_MOST_ITEMS_READ = (1 << 16) + 1


def _items(options: Namespace) -> Sequence[Item]:
    if options.count is not None:
        return range(min(options.count, _MOST_ITEMS_READ))
    if options.given:
        check_not_a_list(options.given, "--items")
        keys = given_keys(options.given, options.integers).keys
    else:
        with Progress() as progress:
            batches = read_keys(options.items, options, progress)
            keys = list(islice(chain.from_iterable(batch.keys for batch in batches), _MOST_ITEMS_READ))
        if not keys:
            raise BadInput(f"{label(options.items)}: it lists no items")
    return [text_item(key) if isinstance(key, bytes) else key for key in keys]


def _require_shared_items(previous: Plan, items: Sequence[Item], path: str) -> None:
    """The library's own message is about JSON's keys, and here the cause is an option."""
    were_integers = {isinstance(item, int) for item in previous}
    if were_integers == {not isinstance(items[0], int)}:
        kind, advice = ("integers", "use --count or") if True in were_integers else ("text", "list them without")
        raise BadInput(f"{label(path)}: its items are {kind}, and these are not; {advice} --integers")
    if previous and previous.keys().isdisjoint(items):
        raise BadInput(f"{label(path)}: it has none of these items; to start afresh, leave out --previous")


def _replicas(given: int | None, previous: Plan, path: str) -> int:
    """A forgotten -n must not plan a store's copies away."""
    if given is None and (most := max(map(len, previous.values()), default=1)) > 1:
        raise BadInput(f"{label(path)}: it gives an item {most} nodes; say with -n how many the new plan should give")
    return given or 1


def _fewest_zones(plan: Plan, cluster: Cluster) -> int:
    """Of any item. A node that has no zone, or has left, is a zone by itself."""
    zones = {name: cluster.node(name).zone for name in cluster}
    return min((len({zones.get(name) or (name,) for name in nodes}) for nodes in plan.values()), default=0)


def _summary(plan: Plan, previous: Plan) -> str:
    total = sum(map(len, plan.values()))
    kept = sum(len(set(nodes).intersection(previous.get(item, ()))) for item, nodes in plan.items())
    summary = f"{counted(len(plan), 'item')}; new copies: {total - kept:,} of {total:,}"
    if previous:
        leaders = sum(nodes[:1] != previous.get(item, [])[:1] for item, nodes in plan.items())
        summary += f"; copies to drop: {sum(map(len, previous.values())) - kept:,}; new leaders: {leaders:,}"
    return summary


def assign(options: Namespace) -> None:
    cluster = load_cluster(options.state)
    require_active(cluster, options.state)
    items, previous = _items(options), {}
    if options.previous is not None:
        previous = load_plan(options.previous)
        _require_shared_items(previous, items, options.previous)
    replicas = _replicas(options.replicas, previous, options.previous)
    copies = min(replicas, len(cluster.shares()))
    plan = cluster.assign(items, copies, spread_zones=options.spread_zones, previous=previous)
    if copies < replicas:
        warn(f"-n is {replicas}, but {label(options.state)} has only {counted(copies, 'active node')}")
    if not options.spread_zones and _fewest_zones(plan, cluster) < min(copies, _fewest_zones(previous, cluster)):
        warn(f"some items lie in fewer zones than any did in {label(options.previous)}; did you mean --spread-zones?")
    if gone := len(previous.keys() - plan.keys()):
        warn(f"the new plan lacks {counted(gone, 'item')} of {label(options.previous)}")
    write(plan_text(plan).encode())
    tell(_summary(plan, previous))
