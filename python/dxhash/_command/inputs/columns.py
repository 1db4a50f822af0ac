"""Streams the keys of one column of a table."""

from collections.abc import Iterator, Sequence
from itertools import chain
from operator import itemgetter

from .key_warnings import Doubts
from .lines import Block
from .tables import Rows, Table
from .text import BadInput, label, packing


def _cells(table: Table, batch: Rows, position: int, doubts: Doubts) -> tuple[Sequence[int], list[str]]:
    """The column's cells and their lines. Only a batch with something odd in it is read row by row."""
    name = table.header.cells[position]
    if set(map(len, batch.rows)) == {len(table.header.cells)}:
        cells = list(map(itemgetter(position), batch.rows))
        if all(map(str.strip, cells)) and name not in cells:
            return batch.numbers, cells
    numbers, cells = [], []
    for number, row in table.records(batch):
        if not row[position]:
            doubts.tell(number, f"this row has no {name}; such rows are left out")
            continue
        if row == table.header.cells:
            doubts.tell(number, "this repeats the header, and is taken as a key; delete it if files were joined")
        numbers.append(number)
        cells.append(row[position])
    return numbers, cells


def column_keys(
    blocks: Iterator[Block], column: str, path: str, doubts: Doubts
) -> Iterator[tuple[Sequence[int], bytes, list[bytes]]]:
    """Batches: the keys' line numbers, their text as `Doubts.check` takes it, and the keys."""
    texts = (block.text for block in blocks)
    start = next(texts, b"")
    if packed := packing(start):
        raise BadInput(f"{label(path)}: {packed}")
    # The other columns may be in any code page.
    table = Table((text.decode(errors="surrogateescape") for text in chain([start], texts)), column, path, doubts.tell)
    position = table.position(column)
    assert position is not None
    for batch in table.batches():
        numbers, cells = _cells(table, batch, position, doubts)
        if not cells:
            continue
        try:
            text = "\n".join(cells).encode()
        except UnicodeEncodeError:
            number = next(at for at, cell in zip(numbers, cells, strict=True) if cell != _as_utf8(cell))
            raise table.refusal(number, "this key is not UTF-8; save the file as UTF-8") from None
        keys = text.split(b"\n")
        if len(keys) > len(cells):
            keys = list(map(str.encode, cells))
            text = b"\n".join(key.replace(b"\n", b"\r") for key in keys)
        yield numbers, text + b"\n", keys


def _as_utf8(cell: str) -> str:
    return cell.encode(errors="replace").decode()
