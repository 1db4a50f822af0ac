"""`dxhash show`"""

import math
import shutil
import sys
from argparse import Namespace
from collections import Counter

from .. import Cluster, Plan
from .cluster_reports import Report, fingerprint, nodes_of, options_of, shown
from .copy_counts import HeldCopies, counted_on, described, stand_ins
from .frequent import FrequentKeys
from .inputs.keys import keys_to_count
from .inputs.states import load_either, require_active
from .output import counted, escaped, percent, table, width, write_json, write_lines
from .plan_reports import show_plan
from .progress import Progress


def _hot_key(cluster: Cluster, frequent: FrequentKeys, name: str, load: int, expected: float) -> Report | None:
    """The key whose repeats are half or more of a node's excess, if chance cannot explain that excess."""
    excess = load - expected
    if excess <= 2 * math.sqrt(expected):
        return None
    for key, count in frequent.counts.most_common():
        if count - 1 < excess / 2:
            break
        if cluster.lookup(key) == name:
            text = key.decode(errors="surrogateescape") if isinstance(key, bytes) else str(key)
            return {"key": text, "count": count, "exact": frequent.error == 0}
    return None


def _measure(cluster: Cluster, options: Namespace, copies: HeldCopies | None) -> tuple[Counter[str], Report]:
    require_active(cluster, options.state)
    loads: Counter[str] = Counter()
    frequent = FrequentKeys()
    with Progress() as progress:
        for batch in keys_to_count(options, progress):
            loads.update(cluster.lookup_many(batch.keys))
            frequent.update(batch)
            if copies:
                copies.update(batch.keys)
    total, shares = loads.total(), cluster.shares()
    name = max(sorted(loads), key=lambda name: loads[name] / shares[name])
    expected = total * shares[name]
    hot_key = _hot_key(cluster, frequent, name, loads[name], expected)
    return loads, {"keys": total, "busiest": {"name": name, "ratio": loads[name] / expected, "hot_key": hot_key}}


def _heading(report: Report) -> str:
    nodes = report["nodes"]
    inactive = sum(node["down"] or node["weight"] == 0 for node in nodes)
    parts = [
        counted(len(nodes), "node") + (f" ({len(nodes) - inactive:,} active)" if inactive else ""),
        f"placement {report['placement']}",
        report["partitions"] and counted(report["partitions"], "partition"),
        report["seed"] != "0" and f"seed {report['seed']}",
        report["hash_tags"] and "hash tags",
    ]
    return ", ".join(filter(None, parts))


def _node_lines(report: Report) -> list[str]:
    nodes, total = report["nodes"], report.get("keys")
    fields = [field for field in ("zone", "address") if any(node[field] for node in nodes)]
    copies = report.get("copies")
    rows = [
        [
            "node",
            *fields,
            "weight",
            "share",
            *(["keys", "load"] if total else []),
            *(["copies", "holds"] if copies else []),
        ]
    ]
    for node in nodes:
        texts = [escaped(node[field] or "") for field in ["name", *fields]]
        load = [f"{node['keys']:,}", percent(node["keys"] / total)] if total else []
        held = [percent(node["copy_share"]), percent(node["copies"] / copies["total"])] if copies else []
        rows.append([*texts, shown(node["weight"]), percent(node["share"]), *load, *held])
    header, *lines = table(rows, "<" * (1 + len(fields)) + ">>>>>>")

    sizes = [node["copies" if copies else "keys" if total else "share"] for node in nodes]
    scale = max(10, min(40, shutil.get_terminal_size().columns - width(header) - 3)) / (max(sizes) or 1)
    block = "█" if sys.stdout and sys.stdout.encoding.lower() == "utf-8" else "#"
    bars = [
        "down" if node["down"] else "drained" if node["weight"] == 0 else block * round(size * scale)
        for node, size in zip(nodes, sizes, strict=True)
    ]
    return [header, *(f"{line}  {bar}".rstrip() for line, bar in zip(lines, bars, strict=True))]


def _busiest_lines(report: Report) -> list[str]:
    busiest, total = report["busiest"], report["keys"]
    name, ratio = escaped(busiest["name"]), busiest["ratio"]
    lines = [f"{counted(total, 'key')}; the busiest node, {name}, has {ratio:.2f} times its expected share"]
    if hot := busiest["hot_key"]:
        times = f"{'' if hot['exact'] else 'at least '}{hot['count']:,} times"
        lines.append(f"one hot key is the cause: '{escaped(hot['key'])}', {times} ({percent(hot['count'] / total)})")
    return lines


def _copy_lines(copies: Report) -> list[str]:
    return [
        f"{described(copies)}, counted on {counted_on(copies['total'], copies['basis'])}",
        "share is of first copies, copies of all copies, and holds of the keys",
    ]


def show(options: Namespace) -> None:
    cluster = load_either(options.state)
    if isinstance(cluster, Plan):
        show_plan(cluster, options)
        return
    shares = cluster.shares()
    nodes: list[Report] = [node | {"share": shares.get(name, 0.0)} for name, node in nodes_of(cluster).items()]
    report: Report = options_of(cluster) | {"fingerprint": fingerprint(cluster), "nodes": nodes}
    basis = "keys" if options.keys is not None else "partitions" if cluster.partitions else "sample"
    copies = HeldCopies(options, basis, cluster) if options.replicas and shares else None
    if options.keys is not None:
        loads, summary = _measure(cluster, options, copies)
        report |= summary
        for node in nodes:
            node["keys"] = loads[node["name"]]
    elif copies:
        with Progress() as progress:
            for keys in stand_ins(cluster.partitions, progress):
                copies.update(keys)
    if copies:
        report["copies"], all_copies = copies.report(), copies.held.total()
        for node in nodes:
            node |= {"copies": copies.held[node["name"]], "copy_share": copies.held[node["name"]] / all_copies}
    elif options.replicas:
        report["copies"] = None
    if options.json:
        write_json(report)
        return
    lines = [_heading(report), f"fingerprint {report['fingerprint']}"]
    if nodes:
        lines += ["", *_node_lines(report)]
    if copies:
        lines += ["", *_copy_lines(report["copies"])]
    if "busiest" in report:
        lines += ["", *_busiest_lines(report)]
    write_lines(lines)
