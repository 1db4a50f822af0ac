"""`dxhash route`. A batch passes through calls that loop in C, and so no Python code runs for each key."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from itertools import repeat
from json.encoder import encode_basestring_ascii

from .. import Cluster
from .._dxhash import _replica_lines
from .keys import Batch, given_keys, read_keys
from .output import escaped, is_terminal, tell, write
from .progress import Progress
from .states import load_cluster, require_active

_NEED_NO_ESCAPE = bytes(range(0x20, 0x7F)).translate(None, b'"\\')


def _as_text(lines: Sequence[bytes]) -> "map[str]":
    return map(bytes.decode, lines, repeat("utf-8"), repeat("surrogateescape"))


class _Printer:
    """A line is a key, and a label for each replica. The labels are made once for each node."""

    def __init__(self, cluster: Cluster, options: Namespace) -> None:
        self._cluster, self._options = cluster, options
        active = cluster.shares()
        self._replicas = min(options.replicas, len(active))
        self._escapes_keys = is_terminal(sys.stdout)
        self._punctuation = (b', "nodes": [', b", ", b"]}\n") if options.json else (b"\t", b"\t", b"\n")
        self._labels = {name: (json.dumps(name) if options.json else escaped(name)).encode() for name in active}
        before, _, after = self._punctuation
        self._line_ends = {name: before + label + after for name, label in self._labels.items()}

    def _key_cells(self, lines: list[bytes]) -> list[bytes]:
        if self._options.json:
            if not b"".join(lines).translate(None, _NEED_NO_ESCAPE):
                return (b'{"key": "' + b'"\n{"key": "'.join(lines) + b'"').split(b"\n")
            start = '{"key": '
            return (start + f"\n{start}".join(map(encode_basestring_ascii, _as_text(lines)))).encode().split(b"\n")
        if self._escapes_keys:
            return [escaped(key).encode() for key in _as_text(lines)]
        # Only an argument or a quoted cell can hold a line end.
        if (self._options.given or self._options.column is not None) and b"\n" in b"".join(lines):
            return [line.replace(b"\n", b"\\n") for line in lines]
        return lines

    def _lines(self, keys: Sequence[bytes | int], starts: list[bytes]) -> bytes:
        if self._replicas > 1:
            spread = self._options.spread_zones
            return _replica_lines(self._cluster, keys, self._replicas, spread, starts, self._labels, self._punctuation)
        cells = [b""] * (2 * len(starts))
        cells[::2] = starts
        cells[1::2] = map(self._line_ends.__getitem__, self._cluster.lookup_many(keys))
        return b"".join(cells)

    def print(self, batch: Batch) -> None:
        # Fewer keys at a time where each has many replicas, to bound the memory.
        size = max(1, (1 << 16) // self._replicas)
        for start in range(0, len(batch.keys), size):
            write(self._lines(batch.keys[start : start + size], self._key_cells(batch.lines[start : start + size])))


def route(options: Namespace) -> None:
    cluster = load_cluster(options.state)
    require_active(cluster, options.state)
    printer = _Printer(cluster, options)
    tabs_matter = not (options.json or is_terminal(sys.stdout))
    if options.given:
        printer.print(given_keys(options.given, options.integers, tabs_matter))
        return
    if is_terminal(sys.stdin):
        tell(f"type keys, one a line; Ctrl-{'Z' if sys.platform == 'win32' else 'D'} ends")
    with Progress(wanted=not is_terminal(sys.stdout)) as progress:
        for batch in read_keys("-", options, progress, tabs_matter):
            printer.print(batch)
