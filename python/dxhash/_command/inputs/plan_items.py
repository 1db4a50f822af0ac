"""Finds a plan's items in the text of arguments and cells, and shows an item as text."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from ... import Plan
from .keys import given_keys
from .tables import Table
from .text import BadInput, check_not_a_list, trimmed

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


def item_table(text: str, path: str, column: str | None, tell: Callable[[int, str], None]) -> tuple[Table, str]:
    """A table with a row for each item or copy, and the name of its column of items."""
    # --column may be meant for another file.
    if column is not None:
        with suppress(BadInput):
            return Table([text], column, path, tell), column
    return Table([text], "item", path, tell), "item"


def read_drops(arguments: Sequence[str], previous: Plan, prefers_integers: bool) -> set[Item]:
    if not arguments:
        return set()
    if previous.shards:
        raise BadInput("--drop is for a plan of items, and a plan of shards keeps all its shards")
    items = ItemsByText(previous, prefers_integers)
    for text in arguments:
        if items[text] not in items:
            raise BadInput(f'--drop: the previous plan has no item "{text:.80}"')
    return {items[text] for text in arguments}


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
