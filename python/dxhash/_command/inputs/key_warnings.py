"""Warns of keys that were probably not meant as they are written. They are routed byte for byte all the same.

Each sign of trouble has a byte that clean keys seldom hold. Its pattern is tried only on a block that has this byte.
"""

import json
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .text import packing


class _Doubt(NamedTuple):
    message: str
    # Pairs of a byte and a pattern, which sees an LF before and after each key.
    signs: Sequence[tuple[bytes, bytes]]


def _at_either_end(*spaces: str) -> list[tuple[bytes, bytes]]:
    return [(space.encode()[:1], form % space.encode()) for space in spaces for form in (b"%b\n", b"\n%b")]


_OF_ANY_KEY = [
    _Doubt("this key holds a NUL byte; if the file is UTF-16, or part of it is, save it as UTF-8", [(b"\0", b"\0")]),
    _Doubt(
        "this key is in quotes, which count as part of it; remove them, or read a CSV file with --column",
        [(b'"', rb'\n=?".*"\n'), (b"'", rb"\n'.*'\n")],
    ),
    _Doubt(
        "this key starts or ends with a space, which counts as part of it; trim the keys if that is not meant",
        _at_either_end(" ", "\t", "\xa0", "\u200b"),
    ),
    _Doubt("this key holds a line end; if it is two keys, save the file with one kind of line end", [(b"\r", b"\r")]),
    _Doubt(
        "this key holds a byte-order mark or Ctrl-Z; if files were joined, end each with a line end alone",
        [(b"\xef", b"\xef\xbb\xbf"), (b"\x1a", b"\x1a\n")],
    ),
    _Doubt("this key holds a terminal's colour code; write the keys without colour", [(b"\x1b", rb"\x1b\[[\d;]*m")]),
    _Doubt(
        "this key looks like a number that a spreadsheet has rounded; export the column as text",
        [(b"+", rb"\n\d[.,]\d+E\+\d+\n")],
    ),
]
_OF_A_LIST = _Doubt(
    "this key ends with a comma or semicolon, which counts as part of it; read a CSV file with --column",
    [(b",", b",\n"), (b";", b";\n")],
)
TAB_IN_KEY = "this key holds a tab, which also parts the columns of the output; use --json"
JSON_AS_KEYS = "this looks like JSON, and each whole line is taken as a key; give the keys one a line"
_OF_TABS = _Doubt(TAB_IN_KEY, [(b"\t", b"\t")])
_NOT_UTF8 = "this is not UTF-8, and keys are taken byte for byte; if they are text, save the file as UTF-8"
_EMPTY = "this empty line is the empty key; delete it if that is not meant"
_HEADER = rb'"?[A-Za-z][A-Za-z_ ]*"?(?:[,;\t]"?[A-Za-z_ ]+"?)+\n.*[,;\t]'
_JSON = rb'\[(?:\n|\s*".*"\s*\]\n)'


def is_json_document(line: str) -> bool:
    try:
        return isinstance(json.loads(line), dict | list)
    except (ValueError, RecursionError):
        return False


def other_format(start: bytes) -> str | None:
    """The warning for a list that starts as a table or as JSON does."""
    if re.match(_HEADER, start):
        return "this looks like CSV or TSV, and each whole line is taken as a key; choose one --column"
    if re.match(_JSON, start):
        return JSON_AS_KEYS
    return None


class Doubts:
    """Gives one warning of each kind. `place` is what stands before a key's number, such as "keys.txt, line"."""

    def __init__(self, place: str, warn: Callable[[str], None], *, is_list: bool, tabs_matter: bool) -> None:
        self._place, self._warn = place, warn
        self._open = [*_OF_ANY_KEY, *[_OF_A_LIST] * is_list, *[_OF_TABS] * tabs_matter]
        self._told: set[str] = set()
        self._is_packed = False

    def tell(self, number: int, message: str) -> None:
        if message not in self._told and not self._is_packed:
            self._told.add(message)
            self._warn(f"{self._place} {number}: {message}")

    def check_format(self, start: bytes) -> None:
        """A file in another format gets one warning, and not one for each thing that is odd in its lines."""
        if packed := packing(start):
            self.tell(1, f"{packed}; its raw bytes are taken as keys")
            self._is_packed = True
        elif doubt := other_format(start):
            self.tell(1, doubt)
        else:
            return
        self._open = [doubt for doubt in self._open if doubt is _OF_TABS]

    def check_empty(self, keys: Sequence[bytes], first: int) -> None:
        if _EMPTY not in self._told and not all(keys):
            self.tell(first + keys.index(b""), _EMPTY)

    def check(self, text: bytes, numbers: Sequence[int]) -> None:
        """`text` has an LF after each key, and none within one."""
        if _NOT_UTF8 not in self._told and not text.isascii():
            try:
                text.decode()
            except UnicodeDecodeError as error:
                self.tell(numbers[text.count(b"\n", 0, error.start)], _NOT_UTF8)
        text = b"\n" + text
        for doubt in list(self._open):
            found = [re.search(pattern, text) for byte, pattern in doubt.signs if byte in text]
            if starts := [match.start() for match in found if match]:
                self._open.remove(doubt)
                self.tell(numbers[text.count(b"\n", 1, min(starts) + 1)], doubt.message)
