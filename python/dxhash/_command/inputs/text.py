"""Reads files as people save them, and gives UTF-8."""

import codecs
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from io import BufferedIOBase
from itertools import chain
from typing import Any, cast

from ..output import warn

_CHUNK_BYTES = 1 << 16
_HEAD_BYTES = 1 << 12
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_PACKINGS = {
    rb"\x1f\x8b\x08": "this is compressed with gzip; pass it through zcat",
    rb"BZh[1-9]1AY&SY": "this is compressed with bzip2; pass it through bzcat",
    rb"\xfd7zXZ\0": "this is compressed with xz; pass it through xzcat",
    rb"\x28\xb5\x2f\xfd": "this is compressed with zstd; pass it through zstdcat",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "this is a workbook or a zip archive; save it as CSV, or unpack it",
    rb"PAR1\x15": "this is Parquet; export it as CSV",
}
# Files that were joined have marks in the middle, and text from a web page has zero-width spaces.
_STRAY = re.compile(r"^[\s\ufeff\u200b]+|(?<![\s\ufeff\u200b])[\s\ufeff\u200b]+$")


class BadInput(Exception):
    """Its message is all that the user needs."""


def label(path: str) -> str:
    return "standard input" if path == "-" else path


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else _STRAY.sub("", text)


def loosely(text: str) -> str:
    """The same for spellings that a person would take for one."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def packing(start: bytes) -> str | None:
    """If a file that starts so is not text: what it is, and the way out."""
    return next((advice for magic, advice in _PACKINGS.items() if re.match(magic, start)), None)


def unique_fields(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """For `json.loads`, which would keep the last of two."""
    record: dict[str, Any] = {}
    for field, value in fields:
        if field in record:
            raise ValueError(f"the field {field} is repeated in the record that starts with {fields[0][1]!r:.80}")
        record[field] = value
    return record


def check_not_a_list(arguments: Sequence[str], option: str) -> None:
    """A lone argument may be a file of names, given by mistake. Or a file may just share a name, as a log might."""
    if len(arguments) != 1 or not os.path.isfile(path := arguments[0]):
        return
    if os.path.dirname(path) or path.lower().endswith((".txt", ".csv", ".tsv", ".json", ".list", ".lst")):
        raise BadInput(f"{path} is a file; to take names from a file, use {option}")
    if os.path.getsize(path):
        warn(f"{path} is taken as a name; to take names from the file {path}, use {option}")


def open_input(path: str) -> AbstractContextManager[BufferedIOBase]:
    if path != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise BadInput("standard input is closed")
    return nullcontext(cast(BufferedIOBase, sys.stdin.buffer))


def _reads_as(encoding: str, head: bytes) -> bool:
    """Whether this is text in a wide encoding, in any script."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    letters = set(text) - set("\t\r\n")
    if any(unicodedata.category(letter) in ("Cc", "Co") for letter in letters):
        return False
    # Half of a letter can be the byte of LF too, but in a list of bytes hardly any LF has a NUL beside it.
    if line_ends := text.count("\n") or text.count("\r"):
        return 4 * line_ends > head.count(b"\n")
    # With no line end to go by: the letters of Greek, Cyrillic, Hebrew or Arabic share a control byte.
    pages = {ord(letter) >> 8 for letter in letters} - {0}
    return len(text) > 2 and len(pages) == 1 and 3 <= min(pages) <= 6 and b"\n" not in head


def _encoding(head: bytes) -> tuple[str, int]:
    """The encoding of a file that starts so, and the length of its mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    # Without a mark, UTF-16 shows in a NUL beside most characters, line ends among them.
    start = head[:256]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        mostly_latin = 2 * high.count(0) > len(high) and 8 * low.count(0) < len(low)
        if mostly_latin and (b"\n" in start) == ("\n" in start.decode(encoding, "ignore")):
            return encoding, 0
    wide = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
    return next((encoding for encoding in wide if _reads_as(encoding, head)), "utf-8"), 0


def utf8_chunks(stream: BufferedIOBase, path: str) -> Iterator[bytes]:
    """The bytes as they arrive, without a byte-order mark. What is not UTF-16 or UTF-32 passes unchecked."""
    chunks = iter(lambda: stream.read1(_CHUNK_BYTES), b"")
    head = b""
    for chunk in chunks:
        head += chunk
        # A whole line is enough to go by, unless its end may be half of a wider character.
        if len(head) >= _HEAD_BYTES or (b"\n" in head and (len(head) >= 256 or b"\0" not in head)):
            break
    else:
        # A terminal would wait for a second end of input.
        chunks = iter(())
    encoding, mark = _encoding(head[:_HEAD_BYTES])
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
            raise BadInput(f"{label(path)}: it is too large for a state, a plan or a list of names")
    if packed := packing(bytes(data[:16])):
        raise BadInput(f"{label(path)}: {packed}")
    try:
        return data.decode().lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{label(path)}, line {line}: this is not UTF-8; save the file as UTF-8") from None


def read_input(path: str) -> str:
    with open_input(path) as stream:
        return read_text(stream, path)
