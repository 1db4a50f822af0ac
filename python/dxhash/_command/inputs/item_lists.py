"""Reads the file of --items, and warns where it is probably not a plain list."""

import os
from argparse import Namespace
from collections.abc import Container
from itertools import chain, islice

from ... import Plan
from ..output import warn
from ..progress import Progress
from .header_words import heads_keys, is_named_a_table
from .key_warnings import is_json_document, other_format
from .keys import read_keys
from .lines import blocks
from .plan_items import Item, as_item, item_text
from .tables import HEADER_LINES, find_header, heading
from .text import BadInput, label, open_input, packing, trimmed, utf8_chunks


def _first_line(path: str) -> str:
    """The first that is not empty."""
    with open_input(path) as stream:
        lines = chain.from_iterable(block.lines for block in blocks(utf8_chunks(stream, path), path))
        return next(filter(None, lines), b"").decode(errors="surrogateescape")


def _is_item_header(line: str) -> bool:
    header = find_header([line], "item")
    # "item,7" is a row.
    return header is not None and not any(trimmed(cell).isdecimal() for cell in header.cells)


def _has_item_header(path: str, known: Container[Item]) -> bool:
    # A named pipe cannot be read twice.
    if not is_named_a_table(path) or not os.path.isfile(path):
        return False
    line = _first_line(path)
    return _is_item_header(line) and line not in known


def _is_json(lines: list[str]) -> bool:
    first = lines[0]
    # Many lines such as [0, 99] may well be items.
    if first.startswith("[") and len(lines) > 1:
        return False
    return first == "{" or is_json_document(first)


def _is_table(lines: list[str], path: str) -> bool:
    if 2 * sum("\t" in line for line in lines) > len(lines):
        return True
    for delimiter in ",;":
        if all(delimiter in line for line in lines):
            return is_named_a_table(path) or _is_item_header(lines[0])
    return False


def _is_title(line: str) -> bool:
    """Or anything else that an export puts above its header."""
    return not line or " " in line or line.startswith(("#", "```", "sep="))


def _doubt(lines: list[str], path: str) -> str | None:
    first = lines[0]
    if heading(first) == "item" or (is_named_a_table(path) and heads_keys(trimmed(first))):
        return (
            f"'{first}' is taken as an item, but looks like a header; give --column '{trimmed(first)}',"
            " or if it is an item, move it down"
        )
    below_titles = next((line for line in lines if not _is_title(line)), "")
    if is_named_a_table(path) and heading(below_titles) == "item":
        return "this is taken as an item, but looks like a title above the header; give --column item"
    if _is_json(lines):
        return "this looks like JSON, and each whole line is taken as an item; give the items one a line"
    if _is_table(lines, path):
        return (
            "this looks like CSV or TSV, and each whole line is taken as an item;"
            " give the items alone, or add a header and choose one --column"
        )
    return None


def _warn_of_form(items: list[Item], path: str) -> None:
    lines = list(map(item_text, items[:HEADER_LINES]))
    start = "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")
    # The reader of keys has warned of those already.
    if packing(start) or other_format(start):
        return
    if doubt := _doubt(lines, path):
        warn(f"{label(path)}, line 1: {doubt}")


def listed_items(options: Namespace, known: Container[Item]) -> list[Item]:
    """`known` has the items of an earlier plan. A first line that is one of those is meant, whatever it looks like."""
    path, column = options.items, options.column
    if column is None and _has_item_header(path, known):
        column = "item"
    with Progress() as progress:
        batches = read_keys(path, Namespace(column=column, integers=options.integers), progress)
        keys = chain.from_iterable(batch.keys for batch in batches)
        # One more than a plan can have is enough for the library to refuse a list with no end.
        items = list(map(as_item, islice(keys, Plan._MAX_ITEMS + 1)))
    if not items:
        raise BadInput(f"{label(path)}: it lists no items")
    if column is None and items[0] not in known:
        _warn_of_form(items, path)
    return items
