"""`dxhash diff`"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from operator import ne

from .. import Cluster, Plan
from .cluster_reports import Report, compare, describe, fingerprint
from .copy_counts import MovedCopies, counted_on, described, stand_ins
from .inputs.keys import keys_to_count
from .inputs.states import load_either, require_active
from .inputs.text import BadInput, label
from .output import counted, escaped, percent, table, write_json, write_lines
from .plan_reports import diff_plans
from .progress import Progress

_FLOWS_SHOWN = 20


def _count(old: Cluster, new: Cluster, options: Namespace) -> tuple[Report, Report | None]:
    """The moves of first copies and, with -n, those of all copies. Keys can be read only once."""
    require_active(old, options.old)
    require_active(new, options.new)
    partitions = old.partitions if (old.partitions, old.seed) == (new.partitions, new.seed) else None
    basis = "keys" if options.keys is not None else "partitions" if partitions else "sample"
    copies = MovedCopies(options, basis, old, new) if options.replicas else None
    flows: Counter[tuple[str, str]] = Counter()
    total = 0

    def count_flows(sources: Sequence[str], targets: Sequence[str]) -> None:
        flows.update(compress(zip(sources, targets, strict=True), map(ne, sources, targets)))

    if basis == "partitions":
        count_flows(old.partition_owners(), new.partition_owners())
    with Progress() as progress:
        batches: Iterator[Sequence[bytes | int]] = stand_ins(partitions, progress)
        if basis == "keys":
            batches = (batch.keys for batch in keys_to_count(options, progress))
        for keys in batches:
            total += len(keys)
            if basis != "partitions":
                count_flows(old.lookup_many(keys), new.lookup_many(keys))
            if copies:
                copies.update(keys)
    return _moves(old, new, basis, total, flows), copies.report() if copies else None


def _moves(old: Cluster, new: Cluster, basis: str, total: int, flows: Counter[tuple[str, str]]) -> Report:
    # No mapping can reach the new shares by moving less than the nodes gain.
    before = old.shares()
    ideal = sum(max(0.0, share - before.get(name, 0.0)) for name, share in new.shares().items())
    largest_first = sorted(flows.items(), key=lambda flow: (-flow[1], flow[0]))
    return {
        "basis": basis,
        "total": total,
        "moved": flows.total(),
        "share": flows.total() / total,
        "ideal": round(ideal, 12),
        "flows": [{"from": source, "to": target, "count": count} for (source, target), count in largest_first],
    }


def _move_lines(moves: Report) -> list[str]:
    total, flows = moves["total"], moves["flows"]
    lines = [
        f"{percent(moves['share'])} of the keys move ({moves['moved']:,} of {counted_on(total, moves['basis'])});"
        f" the ideal is {percent(moves['ideal'])}"
    ]
    rows = [
        [escaped(flow["from"]), "->", escaped(flow["to"]), percent(flow["count"] / total)]
        for flow in flows[:_FLOWS_SHOWN]
    ]
    lines += [f"  {line}" for line in table(rows, "<<<>")]
    if rest := flows[_FLOWS_SHOWN:]:
        share = percent(sum(flow["count"] for flow in rest) / total)
        lines.append(f"  and {share} between {counted(len(rest), 'more pair')}, which --json lists")
    return lines


def _copy_lines(copies: Report | None) -> list[str]:
    if copies is None:
        return ["this counts first copies only; -n counts replicas too"]
    total, affected = copies["total"], copies["affected"]
    lines = [
        "",
        f"with {described(copies)}, {percent(affected / total)} of the keys need a new copy"
        f" ({affected:,} of {counted_on(total, copies['basis'])})",
        f"copies to make: {copies['make']:,} of {copies['after']:,}; to drop: {copies['drop']:,}",
    ]
    rows = [[escaped(node["name"]), f"{node['make']:,}", f"{node['drop']:,}"] for node in copies["nodes"]]
    return lines + [f"  {line}" for line in table([["node", "make", "drop"], *rows], "<>>") if rows]


def diff(options: Namespace) -> None:
    old, new = load_either(options.old), load_either(options.new)
    if isinstance(old, Plan) and isinstance(new, Plan):
        diff_plans(old, new, options)
    elif isinstance(old, Cluster) and isinstance(new, Cluster):
        _diff_states(old, new, options)
    else:
        plan, state = (options.old, options.new) if isinstance(old, Plan) else (options.new, options.old)
        raise BadInput(f"{label(plan)} is a plan, and {label(state)} is not: compare two plans or two states")


def _diff_states(old: Cluster, new: Cluster, options: Namespace) -> None:
    changes = compare(old, new)
    can_route = bool(old.shares() and new.shares())
    moves, copies = _count(old, new, options) if can_route or options.keys is not None else (None, None)
    if options.json:
        fingerprints = {"old": fingerprint(old), "new": fingerprint(new)}
        write_json(
            changes | {"fingerprint": fingerprints, "moves": moves} | ({"copies": copies} if options.replicas else {})
        )
        return
    lines = describe(changes) or ["nothing changed" if old == new else "the same nodes hold other slots"]
    lines += [f"fingerprint {fingerprint(old)} -> {fingerprint(new)}", ""]
    if moves is None:
        lines.append(f"no node of {escaped(label(options.new if old.shares() else options.old))} is active")
    else:
        lines += _move_lines(moves) + _copy_lines(copies)
    if "hash_tags" in changes["options"] and options.keys is None:
        lines.append("keys with a {tag} move too; count them with --keys")
    write_lines(lines)
