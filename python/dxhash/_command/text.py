"""Reads files as people save them, and gives UTF-8."""

import codecs
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from io import BufferedIOBase
from itertools import chain
from typing import cast

_CHUNK_BYTES = 1 << 16
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class BadInput(Exception):
    """Its message is all that the user needs."""


def label(path: str) -> str:
    return "standard input" if path == "-" else path


def open_input(path: str) -> AbstractContextManager[BufferedIOBase]:
    if path != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise BadInput("standard input is closed")
    return nullcontext(cast(BufferedIOBase, sys.stdin.buffer))


def _encoding(head: bytes) -> tuple[str, int]:
    """The encoding of a file that starts so, and the length of its mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    # Without a mark, UTF-16 shows in a NUL beside most characters, line ends among them.
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        mostly_latin = 2 * high.count(0) > len(high) and 8 * low.count(0) < len(low)
        if mostly_latin and (b"\n" in head) == ("\n" in head.decode(encoding, "ignore")):
            return encoding, 0
    return "utf-8", 0


def utf8_chunks(stream: BufferedIOBase, path: str) -> Iterator[bytes]:
    """The bytes as they arrive, without a byte-order mark. What is not UTF-16 or UTF-32 passes unchecked."""
    chunks = iter(lambda: stream.read1(_CHUNK_BYTES), b"")
    head = b""
    for chunk in chunks:
        head += chunk
        # A whole line is enough to go by, unless its end may be half of a wider character.
        if len(head) >= 256 or (b"\n" in head and b"\0" not in head):
            break
    else:
        # A terminal would wait for a second end of input.
        chunks = iter(())
    encoding, mark = _encoding(head[:256])
    chunks = chain([head[mark:]], chunks)
    if encoding == "utf-8":
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeDecodeError as error:
        raise BadInput(f"{label(path)}: it starts as {encoding.upper()}, but is damaged: {error.reason}") from None


def read_text(stream: BufferedIOBase, path: str) -> str:
    data = bytearray()
    for chunk in utf8_chunks(stream, path):
        data += chunk
        # An input with no end must not fill the memory.
        if len(data) > 1 << 29:
            raise BadInput(f"{label(path)}: it is too large for a state or a list of names")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{label(path)}, line {line}: this is not UTF-8; save the file as UTF-8") from None
