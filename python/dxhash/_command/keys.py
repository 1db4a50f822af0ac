"""Streams a list of keys in batches, in constant memory."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import BufferedIOBase
from typing import NamedTuple

from .. import DxHash, InvalidValueError
from .output import is_terminal, tell
from .progress import Progress
from .text import BadInput, label, open_input, utf8_chunks

_MAX_LINE_BYTES = 1 << 24
_BLANKS_IN_A_BATCH = 1 << 16


class Batch(NamedTuple):
    """Keys as they were written, and as they are routed."""

    lines: Sequence[bytes]
    keys: Sequence[bytes | int]


def _lines(chunks: Iterable[bytes], path: str) -> Iterator[list[bytes]]:
    rest, count = bytearray(), 0
    for chunk in chunks:
        rest += chunk
        if b"\n" in chunk:
            lines = bytes(rest.replace(b"\r\n", b"\n") if b"\r" in rest else rest).split(b"\n")
            rest = bytearray(lines.pop())
            count += len(lines)
            yield lines
        if len(rest) > _MAX_LINE_BYTES:
            raise BadInput(f"{label(path)}, line {count + 1}: it is longer than 16 MiB; keys go one a line")
    rest = rest.removesuffix(b"\r")
    if count == 0 and b"\r" in rest:
        raise BadInput(f"{label(path)}: its lines end in CR alone; save it with LF or CRLF")
    yield [bytes(rest)]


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


def _batch(lines: Sequence[bytes], integers: bool, place: str, before: int) -> Batch:
    if not integers:
        return Batch(lines, lines)
    with suppress(ValueError):
        return Batch(lines, _integers(lines))
    keys: list[int] = []
    for number, line in enumerate(lines, before + 1):
        try:
            keys += _integers([line])
        except InvalidValueError as error:
            raise BadInput(f"{place} {number}: {error}") from None
        except ValueError:
            raise BadInput(f"{place} {number}: '{line[:80].decode(errors='replace')}' is not an integer") from None
    return Batch(lines, keys)


def _first_not_utf8(lines: Sequence[bytes]) -> int | None:
    """The number of that line, from 1."""
    try:
        b"\n".join(lines).decode()
    except UnicodeDecodeError as error:
        return error.object.count(b"\n", 0, error.start) + 1
    return None


def _file_size(stream: BufferedIOBase) -> int:
    """0 for a pipe or a terminal."""
    with suppress(OSError):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            return status.st_size
    return 0


def given_keys(arguments: Sequence[str], integers: bool) -> Batch:
    return _batch([key.encode(errors="surrogateescape") for key in arguments], integers, "key", 0)


def read_keys(path: str, integers: bool, progress: Progress) -> Iterator[Batch]:
    """No batch is empty."""
    with open_input(path) as stream:
        size, count, is_typed = _file_size(stream), 0, stream.isatty()
        batches = _lines(utf8_chunks(stream, path), path)
        if integers:
            batches = (list(map(bytes.strip, lines)) for lines in batches)
        # Other bytes are good keys to a program, but from a person they more often mean an old code page.
        checks_text = is_terminal(sys.stderr) and not integers
        for lines in _without_last_blanks(batches):
            if checks_text and (bad := _first_not_utf8(lines)):
                checks_text = False
                progress.erase()
                tell(f"warning: {label(path)}, line {count + bad}: this is not UTF-8; keys are taken byte for byte")
            yield _batch(lines, integers, f"{label(path)}, line", count)
            count += len(lines)
            if not is_typed:
                progress.update(count, stream.tell() / size if size else None)
