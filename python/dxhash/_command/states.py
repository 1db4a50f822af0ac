"""Reads a cluster from a JSON state, or nodes from a list."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import Cluster, DxHashError
from .text import BadInput, label, open_input, read_text

# Files that were joined have marks in the middle, and text from a web page has zero-width spaces.
_STRAY = re.compile(r"^[\s\ufeff\u200b]+|(?<![\s\ufeff\u200b])[\s\ufeff\u200b]+$")
_COMMENT = re.compile(r"(?:^|[\s\ufeff\u200b])#.*")
_JSON_OBJECT = re.compile(r"[\s\ufeff]*\{")
# "[::1]:80" is a name.
_JSON_LIST = re.compile(r'\s*\[\s*["{\]]')


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Names the file in the library's errors."""
    try:
        yield
    except (DxHashError, TypeError) as error:
        raise BadInput(f"{label(path)}: {error}") from None


def is_state(text: str, path: str) -> bool:
    """A damaged state must not pass for a list of names."""
    return bool(_JSON_OBJECT.match(text)) or (path.lower().endswith(".json") and not _JSON_LIST.match(text))


def _names(text: str, path: str) -> list[str]:
    lines: dict[str, int] = {}
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        name, place = _STRAY.sub("", _COMMENT.sub("", line)), f"{label(path)}, line {number}"
        if "\0" in name:
            raise BadInput(f"{place}: this is binary data, not a JSON state or a list of names")
        if name.startswith(("{", "}", '"')):
            raise BadInput(f"{place}: a list holds bare names, and a JSON state starts with {{; found {name[:80]}")
        if name in lines:
            raise BadInput(f"{place}: {name} is on line {lines[name]} too")
        if name:
            lines[name] = number
    return list(lines)


def read_weight(text: str) -> float:
    try:
        weight = float(text)
    except ValueError:
        raise ValueError(f"a weight is a number such as 2 or 0.5, not {text!r}") from None
    # 1e-400 would drain the node.
    if weight == 0 and re.match(r"[^eE]*[1-9]", text):
        raise ValueError(f"the weight {text} is too small")
    return weight


def _record(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(fields)
    if len(record) < len(fields):
        raise ValueError(f"a field is repeated in the record of {record.get('name')}")
    return record


def _nodes(text: str, path: str) -> list[Any]:
    nodes: list[Any]
    if _JSON_LIST.match(text):
        try:
            nodes = json.loads(text, object_pairs_hook=_record, parse_float=read_weight)
        except (ValueError, RecursionError) as error:
            raise BadInput(f"{label(path)}: bad JSON: {error}") from None
    else:
        nodes = _names(text, path)
    # More often a failure of whatever wrote it than a wish to have no nodes.
    if not nodes:
        raise BadInput(f"{label(path)}: it lists no nodes")
    return nodes


def _read(path: str) -> str:
    with open_input(path) as stream:
        return read_text(stream, path)


def load_nodes(path: str) -> list[Any]:
    """Names, or names and records, as `Cluster` and `sync` take them."""
    text = _read(path)
    if is_state(text, path):
        raise BadInput(f"{label(path)}: expected names, one a line, or a JSON list of names and records")
    return _nodes(text, path)


def load_cluster(path: str) -> Cluster:
    text = _read(path)
    with blaming(path):
        return Cluster.from_json(text) if is_state(text, path) else Cluster(_nodes(text, path))


def require_active(cluster: Cluster, path: str) -> None:
    if not cluster.shares():
        raise BadInput(f"{label(path)}: no node is active, so keys have nowhere to go")
