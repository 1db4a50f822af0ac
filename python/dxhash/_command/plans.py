"""The plan file of docs/formats.md."""

import json
import re
from typing import Any

from .text import BadInput, label, read_input, unique_fields

# Text that is not UTF-8 stays bytes.
Item = int | str | bytes
Plan = dict[Item, list[str]]
_VERSION = 1


def text_item(data: bytes) -> Item:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data


def _entry(item: Item, nodes: list[str]) -> str:
    # An integer is written as a string, since many tools round numbers above 2^53.
    text = item.decode(errors="surrogateescape") if isinstance(item, bytes) else str(item)
    return json.dumps({"integer" if isinstance(item, int) else "text": text, "nodes": nodes})


def plan_text(plan: Plan) -> str:
    entries = ",\n".join(f"    {_entry(item, nodes)}" for item, nodes in plan.items())
    return f'{{\n  "version": {_VERSION},\n  "items": [\n{entries}\n  ]\n}}\n'


def _item(entry: Any) -> Item:
    match entry:
        case {"text": str(text), "nodes": _} if len(entry) == 2:
            return text_item(text.encode(errors="surrogateescape"))
        case {"integer": str() | int() as digits, "nodes": _} if len(entry) == 2:
            if re.fullmatch(r"-?[0-9]{1,20}", str(digits)) and -(2**63) <= int(digits) < 2**64:
                return int(digits)
            raise ValueError(f"{digits} is not an integer from -2^63 to 2^64 - 1")
    raise ValueError('it must have "nodes" and either "integer" or "text", which is a string, and no other field')


def _nodes(nodes: Any) -> list[str]:
    if not isinstance(nodes, list) or not all(isinstance(name, str) for name in nodes):
        raise ValueError('"nodes" must be a list of names')
    if len(set(nodes)) < len(nodes):
        raise ValueError('"nodes" has a name twice')
    return nodes


def _entries(document: Any) -> list[Any]:
    match document:
        case {"version": int(version)} if version > _VERSION and "nodes" not in document:
            raise ValueError(f"it has version {version}, and this release reads {_VERSION}; upgrade dxhash")
        case {"version": version, "items": list(entries)} if len(document) == 2 and repr(version) == str(_VERSION):
            return entries
    raise ValueError('a plan is what assign prints: an object with "version" 1 and "items", and no other field')


def load_plan(path: str) -> Plan:
    text = read_input(path)
    if not text.strip():
        raise BadInput(f"{label(path)}: it is empty; note that > empties a file before the command reads it")
    try:
        entries = _entries(json.loads(text, object_pairs_hook=unique_fields))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{label(path)}: cannot load the plan: {error}") from None
    plan: Plan = {}
    for number, entry in enumerate(entries, 1):
        try:
            if (item := _item(entry)) in plan:
                raise ValueError(f"{item!r} is in the plan twice")
            plan[item] = _nodes(entry["nodes"])
        except ValueError as error:
            raise BadInput(f"{label(path)}, item {number}: {error}") from None
    return plan
