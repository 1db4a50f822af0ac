"""Reads a cluster from a JSON state, nodes from a list, or a plan."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ... import Cluster, DxHashError, Plan
from .node_lists import JSON_LIST, parse_nodes
from .text import BadInput, label, read_input

_JSON_OBJECT = re.compile(r"[\s\ufeff]*\{")
# Within a string these quotes would be escaped, so this is a field, and no state has it.
_PLAN_FIELD = re.compile(r'"(?:items|shards)"\s*:')


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Names the file in the library's errors."""
    try:
        yield
    except (DxHashError, TypeError) as error:
        raise BadInput(f"{label(path)}: {error}") from None


def is_json_object(text: str) -> bool:
    return bool(_JSON_OBJECT.match(text))


def is_state(text: str, path: str) -> bool:
    """A damaged state must not pass for a list of names."""
    return is_json_object(text) or (path.lower().endswith(".json") and not JSON_LIST.match(text))


def load_nodes(path: str) -> list[Any]:
    """Names, or names and records, as `Cluster` and `sync` take them."""
    text = read_input(path)
    if is_state(text, path):
        start = text.lstrip()
        line, found = text.count("\n", 0, len(text) - len(start)) + 1, start[:80].partition("\n")[0] or "nothing"
        expected = "names, one a line, a table, or a JSON list of names and records"
        raise BadInput(f"{label(path)}, line {line}: expected {expected}; found {found}")
    return parse_nodes(text, path)


def _is_plan(text: str) -> bool:
    return is_json_object(text) and bool(_PLAN_FIELD.search(text))


def refuse_plan(text: str, path: str) -> None:
    if _is_plan(text):
        raise BadInput(f"{label(path)}: it is a plan, and not a state")


def _cluster(text: str, path: str) -> Cluster:
    refuse_plan(text, path)
    with blaming(path):
        return Cluster.from_json(text) if is_state(text, path) else Cluster(parse_nodes(text, path))


def parse_plan(text: str, path: str) -> Plan:
    if not text.strip():
        raise BadInput(f"{label(path)}: it is empty; note that > empties a file before the command reads it")
    if not is_json_object(text):
        raise BadInput(f"{label(path)}: it is not a plan, which is the JSON that `dxhash plan` prints")
    with blaming(path):
        return Plan.from_json(text)


def load_cluster(path: str) -> Cluster:
    return _cluster(read_input(path), path)


def load_plan(path: str) -> Plan:
    return parse_plan(read_input(path), path)


def load_either(path: str) -> Cluster | Plan:
    text = read_input(path)
    return parse_plan(text, path) if _is_plan(text) else _cluster(text, path)


def require_active(cluster: Cluster, path: str) -> None:
    if not cluster.shares():
        raise BadInput(f"{label(path)}: no node is active, so keys have nowhere to go")
