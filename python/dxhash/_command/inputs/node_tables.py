"""Reads nodes from CSV or TSV."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..output import warn
from .header_words import is_named_a_table
from .tables import HEADER_LINES, Table, find_header, heading
from .text import label, loosely, trimmed
from .weights import read_cell_weight

_FIELDS = ["name", "weight", "zone", "address"]
# "#" alone heads a column of row numbers, and "#N/A" is a spreadsheet's error.
_COMMENT_LINE = re.compile(r"\s*#(?![,;\t]|N/A|[A-Z/0]+[!?])")
_NO_VALUE = re.compile(r"null|NULL|None|NaN|\\N|#N/A|#[A-Z/0]+[!?]")
FOOTER = re.compile(r"(?i)(?:grand |sub)?totals?:?|sum|\(\d+ rows?\b.*\)|```.*")


def _without_comments(lines: Sequence[str]) -> list[str]:
    return ["\n" if _COMMENT_LINE.match(line) else f"{line}\n" for line in lines]


def has_header(lines: Sequence[str], bare: Sequence[str], path: str) -> bool:
    """`bare` is the lines as a list of names has them, without comments."""
    header = find_header(_without_comments(lines[:HEADER_LINES]), "name")
    if header is None:
        return False
    if is_named_a_table(path):
        return True
    if len(header.cells) == 1:
        return header.rival_line is None
    # "cache-1 # role, name" is a name and a comment.
    return not bare[header.first_line - 1] or bool(re.search("[,;\t]", trimmed(bare[header.first_line - 1])))


def _positions(table: Table, tell: Callable[[int, str], None]) -> dict[str, int]:
    # Imported here, since every command would pay for it at its start.
    from difflib import get_close_matches

    positions = {field: at for field in _FIELDS if (at := table.position(field)) is not None}
    others = [trimmed(cell) for at, cell in enumerate(table.header.cells) if at not in positions.values()]
    for other in others:
        if meant := get_close_matches(heading(other), [field for field in _FIELDS if field not in positions], 1, 0.8):
            reason = f"the column {other} is not known; if it is the {meant[0]}, name it so, or else delete it"
            raise table.refusal(table.header.first_line, reason)
    if any(others):
        ignored = ", ".join(filter(None, others))
        tell(table.header.first_line, f"only name, weight, zone and address are read, and not {ignored}")
    return positions


def _record(table: Table, number: int, cells: dict[str, str]) -> dict[str, Any]:
    """An empty cell is a field that is left out."""
    record: dict[str, Any] = {field: cell for field, cell in cells.items() if cell}
    if "name" not in record:
        raise table.refusal(number, "this row has no name; give it one, or delete it")
    if FOOTER.fullmatch(record["name"]):
        raise table.refusal(
            number, f"{record['name'][:80]} looks like a footer; delete it, or give such a name in JSON"
        )
    for field, cell in record.items():
        if field != "weight" and (_NO_VALUE.fullmatch(cell) or re.search(r"[\x00-\x1f]", cell)):
            raise table.refusal(number, f"the {field} is {cell[:80]}; correct the cell, or give such a {field} in JSON")
    if "weight" in record:
        try:
            record["weight"] = read_cell_weight(record["weight"], table.header.delimiter)
        except ValueError as error:
            raise table.refusal(number, str(error)) from None
    return record


def table_nodes(lines: Sequence[str], path: str) -> list[dict[str, Any]]:
    doubts: dict[str, int] = {}

    def tell(number: int, message: str) -> None:
        doubts.setdefault(message, number)

    table = Table(["".join(_without_comments(lines))], "name", path, tell)
    positions, is_one_column = _positions(table, tell), len(table.header.cells) == 1
    if is_one_column and not is_named_a_table(path):
        tell(table.header.first_line, "this is taken as a header; for a node of that name, give a JSON list")
    unnamed = [at for at, cell in enumerate(table.header.cells) if not trimmed(cell)]
    records = []
    numbers: dict[str, int] = {}
    zones: dict[str, str] = {}
    for batch in table.batches():
        for number, row in table.records(batch):
            if is_one_column:
                row[0] = re.sub(r"\s#.*", "", row[0])
            record = _record(table, number, {field: trimmed(row[at]) for field, at in positions.items()})
            if (earlier := numbers.setdefault(record["name"], number)) != number:
                raise table.refusal(number, f"{record['name']} is on line {earlier} too")
            if (zone := record.get("zone")) and (alike := zones.setdefault(loosely(zone), zone)) != zone:
                tell(number, f"{alike!a} and {zone!a} are two zones; spell them alike if they are one")
            if any(trimmed(row[at]) for at in unnamed):
                tell(number, "a cell with no header above it is not read")
            records.append(record)
    for message, number in doubts.items():
        warn(f"{label(path)}, line {number}: {message}")
    return records
