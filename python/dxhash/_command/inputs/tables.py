"""Finds the header of a CSV or TSV file, and streams the rows below it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from io import StringIO
from itertools import chain, islice
from typing import NamedTuple

from .lines import MAX_LINE_BYTES
from .text import BadInput, label, trimmed

HEADER_LINES = 100
_DELIMITERS = ",;\t"


class Header(NamedTuple):
    cells: list[str]
    delimiter: str
    first_line: int
    last_line: int
    # The first line above it that is as wide, and so may be a row and not a title.
    rival_line: int | None


class Rows(NamedTuple):
    """Rows as the reader gives them, and the line on which each starts."""

    numbers: Sequence[int]
    rows: list[list[str]]


def heading(cell: str) -> str:
    return trimmed(cell).casefold()


def _filled(cells: Iterable[str]) -> int:
    return sum(map(bool, map(trimmed, cells)))


def _header_by(delimiter: str, lines: Sequence[str], column: str) -> Header | None:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    widths: dict[int, int] = {}
    found, start = None, 1
    with suppress(csv.Error):
        for cells in reader:
            if width := _filled(cells):
                has_column = heading(column) in map(heading, cells)
                # A lone cell that is followed by a wider header was a title.
                if found and not (has_column and width > 1):
                    break
                if has_column:
                    rival = next((line for line, above in widths.items() if above >= width), None)
                    found = Header(cells, delimiter, start, reader.line_num, rival)
                    if width > 1:
                        break
                widths[start] = width
            start = reader.line_num + 1
    return found


def find_header(lines: Sequence[str], column: str) -> Header | None:
    """The first row that has this column, by the delimiter that gives it the most cells."""
    headers = filter(None, (_header_by(delimiter, lines, column) for delimiter in _DELIMITERS))
    return max(headers, key=lambda header: len(header.cells), default=None)


class Table:
    """The table that has `column`, in pieces of text that end with whole lines."""

    def __init__(self, pieces: Iterable[str], column: str, path: str, warn: Callable[[int, str], None]) -> None:
        csv.field_size_limit(MAX_LINE_BYTES)
        self._path, self._warn, self._lines_read = path, warn, 0
        lines = chain.from_iterable(map(self._split, pieces))
        head = list(islice(lines, HEADER_LINES))
        header = find_header(head, column)
        if header is None:
            first = next(filter(None, map(trimmed, head)), None)
            found = "it is empty" if first is None else f"it starts with: {first[:200]}"
            raise BadInput(f"{label(path)}: no header with commas, semicolons or tabs has a column {column}; {found}")
        if header.rival_line:
            warn(header.rival_line, f"this is skipped as a title, since the header is on line {header.first_line}")
        self.header = header
        self._headings = list(map(heading, header.cells))
        # Spaces after a delimiter are layout only if the header has them too.
        is_spaced = f"{header.delimiter} " in head[header.first_line - 1]
        self._reader = csv.reader(
            chain(head[header.last_line :], lines), delimiter=header.delimiter, skipinitialspace=is_spaced, strict=True
        )

    def _split(self, piece: str) -> list[str]:
        lines = StringIO(piece, newline="").readlines()
        self._lines_read += len(lines)
        return lines

    def refusal(self, number: int, reason: str) -> BadInput:
        return BadInput(f"{label(self._path)}, line {number}: {reason}")

    def position(self, column: str) -> int | None:
        """Of columns that differ only in case, the one that is spelled as given."""
        alike = [at for at, name in enumerate(self._headings) if name == heading(column)]
        positions = [at for at in alike if trimmed(self.header.cells[at]) == column] or alike
        if len(positions) > 1:
            raise self.refusal(self.header.first_line, f"two columns are named {column}; rename one")
        return positions[0] if positions else None

    def position_of_word(self, word: str) -> int | None:
        """The column of that name, or else the only one that begins with the word, as "Size (GB)" does."""
        begun = [at for at, name in enumerate(self._headings) if re.match(rf"{word}(?![^\W_])", name)]
        return begun[0] if len(begun) == 1 else self.position(word)

    def batches(self) -> Iterator[Rows]:
        """About as many rows at a time as a piece holds."""
        while True:
            done = self.header.last_line + self._reader.line_num
            rows: list[list[str]] = []
            try:
                rows.extend(islice(self._reader, max(1, self._lines_read - done)))
            except csv.Error as error:
                advice = 'close each quoted cell, and write a quote within one as ""'
                raise self.refusal(_starts(rows, done + 1)[-1], f"bad quotes ({error}); {advice}") from None
            if not rows:
                return
            is_one_a_line = self.header.last_line + self._reader.line_num == done + len(rows)
            yield Rows(range(done + 1, done + 1 + len(rows)) if is_one_a_line else _starts(rows, done + 1)[:-1], rows)

    def records(self, batch: Rows) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, as wide as the header. Empty rows and repeats of the header are left out."""
        width, named = len(self._headings), _filled(self._headings)
        for number, row in zip(*batch, strict=True):
            if not any(map(trimmed, row)) or (named > 1 and list(map(heading, row)) == self._headings):
                continue
            if any(map(trimmed, row[width:])):
                reason = f"this row has {len(row)} cells, and the header {width}"
                raise self.refusal(number, f"{reason}; put quotes around a cell that holds {self.header.delimiter!r}")
            if any(self._headings[len(row) :]):
                self._warn(number, "this row has fewer cells than the header; the last are taken as empty")
            yield number, row + [""] * (width - len(row))


def _starts(rows: Iterable[list[str]], first: int) -> list[int]:
    """The line on which each row starts, and then the next. A quoted cell can hold line ends."""
    starts = [first]
    for row in rows:
        starts.append(starts[-1] + 1 + len(re.findall(r"\r\n?|\n", ",".join(row))))
    return starts
