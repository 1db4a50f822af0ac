"""`dxhash show` and `dxhash diff`, of plans."""

import sys
from argparse import Namespace
from collections import defaultdict
from dataclasses import asdict

from .. import Plan
from .cluster_reports import Report, fingerprint
from .inputs.plan_items import Item, item_text
from .inputs.text import BadInput
from .output import counted, escaped, is_terminal, percent, table, write_json, write_lines

_ITEMS_SHOWN = 20
_FLAGS_OF_STATES = {"keys": "--keys", "replicas": "-n", "spread_zones": "--spread-zones"}


def refuse_flags_of_states(options: Namespace) -> None:
    for name, flag in _FLAGS_OF_STATES.items():
        if getattr(options, name, None):
            raise BadInput(f"{flag} is for a state, and not for a plan, which has its own rows")


def item_field(item: Item) -> Report:
    """As the plan file has it."""
    return {"integer" if isinstance(item, int) else "text": item_text(item)}


def _fingerprint(plan: Plan) -> str | None:
    return None if plan.seed is None else fingerprint(plan)


def _amount(size: float) -> str:
    return f"{size:,.0f}" if 1e6 <= size < 1e15 else f"{size:,.6g}"


def _report(plan: Plan) -> Report:
    sizes = plan.sizes or {}
    nodes: dict[str, Report] = defaultdict(lambda: {"copies": 0, "leads": 0, "load": 0.0})
    changing = []
    for item in plan:
        roles = plan.roles(item)
        for place, name in enumerate(roles.serving):
            nodes[name]["copies"] += 1
            nodes[name]["leads"] += place == 0
            nodes[name]["load"] += sizes.get(item, 1.0)
        if roles.joining or roles.leaving or roles.stale:
            changing.append(item_field(item) | asdict(roles))
    rules = {rule: getattr(plan, rule) for rule in ("shards", "replicas", "spread_zones", "hash_tags", "tolerance")}
    return rules | {
        "seed": None if plan.seed is None else str(plan.seed),
        "fingerprint": _fingerprint(plan),
        "items": len(plan),
        "sized": bool(sizes),
        "pins": [item_field(item) | {"nodes": names} for item, names in plan.pins.items()],
        "nodes": [{"name": name} | nodes[name] for name in sorted(nodes)],
        "changing": changing,
    }


def _heading(report: Report) -> list[str]:
    size = counted(report["items"], "shard" if report["shards"] else "item")
    if report["seed"] is None:
        return [f"a plan of {size}, from a file of version 1, which has no rules"]
    parts = [
        f"a plan of {size}",
        counted(report["replicas"], "replica") + (" spread over zones" if report["spread_zones"] else ""),
        report["sized"] and "sizes",
        report["pins"] and counted(len(report["pins"]), "pin"),
        report["seed"] != "0" and f"seed {report['seed']}",
        report["hash_tags"] and "hash tags",
    ]
    return [", ".join(filter(None, parts)), f"fingerprint {report['fingerprint']}"]


def _listing(entries: list[tuple[str, str]]) -> list[str]:
    """A line for each item and what is said of it. Only a terminal gets it cut short."""
    if not is_terminal(sys.stdout):
        return [escaped(f"  {item}: {said}") for item, said in entries]
    lines = [escaped(f"  {item:.80}: {said}") for item, said in entries[:_ITEMS_SHOWN]]
    if len(entries) > _ITEMS_SHOWN:
        lines.append(f"  and {len(entries) - _ITEMS_SHOWN:,} more, which a pipe or --json gets")
    return lines


def _changing_lines(changing: list[Report]) -> list[str]:
    entries = []
    for entry in changing:
        roles = [
            f"{role} {', '.join(entry[role])}" for role in ("serving", "joining", "leaving", "stale") if entry[role]
        ]
        item = entry["integer"] if "integer" in entry else entry["text"]
        entries.append((item, "; ".join(roles)))
    return ["", f"{counted(len(changing), 'item')} changing", *_listing(entries)]


def show_plan(plan: Plan, options: Namespace) -> None:
    refuse_flags_of_states(options)
    report = _report(plan)
    if options.json:
        write_json(report)
        return
    total = sum(node["load"] for node in report["nodes"]) or 1
    rows = [["node", "copies", "leads", "load", "share"]]
    for node in report["nodes"]:
        counts = [f"{node['copies']:,}", f"{node['leads']:,}"]
        rows.append([escaped(node["name"]), *counts, _amount(node["load"]), percent(node["load"] / total)])
    pins = [(item_text(item), ", ".join(names)) for item, names in plan.pins.items()]
    changing = _changing_lines(report["changing"]) if report["changing"] else []
    write_lines(
        [*_heading(report), "", *table(rows, "<>>>>"), *(["", "pinned", *_listing(pins)] if pins else []), *changing]
    )


def diff_plans(old: Plan, new: Plan, options: Namespace) -> None:
    refuse_flags_of_states(options)
    moves, sizes = old.moves(new), new.sizes or {}
    nodes: dict[str, Report] = defaultdict(lambda: {"make": 0, "drop": 0})
    for _, added, dropped, _ in moves:
        for name, task in [(name, "make") for name in added] + [(name, "drop") for name in dropped]:
            nodes[name][task] += 1
    make, drop = (sum(node[task] for node in nodes.values()) for task in ("make", "drop"))
    leaders = sum(leader is not None for *_, leader in moves)
    if options.json:
        write_json(
            {
                "fingerprint": {"old": _fingerprint(old), "new": _fingerprint(new)},
                "make": make,
                "drop": drop,
                "leaders": leaders,
                "nodes": [{"name": name} | nodes[name] for name in sorted(nodes)],
                "items": [item_field(item) | {"added": a, "dropped": d, "leader": new} for item, a, d, new in moves],
            }
        )
        return
    lines = [
        f"copies to make: {make:,} of {sum(map(len, new.values())):,}; to drop: {drop:,}; new leaders: {leaders:,}"
    ]
    if total := sum(size * len(new[item]) for item, size in sizes.items()):
        copied = sum(sizes[item] * len(added) for item, added, *_ in moves if added)
        lines.append(f"size to copy: {_amount(copied)} of {_amount(total)} ({percent(copied / total)})")
    rows = [[escaped(name), f"{nodes[name]['make']:,}", f"{nodes[name]['drop']:,}"] for name in sorted(nodes)]
    lines += [f"  {line}" for line in table([["node", "make", "drop"], *rows], "<>>") if rows]
    if moved := [
        (item_text(item), f"{', '.join(dropped) or 'none'} -> {', '.join(added) or 'none'}")
        for item, added, dropped, _ in moves
        if added or dropped
    ]:
        lines += ["items that move", *_listing(moved)]
    if old.seed is not None:
        lines.append(f"fingerprint {fingerprint(old)} -> {fingerprint(new)}")
    write_lines(lines)
