"""Reads a cluster from a JSON state, or nodes from a list."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import Cluster, DxHashError
from .node_lists import JSON_LIST, parse_nodes
from .text import BadInput, label, read_input

_JSON_OBJECT = re.compile(r"[\s\ufeff]*\{")
_PLAN = re.compile(r'[\s\ufeff]*\{\s*"version": *\d+,\s*"items"')


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Names the file in the library's errors."""
    try:
        yield
    except (DxHashError, TypeError) as error:
        raise BadInput(f"{label(path)}: {error}") from None


def is_state(text: str, path: str) -> bool:
    """A damaged state must not pass for a list of names."""
    return bool(_JSON_OBJECT.match(text)) or (path.lower().endswith(".json") and not JSON_LIST.match(text))


def load_nodes(path: str) -> list[Any]:
    """Names, or names and records, as `Cluster` and `sync` take them."""
    text = read_input(path)
    if is_state(text, path):
        start = text.lstrip()
        line, found = text.count("\n", 0, len(text) - len(start)) + 1, start[:80].partition("\n")[0] or "nothing"
        expected = "names, one a line, a table, or a JSON list of names and records"
        raise BadInput(f"{label(path)}, line {line}: expected {expected}; found {found}")
    return parse_nodes(text, path)


def load_cluster(path: str) -> Cluster:
    text = read_input(path)
    if _PLAN.match(text):
        raise BadInput(f"{label(path)}: it is a plan, and not a state; only assign --previous reads a plan")
    with blaming(path):
        return Cluster.from_json(text) if is_state(text, path) else Cluster(parse_nodes(text, path))


def require_active(cluster: Cluster, path: str) -> None:
    if not cluster.shares():
        raise BadInput(f"{label(path)}: no node is active, so keys have nowhere to go")
