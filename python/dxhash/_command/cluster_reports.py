"""What a cluster holds and how two differ, as data for --json and as lines for people."""

from dataclasses import asdict
from typing import Any

from .. import Cluster, Node, Plan
from .output import escaped, number

Report = dict[str, Any]
_PLAIN_NODE = asdict(Node(name="", weight=1.0, zone=None, address=None, down=False))


def fingerprint(router: Cluster | Plan) -> str:
    return f"{router.fingerprint():016x}"


def options_of(cluster: Cluster) -> Report:
    # The seed is text, as in the state, since many tools round numbers above 2^53.
    return {
        "placement": cluster.placement,
        "partitions": cluster.partitions,
        "seed": str(cluster.seed),
        "hash_tags": cluster.hash_tags,
    }


def nodes_of(cluster: Cluster) -> dict[str, Report]:
    return {name: dict(vars(cluster.node(name))) for name in cluster}


def _differences(old: Report, new: Report) -> Report:
    return {field: {"old": old[field], "new": new[field]} for field in old if old[field] != new[field]}


def compare(old: Cluster, new: Cluster) -> Report:
    before, after = nodes_of(old), nodes_of(new)
    return {
        "options": _differences(options_of(old), options_of(new)),
        "added": [node for name, node in after.items() if name not in before],
        "removed": [node for name, node in before.items() if name not in after],
        "changed": [
            {"name": name, **_differences(node, after[name])}
            for name, node in before.items()
            if node != after.get(name, node)
        ],
    }


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value)
    return "none" if value is None else escaped(str(value))


def _difference(field: str, values: Report) -> str:
    if field == "down":
        return "marked down" if values["new"] else "marked up"
    return f"{field.replace('_', ' ')} {shown(values['old'])} -> {shown(values['new'])}"


def _node(node: Report) -> str:
    unusual = {field: value for field, value in node.items() if field != "name" and value != _PLAIN_NODE[field]}
    details = ", ".join("down" if field == "down" else f"{field} {shown(value)}" for field, value in unusual.items())
    return escaped(node["name"]) + (f" ({details})" if details else "")


def describe(changes: Report) -> list[str]:
    lines = [_difference(field, values) for field, values in changes["options"].items()]
    lines += [f"+ {_node(node)}" for node in changes["added"]]
    lines += [f"- {_node(node)}" for node in changes["removed"]]
    for node in changes["changed"]:
        fields = ", ".join(_difference(field, values) for field, values in node.items() if field != "name")
        lines.append(f"~ {escaped(node['name'])}: {fields}")
    return lines
