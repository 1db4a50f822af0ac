"""`dxhash route`. A batch passes through calls that loop in C, and so no Python code runs for each key."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from itertools import chain, repeat
from json.encoder import encode_basestring_ascii

from .. import Cluster
from .keys import Batch, given_keys, read_keys
from .output import escaped, is_terminal, tell, write
from .progress import Progress
from .states import load_cluster, require_active

_NEED_NO_ESCAPE = bytes(range(0x20, 0x7F)).translate(None, b'"\\')


def _as_text(lines: Sequence[bytes]) -> "map[str]":
    return map(bytes.decode, lines, repeat("utf-8"), repeat("surrogateescape"))


class _Printer:
    """A line is a key, and a cell for each replica. The cells are made once for each node."""

    def __init__(self, cluster: Cluster, options: Namespace) -> None:
        self._cluster, self._options = cluster, options
        active = cluster.shares()
        self._replicas = min(options.replicas, len(active))
        self._escapes_keys = is_terminal(sys.stdout)
        first, later, end = (', "nodes": [', ", ", "]}\n") if options.json else ("\t", "\t", "\n")
        names = {name: json.dumps(name) if options.json else escaped(name) for name in active}

        def cells(before: str, after: str) -> dict[str, bytes]:
            return {name: f"{before}{text}{after}".encode() for name, text in names.items()}

        if self._replicas == 1:
            self._columns = [cells(first, end)]
        else:
            self._columns = [cells(first, ""), *[cells(later, "")] * (self._replicas - 2), cells(later, end)]

    def _key_cells(self, lines: Sequence[bytes]) -> Sequence[bytes]:
        if self._options.json:
            if not b"".join(lines).translate(None, _NEED_NO_ESCAPE):
                return (b'{"key": "' + b'"\n{"key": "'.join(lines) + b'"').split(b"\n")
            start = '{"key": '
            return (start + f"\n{start}".join(map(encode_basestring_ascii, _as_text(lines)))).encode().split(b"\n")
        if self._escapes_keys:
            return [escaped(key).encode() for key in _as_text(lines)]
        # Only a key that is an argument can hold a line end.
        return [line.replace(b"\n", b"\\n") for line in lines] if self._options.given else lines

    def _nodes(self, keys: Sequence[bytes | int]) -> list[str]:
        if self._replicas == 1:
            return self._cluster.lookup_many(keys)
        arguments = repeat(self._replicas), repeat(self._options.spread_zones)
        return list(chain.from_iterable(map(self._cluster.replicas, keys, *arguments)))

    def print(self, batch: Batch) -> None:
        # Fewer keys at a time where each has many replicas, to bound the memory.
        stride, size = 1 + self._replicas, max(1, (1 << 16) // self._replicas)
        for start in range(0, len(batch.keys), size):
            lines = batch.lines[start : start + size]
            nodes = self._nodes(batch.keys[start : start + size])
            cells = [b""] * (stride * len(lines))
            cells[::stride] = self._key_cells(lines)
            for rank, column in enumerate(self._columns):
                cells[1 + rank :: stride] = map(column.__getitem__, nodes[rank :: self._replicas])
            write(b"".join(cells))


def route(options: Namespace) -> None:
    cluster = load_cluster(options.state)
    require_active(cluster, options.state)
    printer = _Printer(cluster, options)
    if options.given:
        printer.print(given_keys(options.given, options.integers))
        return
    if is_terminal(sys.stdin):
        tell(f"type keys, one a line; Ctrl-{'Z' if sys.platform == 'win32' else 'D'} ends")
    with Progress(wanted=not is_terminal(sys.stdout)) as progress:
        for batch in read_keys("-", options.integers, progress):
            printer.print(batch)
