"""Reads the file of --adopt: a plan, or a table with a row for each copy."""

from argparse import Namespace
from itertools import chain
from typing import NamedTuple

from ... import Cluster, Plan
from ..output import warn
from .key_warnings import Doubts
from .keys import key_batch
from .plan_items import Item, as_item, item_table
from .states import blaming, is_json_object, parse_plan
from .tables import Table, heading
from .text import BadInput, label, loosely, read_input, trimmed

_TAKES = "--adopt takes a plan file, or a table with the columns item and node, and a row for each copy"


class _Copy(NamedTuple):
    line: int
    item: str
    node: str


def _warn_of_other_columns(table: Table, read: list[int], options: Namespace) -> None:
    """A column such as role or leader would change what a row means."""
    others = [trimmed(cell) for at, cell in enumerate(table.header.cells) if at not in read]
    if options.sizes == options.adopt:
        others = [cell for cell in others if not heading(cell).startswith("size")]
    if ignored := ", ".join(filter(None, others)):
        message = f"only the items and nodes are read, and not {ignored:.200}; an item's first row is its leader"
        warn(f"{label(options.adopt)}, line {table.header.first_line}: {message}")


def _copies(text: str, options: Namespace, doubts: Doubts) -> list[_Copy]:
    try:
        table, column = item_table(text, options.adopt, options.column, doubts.tell)
    except BadInput as error:
        raise BadInput(f"{error}; {_TAKES}") from None
    item_at = table.position(column)
    node_at = table.position("node")
    if item_at is None or node_at is None:
        raise table.refusal(table.header.first_line, f"there is no column node; {_TAKES}")
    _warn_of_other_columns(table, [item_at, node_at], options)
    copies = []
    for number, row in chain.from_iterable(map(table.records, table.batches())):
        for name, at in ((column, item_at), ("node", node_at)):
            if not trimmed(row[at]):
                raise table.refusal(number, f"this row has no {name}; give it one, or delete it")
        copies.append(_Copy(number, row[item_at], trimmed(row[node_at])))
    if not copies:
        raise BadInput(f"{label(options.adopt)}: it lists no copies")
    return copies


def _items(copies: list[_Copy], options: Namespace, doubts: Doubts) -> list[Item]:
    """That of each copy, read as a key is."""
    cells = [copy.item.encode() for copy in copies]
    numbers = [copy.line for copy in copies]
    integers = options.integers or options.shards is not None
    if not integers:
        doubts.check(b"".join(cell.replace(b"\n", b"\r") + b"\n" for cell in cells), numbers)
    return list(map(as_item, key_batch(cells, integers, f"{label(options.adopt)}, line", numbers).keys))


def _warn_of_spellings(copies: list[_Copy], doubts: Doubts) -> None:
    """An item's name is on a row for each copy, so a slip in one would make two items."""
    spellings: dict[str, str] = {}
    for copy in copies:
        alike = spellings.setdefault(loosely(copy.item), copy.item)
        if alike != copy.item:
            doubts.tell(
                copy.line, f"{alike!a:.80} and {copy.item!a:.80} are two items; spell them alike if they are one"
            )
            return


def _table_rows(text: str, cluster: Cluster, options: Namespace) -> dict[Item, list[str]]:
    place = f"{label(options.adopt)}, line"
    doubts = Doubts(place, warn, is_list=False, tabs_matter=False)
    copies = _copies(text, options, doubts)
    rows: dict[Item, list[str]] = {}
    for copy, item in zip(copies, _items(copies, options, doubts), strict=True):
        nodes = rows.setdefault(item, [])
        if copy.node in nodes:
            raise BadInput(f"{place} {copy.line}: item {copy.item:.80} is on {copy.node:.80} already")
        nodes.append(copy.node)
    _warn_of_spellings(copies, doubts)
    if stranger := next((copy for copy in copies if copy.node not in cluster), None):
        found = f"{label(options.state)} has no node '{stranger.node:.80}'"
        doubts.tell(stranger.line, f"{found}, so it is taken for removed; give one node a row, named as in the state")
    return rows


def _unsaid_routing(path: str, count: int, way_for_items: str) -> BadInput:
    return BadInput(
        f"{label(path)} does not say how keys find its items, and a wrong guess misroutes nearly all:"
        f" give --shards {count} if they went by partition, or {way_for_items}"
    )


def _from_table(text: str, cluster: Cluster, options: Namespace) -> Plan:
    rows = _table_rows(text, cluster, options)
    if options.items is None and rows.keys() == set(map(str, range(len(rows)))):
        raise _unsaid_routing(options.adopt, len(rows), "--integers if a key is the item's number")
    with blaming(options.adopt):
        return Plan.adopt(cluster, rows, items=list(rows), replicas=options.replicas)


def _from_json(text: str, cluster: Cluster, options: Namespace) -> Plan:
    try:
        layout = parse_plan(text, options.adopt)
    except BadInput as error:
        raise BadInput(f"{error}; {_TAKES}") from None
    if options.column is not None and options.items is None and options.sizes is None:
        raise BadInput(f"--column needs a table, and {label(options.adopt)} is a plan")
    if layout.seed is None:
        if options.shards is None and options.items is None and set(layout) == set(range(len(layout))):
            raise _unsaid_routing(options.adopt, len(layout), "list the items with --items and --integers")
    elif (layout.seed, layout.hash_tags) != (cluster.seed, cluster.hash_tags):
        raise BadInput(f"{label(options.adopt)} has another seed or hash tags than {label(options.state)}")
    return layout


def load_layout(cluster: Cluster, options: Namespace) -> Plan:
    """It is refused unless the file or the options say how keys find its rows."""
    text = read_input(options.adopt)
    if is_json_object(text) or not text.strip():
        return _from_json(text, cluster, options)
    return _from_table(text, cluster, options)
