"""The few rows of a run that the README and docs/benchmarks.md show."""

import statistics
from collections import defaultdict

from figures import Experiments
from tables import Row, markdown, number, pivot

# A label, and the table, the case and the start of the peer's name. Of several peers, the fastest counts.
Choice = tuple[str, str, str, str]

RING = "pingora-ketama"
NAMES = "100 nodes, names"
KERNELS = {"avx512": "AVX-512", "avx2": "AVX2", "sse4.2": "four lanes (SSE4.2)"}
BURST_OF_32 = "32 integers, under a twentieth out"
SIZES = [10, 100, 1000]
# For the README: each row, and what its peer is to a reader who does not know it by name.
HEADLINE: list[tuple[Choice, str]] = [
    (
        ("Python: a text key on 100 named nodes", "python", f"Cluster.lookup(str), {NAMES}", "fastring"),
        "a ring (fastring)",
    ),
    (
        ("Node: a text key on 100 named nodes", "node", f"Cluster.lookup(string), {NAMES}", "consistent-hash"),
        "a ring (consistent-hash)",
    ),
    (("Rust: a text key on 100 named nodes", "clusters", "100 nodes|names", RING), "a ring (pingora-ketama)"),
    (
        ("Rust: a text key on 1,000 named nodes, with partitions", "clusters", "1000 nodes|advised partitions", RING),
        "a ring (pingora-ketama)",
    ),
    (("Rust: an integer key on 700 numbered nodes, one failed", "failures", "one out|700", "Maglev"), "Maglev's table"),
    (
        ("C: a burst of 32 integer keys, with few nodes failed", "bursts", f"{{kernel}}: {BURST_OF_32}|mean", "Maglev"),
        "Maglev's table",
    ),
]
CHOICES: dict[str, list[Choice]] = {
    "c": [
        (f"`{variant}`, {call}, {percent}% active", "c", f"{{kernel}}: {variant}, {call}|{percent}% active", "")
        for variant, call, percent in [
            ("nested", "single", 100),
            ("nested", "single", 50),
            ("crc32c", "single", 100),
            ("nested", "batch", 100),
            ("nested", "batch", 10),
        ]
    ],
    "python": [
        ("`lookup`, integer, 1,000 IDs", "python", "DxHash.lookup(int), 1,000 nodes", ""),
        ("`lookup`, 100 names", "python", f"Cluster.lookup(str), {NAMES}", "fastring"),
        ("`lookup_many`, 100 names", "python", f"Cluster.lookup_many(list), {NAMES}", ""),
        ("3 replicas, 100 names", "python", "Cluster.replicas(str, 3), 100 nodes", ""),
        ("`acquire` and `release`", "python", "Balancer.acquire and release, 100 nodes, 400 in flight", ""),
        ("`lookup_column`, pandas `str`, 100 IDs", "python", "DxHash.lookup_column(pandas str), 100 nodes", ""),
        ("`lookup_column`, Polars, 100 IDs", "python", "DxHash.lookup_column(Polars), 100 nodes", ""),
    ],
    "node": [
        ("`lookup`, 100 names", "node", f"Cluster.lookup(string), {NAMES}", "consistent-hash"),
        ("the same", "node", f"Cluster.lookup(string), {NAMES}", "hashring"),
        ("the same, on WebAssembly", "node", f"WebAssembly: Cluster.lookup(string), {NAMES}", ""),
        ("`lookupMany`, 100 names", "node", f"Cluster.lookupMany(array), {NAMES}", ""),
        ("3 replicas, 100 names", "node", f"Cluster.replicas(string, 3), {NAMES}", "consistent-hash"),
        ("`acquire` and `release`", "node", f"Balancer.acquire and release, {NAMES}", ""),
    ],
}


def chosen(rows: list[Row], choices: list[Choice]) -> list[list[str]]:
    def line(label: str, table: str, case: str, peer: str) -> list[str]:
        # Where a table has several kernels, the best comes first.
        best_kernel = next(row.case.split(":")[0] for row in rows if row.table == table)
        wanted = (table, case.replace("{kernel}", best_kernel))
        matches = (row for row in rows if (row.table, row.case) == wanted and row.peer.startswith(peer))
        row = max(matches, key=lambda row: row.theirs)
        return [label, row.peer, f"{row.ratio:.2f}x"]

    return [line(*choice) for choice in choices]


def papers_headline(paper: Experiments) -> list[str]:
    """Its DH-B beside AnchorHash, with half of ten million nodes failed."""
    rate = {series: points[0.5] for series, points in paper["rate_by_ratio_1e7"].items()}
    ratio = rate["dxhash crc32c bytes"] / rate["AnchorHash (plain)"]
    return ["The paper's own case: ten million nodes, half failed", "AnchorHash, the paper's rival", f"{ratio:.2f}x"]


def headline(rows: list[Row], paper: Experiments) -> str:
    lines = []
    for choice, peer in HEADLINE:
        [[lookup, _, ratio]] = chosen(rows, [choice])
        lines.append([lookup, peer, ratio])
    return markdown(["lookup", "in place of", "our speed"], [*lines, papers_headline(paper)])


def cells(rows: list[Row], table: str) -> list[tuple[str, str, Row]]:
    """A case is "line|column"."""
    return [(line, column, row) for row in rows if row.table == table for line, _, column in [row.case.partition("|")]]


def by_kernel(rows: list[Row]) -> str:
    """Where a kernel falls behind the ring lies between two of the sizes that were timed."""
    timed = [(kernel, int(nodes), row.ratio) for kernel, nodes, row in cells(rows, "kernels") if kernel in KERNELS]
    shown = [(KERNELS[kernel], f"{nodes} nodes", f"{ratio:.2f}x") for kernel, nodes, ratio in timed if nodes in SIZES]
    for kernel in dict.fromkeys(kernel for kernel, _, _ in timed):
        ratios = {nodes: ratio for name, nodes, ratio in timed if name == kernel}
        ahead = max((nodes for nodes, ratio in ratios.items() if ratio >= 1), default=0)
        behind = min((nodes for nodes in ratios if nodes > ahead), default="more")
        shown.append((KERNELS[kernel], "falls behind between", f"{ahead} and {behind} nodes"))
    return pivot("`names`, times the ring's rate", shown)


def sweep(rows: list[Row]) -> Experiments:
    """Nanoseconds a key, by the nodes that are out."""
    times: Experiments = defaultdict(lambda: defaultdict(dict))
    for state, nodes, row in cells(rows, "failures"):
        times[state]["dxhash"][int(nodes)], times[state][row.peer][int(nodes)] = 1000 / row.ours, 1000 / row.theirs
    return times


def of_failures(rows: list[Row]) -> str:
    shown = []
    for state, series in sweep(rows).items():
        for peer, times in series.items():
            if not peer.startswith("dxhash"):
                ratios = [time / series["dxhash"][nodes] for nodes, time in times.items()]
                shown.append((peer, state, f"{statistics.geometric_mean(ratios):.2f} ({min(ratios):.2f})"))
    return pivot("times the peer's rate", shown)


def of_bursts(rows: list[Row]) -> str:
    """Each case has two rows: the mean, and then the worst."""
    bursts = cells(rows, "bursts")
    shown = []
    for (line, _, mean), (_, _, worst) in zip(bursts[::2], bursts[1::2], strict=True):
        kernel, case = line.split(": ")
        shown.append((case, "beside", mean.peer))
        shown.append((case, KERNELS[kernel], f"{1 / mean.ratio:.2f} ({1 / worst.ratio:.2f})"))
    return pivot("times as long", shown)


def beside_maglev(rows: list[Row]) -> str:
    shown = []
    for line, figure, row in cells(rows, "maglev"):
        fleet = line.split(": ")[0]
        shown.append((f"{fleet}: *Maglev*", figure, number(row.theirs)))
        shown.append((line, figure, number(row.ours)))
    return pivot("", shown)


def of_changes(rows: list[Row]) -> str:
    lines = [[row.case, row.peer, f"{1 / row.ratio:.2f}"] for row in rows if row.table == "changes"]
    return markdown(["", "beside", "times as long"], lines)


def of_text_keys(rows: list[Row], table: str, sizes: list[str]) -> str:
    """Each of ours, and then each other peer, beside the ring."""
    shown = [(kind, size, row) for size, kind, row in cells(rows, table) if size in sizes]
    ring = {size: row.theirs for _, size, row in shown if row.peer == RING}
    rates = [(kind, size, row.ours) for kind, size, row in shown]
    rates += [(f"*{row.peer}*", size, row.theirs) for _, size, row in shown if row.peer != RING]
    return pivot("times the ring's rate", ((kind, size, f"{rate / ring[size]:.2f}x") for kind, size, rate in rates))


def of_plans(rows: list[Row]) -> dict[str, str]:
    speeds = [
        [row.case, number(1000 / row.ours), row.peer, number(1000 / row.theirs)]
        for row in rows
        if row.table == "plans" and not row.case.startswith(("40,960", "a join")) and row.peer != "a tenth of the items"
    ]
    evenness = [(method, what, f"{row.ratio:.2f}") for method, what, row in cells(rows, "evenness") if "271" in method]
    return {
        "plans": markdown(["plan", "ms", "beside", "ms"], speeds),
        "tenants": pivot("", ((method, what, f"{row.ours:.2f}") for method, what, row in cells(rows, "tenants"))),
        "evenness": pivot("as a multiple of one node's fair share", evenness),
        "worst": pivot("", ((case, unit, number(row.ours)) for case, unit, row in cells(rows, "worst plans"))),
    }


def excerpts(rows: list[Row], paper: Experiments) -> dict[str, str]:
    sizes = ["10 nodes", "100 nodes", "300 nodes", "1000 nodes", "100 weighted nodes"]
    lines = {name: chosen(rows, choices) for name, choices in CHOICES.items()}
    hosts = [[row.case, row.peer, f"{row.ratio:.2f}x"] for row in rows if row.table.startswith("nginx")]
    return (
        {name: markdown(["call", "beside", "ratio"], table) for name, table in lines.items()}
        | of_plans(rows)
        | {
            "headline": headline(rows, paper),
            "failures": of_failures(rows),
            "bursts": of_bursts(rows),
            "maglev": beside_maglev(rows),
            "changes": of_changes(rows),
            "kernels": by_kernel(rows),
            "clusters": of_text_keys(rows, "clusters", sizes),
            "replicas": of_text_keys(rows, "replicas", ["12 nodes", "100 nodes", "1000 nodes", "2000 nodes"]),
            "nginx": markdown(["", "beside", "ratio"], hosts),
        }
    )
