"""`dxhash route`. A batch passes through calls that loop in C, and so no Python code runs for each key."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import repeat
from json.encoder import encode_basestring_ascii

from .. import Cluster, Plan, UnknownItemError
from .._dxhash import _replica_lines
from .inputs.keys import Batch, given_keys, read_keys
from .inputs.plan_items import Item, item_text
from .inputs.states import load_either, require_active
from .inputs.text import BadInput, label
from .output import escaped, is_terminal, tell, write
from .plan_reports import refuse_flags_of_states
from .progress import Progress

_NEED_NO_ESCAPE = bytes(range(0x20, 0x7F)).translate(None, b'"\\')


def _as_text(lines: Sequence[bytes]) -> "map[str]":
    return map(bytes.decode, lines, repeat("utf-8"), repeat("surrogateescape"))


def _key_cells(lines: list[bytes], options: Namespace) -> list[bytes]:
    if options.json:
        if not b"".join(lines).translate(None, _NEED_NO_ESCAPE):
            return (b'{"key": "' + b'"\n{"key": "'.join(lines) + b'"').split(b"\n")
        start = '{"key": '
        return (start + f"\n{start}".join(map(encode_basestring_ascii, _as_text(lines)))).encode().split(b"\n")
    if is_terminal(sys.stdout):
        return [escaped(key).encode() for key in _as_text(lines)]
    # Only an argument or a quoted cell can hold a line end.
    if (options.given or options.column is not None) and b"\n" in b"".join(lines):
        return [line.replace(b"\n", b"\\n") for line in lines]
    return lines


def _interleaved(starts: list[bytes], ends: Iterable[bytes]) -> bytes:
    cells = [b""] * (2 * len(starts))
    cells[::2] = starts
    cells[1::2] = ends
    return b"".join(cells)


class _Printer:
    """A line is a key, and a label for each replica. The labels are made once for each node."""

    def __init__(self, cluster: Cluster, options: Namespace) -> None:
        require_active(cluster, options.state)
        self._cluster, self._options = cluster, options
        active = cluster.shares()
        self.replicas: int = min(options.replicas or 1, len(active))
        self._punctuation = (b', "nodes": [', b", ", b"]}\n") if options.json else (b"\t", b"\t", b"\n")
        self._labels = {name: (json.dumps(name) if options.json else escaped(name)).encode() for name in active}
        before, _, after = self._punctuation
        self._line_ends = {name: before + label + after for name, label in self._labels.items()}

    def lines(self, keys: Sequence[bytes | int], starts: list[bytes]) -> bytes:
        if self.replicas > 1:
            spread = self._options.spread_zones
            return _replica_lines(self._cluster, keys, self.replicas, spread, starts, self._labels, self._punctuation)
        return _interleaved(starts, map(self._line_ends.__getitem__, self._cluster.lookup_many(keys)))


class _PlanPrinter:
    """A line is a key, its item and its nodes. What follows the key is made once for each item."""

    def __init__(self, plan: Plan, options: Namespace) -> None:
        refuse_flags_of_states(options)
        if plan.replicas is None:
            raise BadInput(f"{label(options.state)} is of version 1, which routes no key: use `dxhash plan --adopt`")
        self._plan, self._options, self.replicas = plan, options, plan.replicas
        self._line_end = cache(self._describe)

    def _describe(self, item: Item) -> bytes:
        if self._options.json:
            roles = self._plan.roles(item)
            writers = [*roles.serving, *roles.joining, *roles.leaving]
            fields = json.dumps({"item": item_text(item), "nodes": self._plan[item], "writers": writers})
            return f", {fields.removeprefix('{')}\n".encode()
        return "".join(f"\t{escaped(cell)}" for cell in [item_text(item), *self._plan[item]]).encode() + b"\n"

    def lines(self, keys: Sequence[bytes | int], starts: list[bytes]) -> bytes:
        try:
            return _interleaved(starts, map(self._line_end, map(self._plan.item_of, keys)))
        except UnknownItemError as error:
            if not self._options.integers and any(isinstance(item, int) for item in self._plan):
                raise BadInput(f"{error}; for integer items, give --integers") from None
            raise


def _print(printer: _Printer | _PlanPrinter, batch: Batch, options: Namespace) -> None:
    # Fewer keys at a time where each has many replicas, to bound the memory.
    size = max(1, (1 << 16) // printer.replicas)
    for start in range(0, len(batch.keys), size):
        write(printer.lines(batch.keys[start : start + size], _key_cells(batch.lines[start : start + size], options)))


def route(options: Namespace) -> None:
    router = load_either(options.state)
    printer = _PlanPrinter(router, options) if isinstance(router, Plan) else _Printer(router, options)
    tabs_matter = not (options.json or is_terminal(sys.stdout))
    if options.given:
        _print(printer, given_keys(options.given, options.integers, tabs_matter), options)
        return
    if is_terminal(sys.stdin):
        tell(f"type keys, one a line; Ctrl-{'Z' if sys.platform == 'win32' else 'D'} ends")
    with Progress(wanted=not is_terminal(sys.stdout)) as progress:
        for batch in read_keys("-", options, progress, tabs_matter):
            _print(printer, batch, options)
