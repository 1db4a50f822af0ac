"""Writes results as UTF-8 with LF on every platform, and messages to standard error."""

import errno
import json
import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import TextIO

strict = ContextVar("strict", default=False)


class StrictError(Exception):
    """What a warning becomes under --strict."""


class OutputClosed(Exception):
    """The reader has all that it wants, as `head` does."""


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def escaped(text: str) -> str:
    """Without characters that would break a line, hide or command the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)


def tell(message: str) -> None:
    if sys.stderr is not None:
        print(f"dxhash: {escaped(message)}", file=sys.stderr)


def warn(message: str) -> None:
    """Under --strict it raises, so call it before anything is changed."""
    if strict.get():
        raise StrictError(f"refused by --strict: {message}")
    tell(f"warning: {message}")


def write(data: bytes) -> None:
    if sys.stdout is None:
        raise OutputClosed
    try:
        # Under PYTHONUNBUFFERED a write can be partial.
        rest = memoryview(data)
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes again as it exits, and would print the failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL):
            raise OutputClosed from None
        raise OSError(error.errno, error.strerror, "standard output") from None


def write_lines(lines: Iterable[str]) -> None:
    write("".join(f"{line}\n" for line in lines).encode())


def write_json(report: object) -> None:
    write_lines([json.dumps(report)])


def number(value: float) -> str:
    return repr(value).removesuffix(".0")


def percent(fraction: float) -> str:
    return "<0.01%" if 0 < fraction < 0.00005 else f"{fraction:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def width(text: str) -> int:
    """In the cells of a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text if not unicodedata.combining(letter)
    )


def table(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Lines of one width. Each column is aligned by its "<" or ">"."""
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]

    def cell(text: str, room: int, alignment: str) -> str:
        padding = " " * (room - width(text))
        return text + padding if alignment == "<" else padding + text

    return ["  ".join(map(cell, row, widths, alignments)) for row in rows]
