"""`dxhash plan` and `dxhash split`"""

from argparse import Namespace
from collections.abc import Iterable, Set
from typing import Any

from .. import Cluster, Plan
from .inputs.item_lists import listed_items
from .inputs.layouts import load_layout
from .inputs.plan_items import Item, ItemsByText, item_text, read_drops, read_pins
from .inputs.sizes import read_sizes
from .inputs.states import load_cluster, load_plan
from .inputs.text import BadInput, label
from .output import counted, tell, warn, write
from .plan_summary import holders_of, lost_copies, summary, warn_of_lost_items, warn_of_strangers


def _items(options: Namespace, earlier: Plan | None, dropped: Set[Item]) -> list[Item] | None:
    """None where the command line leaves them as they are."""
    if options.items is None and not dropped:
        return None
    staying = [item for item in earlier or () if item not in dropped]
    if options.items is None:
        return staying
    items = listed_items(options, set(staying))
    for item in items:
        if item in dropped:
            raise BadInput(f'--drop: {label(options.items)} still lists the item "{item_text(item):.80}"')
    return items


def _pins(options: Namespace, cluster: Cluster, earlier: Plan | None, items: ItemsByText) -> dict[Item, list[str]]:
    # The library would refuse a pin that has lapsed, if it were given anew.
    kept = {
        item: names
        for item, names in (earlier.pins if earlier else {}).items()
        if item in items and all(name in cluster for name in names)
    }
    return {item: names for item, names in (kept | read_pins(options.pins, items)).items() if names}


def _given(
    options: Namespace, cluster: Cluster, earlier: Plan | None, dropped: Set[Item] = frozenset()
) -> dict[str, Any]:
    """The options that the command line sets."""
    flags = {"shards": options.shards, "replicas": options.replicas, "spread_zones": options.spread_zones}
    given: dict[str, Any] = {name: value for name, value in flags.items() if value}
    if options.tolerance is not None:
        if options.sizes is None and (earlier is None or earlier.sizes is None):
            raise BadInput("--tolerance needs sizes: without them, a plan is as even as it can be")
        given["tolerance"] = options.tolerance
    if options.items is not None and options.items == options.sizes and options.column is None:
        options.column = "item"
    known: Iterable[Item] = earlier or ()
    if options.shards:
        known = range(min(options.shards, Plan._MAX_ITEMS))
    if (listed := _items(options, earlier, dropped)) is not None:
        given["items"] = listed
        known = listed
    if options.sizes is not None or options.pins:
        items = ItemsByText(known, options.integers)
        if options.sizes is not None:
            given["sizes"] = read_sizes(options, items, ItemsByText(dropped, options.integers))
        if options.pins:
            given["pins"] = _pins(options, cluster, earlier, items)
    return given


def _rebalanced(cluster: Cluster, options: Namespace) -> tuple[Plan, str]:
    """The plan, and its summary."""
    previous = load_plan(options.previous)
    if previous.seed is None:
        raise BadInput(f"{label(options.previous)} is of version 1, which has no rules: use --adopt on it first")
    dropped = read_drops(options.drops, previous, options.integers)
    made = previous.rebalance(cluster, **_given(options, cluster, previous, dropped))
    warn_of_strangers(previous, cluster, options)
    expected = (item for item in previous if item not in dropped)
    warn_of_lost_items(made, expected, options.previous, "; if that is meant, give --drop for each")
    if unpinned := sorted(map(item_text, previous.pins.keys() - made.pins.keys())):
        tell(f"no longer pinned: {', '.join(unpinned):.400}")
    return made, summary(made, previous) + lost_copies(made, holders_of(previous), cluster)


def _adopted(cluster: Cluster, options: Namespace) -> Plan:
    layout = load_layout(cluster, options)
    kept = {name: getattr(layout, name) for name in ("replicas", "spread_zones", "tolerance", "sizes", "pins")}
    if options.shards is None and options.items is None:
        kept |= {"shards": layout.shards} if layout.shards else {"items": list(layout)}
    made = Plan.adopt(cluster, layout, **kept | _given(options, cluster, layout))
    if any(layout.roles(item) != made.roles(item) for item in made):
        warn(f"{label(options.adopt)} is in the middle of a change, and only its serving nodes are adopted")
    return made


def plan(options: Namespace) -> None:
    cluster = load_cluster(options.state)
    if options.previous is not None:
        made, said = _rebalanced(cluster, options)
    elif options.adopt is not None:
        made = _adopted(cluster, options)
        said = f"{counted(len(made), 'item')}, as they were"
    else:
        made = Plan(cluster, **_given(options, cluster, None))
        said = summary(made, {})
    write(made.to_json().encode())
    tell(said)


def split(options: Namespace) -> None:
    made = load_plan(options.plan).split(options.factor)
    write(made.to_json().encode())
    tell(f"{counted(len(made), 'shard')}; no key changes its nodes")
