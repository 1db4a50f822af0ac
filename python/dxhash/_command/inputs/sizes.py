"""Reads the table of --sizes."""

from argparse import Namespace
from itertools import chain

from ..output import warn
from .node_tables import FOOTER
from .plan_items import Item, ItemsByText, item_table, item_text
from .size_warnings import mixed_units, wrong_column
from .text import label, read_input, trimmed
from .weights import read_cell_weight


def read_sizes(options: Namespace, items: ItemsByText, dropped: ItemsByText) -> dict[Item, float]:
    """The table may still have rows for the items of --drop."""
    doubts: dict[str, int] = {}

    def tell(number: int, message: str) -> None:
        doubts.setdefault(message, number)

    def tell_of_rows(number: int, message: str) -> None:
        """The reader of --items has told of the same file's rows already."""
        if options.sizes != options.items:
            tell(number, message)

    table, column = item_table(read_input(options.sizes), options.sizes, options.column, tell_of_rows)
    item_at = table.position(column)
    size_at = table.position_of_word("size")
    if item_at is None or size_at is None:
        raise table.refusal(table.header.first_line, f"a table of sizes needs the columns {column} and size")
    sizes: dict[Item, float] = {}
    sized_rows = []
    for number, row in chain.from_iterable(map(table.records, table.batches())):
        item = items[row[item_at]]
        name = trimmed(row[item_at])
        if item not in items and dropped[row[item_at]] in dropped:
            continue
        if not name and item not in items:
            tell_of_rows(number, f"this row has no {column}; such rows are left out")
            continue
        if item in sizes:
            raise table.refusal(number, f"item {item_text(item):.80} has a size already")
        if FOOTER.fullmatch(name):
            tell(number, f"{name:.80} looks like a table's footer, and is taken for an item")
        if item not in items:
            raise table.refusal(number, f'the plan has no item "{item_text(item):.80}"; to add items, give --items')
        try:
            sizes[item] = read_cell_weight(trimmed(row[size_at]), table.header.delimiter, "size")
        except ValueError as error:
            raise table.refusal(number, f"item {item_text(item):.80}: {error}") from None
        if sizes[item] > 0:
            sized_rows.append((number, row))
    if doubt := wrong_column(table.header.cells, sized_rows, size_at, item_at):
        tell(table.header.first_line, doubt)
    if mixed := mixed_units(table.header.cells, sized_rows, size_at):
        tell(*mixed)
    for message, number in doubts.items():
        warn(f"{label(options.sizes)}, line {number}: {message}")
    return sizes
