"""Finds signs that the numbers in a table's column of sizes are not the sizes."""

import re
from collections.abc import Sequence

from .tables import heading
from .text import trimmed
from .weights import read_cell_weight

# Each row after the number of its line.
NumberedRows = Sequence[tuple[int, list[str]]]

_BYTE_UNIT = re.compile(r"(?:[kmgtpe]i?)?b|(?:(?:kilo|mega|giga|tera|peta|kibi|mebi|gibi|tebi|pebi|[kmgtp]) ?)?bytes?")
_BARE_PREFIX = re.compile(r"[kmgtp]i?")
_UNIT_COLUMN = re.compile(r"(?:size[ _-]?)?(?:units?|uom)")
# Words after "size" that leave it the size, and words that make it something else.
_PLAIN_WORDS = {"in", "on", "of", "disk", "used", "total", "now", "current", "actual", "rows", "keys"}
_OTHER_WORDS = {"limit", "quota", "max", "maximum", "min", "minimum", "cap", "class", "tier", "rank", "change"}
_WORDS_FOR_SIZE = {"size", "used", "usage", "disk", "storage"}


def _words(cell: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", heading(cell)))


def _is_number(cell: str) -> bool:
    try:
        read_cell_weight(trimmed(cell), ",")
    except ValueError:
        return False
    return True


def _scale(unit: str) -> str:
    """The same for GB, G and gigabytes."""
    is_binary = re.match(r".i(?:b|$)|..bi", unit)
    return unit[0] + ("i" if is_binary else "")


def _unit_columns(header: list[str], size_at: int, first_row: list[str]) -> list[int]:
    columns = []
    for at, cell in enumerate(header):
        # In item,size,quota,unit the unit is the quota's.
        follows_a_number = at > size_at and _is_number(first_row[at - 1])
        if at == size_at + 1 or (_UNIT_COLUMN.fullmatch(heading(cell)) and not follows_a_number):
            columns.append(at)
    return columns


def _first_of_each_unit(header: list[str], rows: NumberedRows, at: int) -> list[tuple[int, str]]:
    """Each unit with its first line. A column of another name counts only if it holds nothing but units."""
    is_named = _UNIT_COLUMN.fullmatch(heading(header[at]))
    firsts: dict[str, tuple[int, str]] = {}
    for number, row in rows:
        unit = heading(row[at])
        if _BYTE_UNIT.fullmatch(unit) or (is_named and _BARE_PREFIX.fullmatch(unit)):
            firsts.setdefault(_scale(unit), (number, trimmed(row[at])))
        elif unit and not is_named:
            return []
    return list(firsts.values())


def mixed_units(header: list[str], rows: NumberedRows, size_at: int) -> tuple[int, str] | None:
    """A line and its warning. Give only the rows whose size is above 0, since 0 is the same in any unit."""
    # "Size (GB)" has its own unit.
    if not rows or any(map(_BYTE_UNIT.fullmatch, _words(header[size_at]))):
        return None
    for at in _unit_columns(header, size_at, rows[0][1]):
        units = _first_of_each_unit(header, rows, at)
        if len(units) > 1:
            first_number, first_unit = units[0]
            number, unit = units[1]
            found = f"this size is in {unit}, and that of line {first_number} in {first_unit}"
            return number, f"{found}, but units are not read; give all sizes in one unit"
    return None


def wrong_column(header: list[str], rows: NumberedRows, size_at: int, item_at: int) -> str | None:
    """The warning for a column whose name only begins with size, where another may hold the sizes."""
    words = {word for word in _words(header[size_at]) - {"size"} - _PLAIN_WORDS if not _BYTE_UNIT.fullmatch(word)}
    if not words:
        return None
    for at, cell in enumerate(header):
        if at in (size_at, item_at) or not any(_is_number(row[at]) for _, row in rows):
            continue
        is_named_like_a_size = any(word in _WORDS_FOR_SIZE or _BYTE_UNIT.fullmatch(word) for word in _words(cell))
        if is_named_like_a_size or words & _OTHER_WORDS:
            found = f"the column {trimmed(header[size_at]):.80} is taken for the sizes, and not {trimmed(cell):.80}"
            return f"{found}; name the right one size"
    return None
