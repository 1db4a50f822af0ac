"""What `plan` and `assign` say on standard error of how a plan differs from the one before."""

from argparse import Namespace
from collections.abc import Iterable, Mapping

from .. import Cluster, Plan
from .inputs.plan_items import Item, item_text
from .inputs.text import label
from .output import counted, warn

_Rows = Mapping[Item, list[str]]


def summary(rows: _Rows, previous: _Rows) -> str:
    total = sum(map(len, rows.values()))
    kept = sum(len(set(nodes).intersection(previous.get(item, ()))) for item, nodes in rows.items())
    said = f"{counted(len(rows), 'item')}; new copies: {total - kept:,} of {total:,}"
    if previous:
        leaders = sum(nodes[:1] != previous.get(item, [])[:1] for item, nodes in rows.items())
        said += f"; copies to drop: {sum(map(len, previous.values())) - kept:,}; new leaders: {leaders:,}"
    return said


def lost_copies(rows: _Rows, holders: _Rows, cluster: Cluster) -> str:
    """The end of a summary. It is no warning, since a node that has died must be removed, in a script too."""
    lost = sum(item in rows and _are_removed(nodes, cluster) for item, nodes in holders.items())
    if not lost:
        return ""
    return (
        f"; items whose every copy is on a removed node: {lost:,}"
        " (to copy from a node that still runs, keep it in the state and drain it: dxhash weight STATE NAME 0)"
    )


def _are_removed(nodes: list[str], cluster: Cluster) -> bool:
    return bool(nodes) and not any(name in cluster for name in nodes)


def holders_of(plan: Plan) -> _Rows:
    """A leaving node has every write too, and a joining one is not filled yet."""
    holders = {}
    for item in plan:
        roles = plan.roles(item)
        holders[item] = [*roles.serving, *roles.leaving]
    return holders


def warn_of_strangers(previous: _Rows, cluster: Cluster, options: Namespace) -> None:
    names = {name for nodes in previous.values() for name in nodes}
    if names and names.isdisjoint(cluster):
        warn(f"{label(options.previous)} has no node of {label(options.state)}, so every copy moves")


def warn_of_lost_items(rows: _Rows, expected: Iterable[Item], path: str, advice: str = "") -> None:
    if gone := [item_text(item) for item in expected if item not in rows]:
        warn(f"the new plan lacks {counted(len(gone), 'item')} of {label(path)}: {', '.join(gone):.200}{advice}")
