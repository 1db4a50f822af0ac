"""Streams keys in batches, from a list or a column, in constant memory."""

import os
import stat
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import BufferedIOBase
from typing import NamedTuple

from ... import DxHash, InvalidValueError
from ..output import warn
from ..progress import Progress
from .columns import column_keys
from .header_words import heads_keys, is_named_a_table
from .key_warnings import JSON_AS_KEYS, TAB_IN_KEY, Doubts, is_json_document, other_format
from .lines import Block, blocks
from .text import BadInput, label, open_input, packing, utf8_chunks

_BLANKS_IN_A_BATCH = 1 << 16
# Keys as they were written, after the number of each one's line.
_Numbered = Iterator[tuple[Sequence[int], list[bytes]]]


class Batch(NamedTuple):
    """Keys as they were written, and as they are routed."""

    lines: list[bytes]
    keys: Sequence[bytes | int]


def _without_last_blanks(batches: Iterable[list[bytes]]) -> Iterator[list[bytes]]:
    """An empty line is the empty key only once another key follows it."""
    blanks = 0
    for lines in batches:
        length = len(lines)
        while lines and not lines[-1]:
            lines.pop()
        kept = len(lines)
        if lines:
            for start in range(0, blanks, _BLANKS_IN_A_BATCH):
                yield [b""] * min(blanks - start, _BLANKS_IN_A_BATCH)
            blanks = 0
            yield lines
        blanks += length - kept


def _integers(lines: Sequence[bytes]) -> list[int]:
    # Python reads 1_000 as a number, and no other language would.
    if b"_" in b"".join(lines):
        raise ValueError
    integers = list(map(int, lines))
    DxHash(1).lookup_many([min(integers), max(integers)])
    return integers


def key_batch(lines: list[bytes], integers: bool, place: str, numbers: Sequence[int]) -> Batch:
    if not integers:
        return Batch(lines, lines)
    with suppress(ValueError):
        return Batch(lines, _integers(lines))
    keys: list[int] = []
    for number, line in zip(numbers, lines, strict=True):
        try:
            keys += _integers([line])
        except InvalidValueError as error:
            raise BadInput(f"{place} {number}: {error}") from None
        except ValueError:
            raise BadInput(f"{place} {number}: '{line[:80].decode(errors='replace')}' is not an integer") from None
    return Batch(lines, keys)


def _file_size(stream: BufferedIOBase) -> int:
    """0 for a pipe or a terminal."""
    with suppress(OSError):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            return status.st_size
    return 0


def given_keys(arguments: Sequence[str], integers: bool, tabs_matter: bool = False) -> Batch:
    lines = [key.encode(errors="surrogateescape") for key in arguments]
    if tabs_matter and (tabbed := [number for number, key in enumerate(arguments, 1) if "\t" in key]):
        warn(f"key {tabbed[0]}: {TAB_IN_KEY}")
    return key_batch(lines, integers, "key", range(1, len(lines) + 1))


def _checked_lines(source: Iterable[Block], path: str, integers: bool, doubts: Doubts) -> Iterator[list[bytes]]:
    for first, text, lines in source:
        if integers:
            if first == 1 and (packed := packing(text)):
                raise BadInput(f"{label(path)}: {packed}")
            yield list(map(bytes.strip, lines))
            continue
        if first == 1:
            doubts.check_format(text)
        doubts.check(text, range(first, first + len(lines)))
        yield lines


def _listed(source: Iterable[Block], path: str, integers: bool, doubts: Doubts) -> _Numbered:
    first = 1
    for lines in _without_last_blanks(_checked_lines(source, path, integers, doubts)):
        if not integers:
            doubts.check_empty(lines, first)
        yield range(first, first + len(lines)), lines
        first += len(lines)


def _in_column(source: Iterator[Block], path: str, options: Namespace, doubts: Doubts) -> _Numbered:
    for numbers, text, cells in column_keys(source, options.column, path, doubts):
        if options.integers:
            yield numbers, list(map(bytes.strip, cells))
        else:
            doubts.check(text, numbers)
            yield numbers, cells


def read_keys(path: str, options: Namespace, progress: Progress, tabs_matter: bool = False) -> Iterator[Batch]:
    """As --integers and --column say. No batch is empty."""
    is_list, place = options.column is None, f"{label(path)}, line"
    doubts = Doubts(place, progress.warn, is_list=is_list, tabs_matter=tabs_matter)
    with open_input(path) as stream:
        size, count, is_typed = _file_size(stream), 0, stream.isatty()
        source = blocks(utf8_chunks(stream, path), path)
        batches = (
            _listed(source, path, options.integers, doubts) if is_list else _in_column(source, path, options, doubts)
        )
        for numbers, lines in batches:
            yield key_batch(lines, options.integers, place, numbers)
            count += len(lines)
            if not is_typed:
                progress.update(count, stream.tell() / size if size else None)


def keys_to_count(options: Namespace, progress: Progress) -> Iterator[Batch]:
    """Those of --keys, which has one at least."""
    path, first, count = options.keys, b"", 0
    for batch in read_keys(path, options, progress):
        if count == 0:
            first = batch.lines[0]
        count += len(batch.lines)
        yield batch
    if count == 0:
        raise BadInput(f"{label(path)}: it lists no keys")
    if options.column is not None:
        return
    place, text = f"{label(path)}, line 1", first.decode(errors="replace")
    if is_named_a_table(path) and heads_keys(text):
        progress.warn(f"{place}: '{text}' is taken as a key, but looks like a header; give --column '{text}'")
    elif count == 1 and is_json_document(text) and not other_format(first + b"\n"):
        progress.warn(f"{place}: {JSON_AS_KEYS}")
