"""Cuts a stream into blocks of whole lines, whatever their ends, in constant memory."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import NamedTuple

from .text import BadInput, label, packing

MAX_LINE_BYTES = 1 << 24


class Block(NamedTuple):
    """Lines from the number `first` on. In `text` each ends in LF."""

    first: int
    text: bytes
    lines: list[bytes]


def _block(first: int, text: bytes) -> Block:
    # A search for one byte is many times as fast as one for two, so it comes first.
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n")
        # CRLF that was written in text mode on Windows has a second CR.
        if b"\r" in text:
            text = re.sub(rb"(?<!\r)\r+\n", b"\n", text)
    # Files that were joined have a byte-order mark where each began.
    if BOM_UTF8[0] in text and BOM_UTF8 in text:
        text = re.sub(rb"(?m)^(?:\xef\xbb\xbf)+", b"", text)
    lines = text.split(b"\n")
    lines.pop()
    return Block(first, text, lines)


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """CR ends the lines of a file that has no LF as far as the longest line could reach."""
    head = bytearray()
    for chunk in chunks:
        head += chunk
        if b"\n" in chunk or len(head) > MAX_LINE_BYTES:
            break
    if b"\n" in head or b"\r" not in head or packing(bytes(head[:16])):
        yield bytes(head)
        yield from chunks
        return
    for start in range(0, len(head), 1 << 16):
        yield bytes(head[start : start + (1 << 16)]).replace(b"\r", b"\n")
    yield from (chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") for chunk in chunks)


def blocks(chunks: Iterator[bytes], path: str) -> Iterator[Block]:
    rest, number = bytearray(), 1
    for chunk in _with_line_feeds(chunks):
        if end := chunk.rfind(b"\n") + 1:
            block = _block(number, b"".join([rest, chunk[:end]]))
            number += len(block.lines)
            rest.clear()
            yield block
        rest += chunk[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise BadInput(f"{label(path)}, line {number}: it is longer than 16 MiB; keys go one a line")
    if rest:
        yield _block(number, bytes(rest) + b"\n")
