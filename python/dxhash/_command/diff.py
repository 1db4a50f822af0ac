"""`dxhash diff`"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from operator import ne

from .. import Cluster
from .changes import Report, compare, describe, fingerprint
from .keys import read_keys
from .output import counted, escaped, percent, table, write_json, write_lines
from .progress import Progress
from .states import load_cluster, require_active
from .text import BadInput, label

_SAMPLE_KEYS = 1_000_000
_SAMPLE_BATCH = 10_000
_FLOWS_SHOWN = 20

_Owners = Iterator[tuple[Sequence[str], Sequence[str]]]


def _sample(progress: Progress) -> Iterator[range]:
    for start in range(0, _SAMPLE_KEYS, _SAMPLE_BATCH):
        yield range(start, start + _SAMPLE_BATCH)
        progress.update(start, start / _SAMPLE_KEYS)


def _owners(old: Cluster, new: Cluster, options: Namespace, progress: Progress) -> tuple[str, _Owners]:
    """What is counted, and its old and new nodes in batches."""
    batches: Iterator[Sequence[bytes | int]]
    if options.keys is not None:
        basis, batches = "keys", (batch.keys for batch in read_keys(options.keys, options.integers, progress))
    elif old.partitions and (old.partitions, old.seed) == (new.partitions, new.seed):
        return "partitions", iter([(old.partition_owners(), new.partition_owners())])
    else:
        basis, batches = "sample", _sample(progress)
    return basis, ((old.lookup_many(keys), new.lookup_many(keys)) for keys in batches)


def _moves(old: Cluster, new: Cluster, options: Namespace) -> Report:
    require_active(old, options.old)
    require_active(new, options.new)
    flows: Counter[tuple[str, str]] = Counter()
    total = 0
    with Progress() as progress:
        basis, owners = _owners(old, new, options, progress)
        for sources, targets in owners:
            flows.update(compress(zip(sources, targets, strict=True), map(ne, sources, targets)))
            total += len(sources)
    if total == 0:
        raise BadInput(f"{label(options.keys)}: it lists no keys")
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
    counted_on = counted(total, {"keys": "key", "partitions": "partition", "sample": "sample key"}[moves["basis"]])
    lines = [
        f"{percent(moves['share'])} of the keys move ({moves['moved']:,} of {counted_on});"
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


def diff(options: Namespace) -> None:
    old, new = load_cluster(options.old), load_cluster(options.new)
    changes = compare(old, new)
    can_route = bool(old.shares() and new.shares())
    moves = _moves(old, new, options) if can_route or options.keys is not None else None
    if options.json:
        write_json(changes | {"fingerprint": {"old": fingerprint(old), "new": fingerprint(new)}, "moves": moves})
        return
    lines = describe(changes) or ["nothing changed" if old == new else "the same nodes hold other slots"]
    lines += [f"fingerprint {fingerprint(old)} -> {fingerprint(new)}", ""]
    if moves is None:
        lines.append(f"no node of {escaped(label(options.new if old.shares() else options.old))} is active")
    else:
        lines += _move_lines(moves)
    if "hash_tags" in changes["options"] and options.keys is None:
        lines.append("keys with a {tag} move too; count them with --keys")
    write_lines(lines)
