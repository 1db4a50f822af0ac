"""Reads a plan's items, sizes and pins, and shows an item as text."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from itertools import chain

from .keys import given_keys
from .node_tables import FOOTER
from .output import warn
from .tables import Table
from .text import BadInput, check_not_a_list, label, read_input, trimmed
from .weights import read_cell_weight

# Text that is not UTF-8 stays bytes.
Item = int | str | bytes


def item_text(item: Item) -> str:
    return item.decode(errors="surrogateescape") if isinstance(item, bytes) else str(item)


def as_item(key: bytes | int) -> Item:
    try:
        return key.decode() if isinstance(key, bytes) else key
    except UnicodeDecodeError:
        return key


def given_items(options: Namespace) -> list[Item]:
    check_not_a_list(options.given, "--items")
    return list(map(as_item, given_keys(options.given, options.integers).keys))


class ItemsByText:
    """A table's cell and an argument do not say whether 42 is an integer, so the plan's own items decide."""

    def __init__(self, items: Iterable[Item], prefers_integers: bool) -> None:
        by_preference = sorted(items, key=lambda item: isinstance(item, int) == prefers_integers)
        self._items = {item_text(item): item for item in by_preference}

    def __contains__(self, item: Item) -> bool:
        return item_text(item) in self._items

    def __getitem__(self, text: str) -> Item:
        return self._items.get(text, self._items.get(trimmed(text), text))


def read_sizes(path: str, column: str | None, items: ItemsByText) -> dict[Item, float]:
    doubts: dict[str, int] = {}

    def doubt(number: int, message: str) -> None:
        doubts.setdefault(message, number)

    text = read_input(path)
    try:
        table = Table([text], column := column or "item", path, doubt)
    except BadInput:
        # The column may be that of another file, which lists the items.
        table = Table([text], column := "item", path, doubt)
    item_at, size_at = table.position(column), table.position_of_word("size")
    if item_at is None or size_at is None:
        raise table.refusal(table.header.first_line, f"a table of sizes needs the columns {column} and size")
    sizes: dict[Item, float] = {}
    for number, row in chain.from_iterable(map(table.records, table.batches())):
        if (item := items[row[item_at]]) in sizes:
            raise table.refusal(number, f"item {item_text(item):.80} has a size already")
        if FOOTER.fullmatch(trimmed(row[item_at])):
            doubt(number, f"{trimmed(row[item_at]):.80} looks like a table's footer, and is taken for an item")
        if item not in items:
            raise table.refusal(number, f'the plan has no item "{item_text(item):.80}"; to add items, give --items')
        try:
            sizes[item] = read_cell_weight(trimmed(row[size_at]), table.header.delimiter, "size")
        except ValueError as error:
            raise table.refusal(number, f"item {item_text(item):.80}: {error}") from None
    for message, number in doubts.items():
        warn(f"{label(path)}, line {number}: {message}")
    return sizes


def read_pins(arguments: Sequence[str], items: ItemsByText) -> dict[Item, list[str]]:
    """An item that is to lose its pin has no names."""
    pins: dict[Item, list[str]] = {}
    for argument in arguments:
        text, _, names = argument.rpartition("=")
        if (item := items[text]) in pins:
            raise BadInput(f"item {text} is pinned twice")
        if item not in items:
            raise BadInput(f'--pin: the plan has no item "{text:.80}"')
        pins[item] = names.split(",") if names else []
    return pins
