"""The few rows of a run that the README and docs/benchmarks.md show."""

from tables import Row, markdown, number, pivot

# A label, and the table, the case and the start of the peer's name. Of several peers, the fastest counts.
Choice = tuple[str, str, str, str]

RING = "pingora-ketama"
NAMES = "100 nodes, names"
KERNELS = {"avx512": "AVX-512", "avx2": "AVX2", "sse4.2": "four lanes (SSE4.2)"}
SIZES = [10, 100, 1000]
CHOICES: dict[str, list[Choice]] = {
    "headline": [
        ("Rust, text key, 100 names", "clusters", "100 nodes|names", RING),
        ("Rust, text key, 1,000 names", "clusters", "1000 nodes|names", RING),
        ("The same, with partitions", "clusters", "1000 nodes|advised partitions", RING),
        ("Rust, one integer key, 1,000 IDs", "crates", "single|1000 nodes", ""),
        ("Rust, integer batch, 1,000 IDs", "crates", "batch|1000 nodes", ""),
        ("Python, text key, 100 names", "python", f"Cluster.lookup(str), {NAMES}", ""),
        ("Node, text key, 100 names", "node", f"Cluster.lookup(string), {NAMES}", ""),
    ],
    "rust": [
        ("one integer key, 10 IDs", "crates", "single|10 nodes", ""),
        ("one integer key, 1,000 IDs", "crates", "single|1000 nodes", ""),
        ("one integer key, 10^6 IDs", "crates", "single|1000000 nodes", ""),
        ("integer batch, 1,000 IDs", "crates", "batch|1000 nodes", ""),
        ("3 replicas, 1,000 IDs", "calls", "3 replicas|1000 IDs", ""),
        ("3 replicas, 100 names", "calls", f"3 replicas|{NAMES}", ""),
        ("3 replicas, 1,000 names", "calls", "3 replicas|1000 nodes, names", ""),
        ("3 replicas, 1,000 names in `slots`", "calls", "3 replicas|1000 nodes, slots", ""),
    ],
    "c": [
        (f"`{variant}`, {call}, {percent}% active", "c", f"{{kernel}}: {variant}, {call}|{percent}% active", "")
        for variant, call, percent in [
            ("nested", "single", 100),
            ("nested", "single", 50),
            ("crc32c", "single", 100),
            ("nested", "batch", 100),
            ("nested", "batch", 50),
            ("nested", "batch", 10),
        ]
    ],
    "python": [
        ("`lookup`, integer, 1,000 IDs", "python", "DxHash.lookup(int), 1,000 nodes", ""),
        ("`lookup`, 100 names", "python", f"Cluster.lookup(str), {NAMES}", "fastring"),
        ("the same", "python", f"Cluster.lookup(str), {NAMES}", "uhashring"),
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
        ("the same, on WebAssembly", "node", f"WebAssembly: Cluster.lookupMany(array), {NAMES}", ""),
        ("3 replicas, 100 names", "node", f"Cluster.replicas(string, 3), {NAMES}", "consistent-hash"),
        ("`acquire` and `release`", "node", f"Balancer.acquire and release, {NAMES}", ""),
        ("the same, with `exclude`", "node", f"Balancer.acquire with exclude, and release, {NAMES}", ""),
    ],
}


def chosen(rows: list[Row], choices: list[Choice]) -> str:
    best_kernel = next(row.case.split(":")[0] for row in rows if row.table == "c")

    def line(label: str, table: str, case: str, peer: str) -> list[str]:
        wanted = (table, case.replace("{kernel}", best_kernel))
        matches = (row for row in rows if (row.table, row.case) == wanted and row.peer.startswith(peer))
        row = max(matches, key=lambda row: row.theirs)
        return [label, number(row.ours), row.peer, f"{row.ratio:.2f}x"]

    return markdown(["call", "million keys/s", "beside", "ratio"], (line(*choice) for choice in choices))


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


def of_plans(rows: list[Row]) -> dict[str, str]:
    speeds = [
        [row.case, number(1000 / row.ours), number(1000 / row.theirs) if row.peer == "OR-Tools" else ""]
        for row in rows
        if row.table == "plans"
    ]
    evenness = [(method, what, f"{row.ratio:.2f}") for method, what, row in cells(rows, "evenness")]
    worst = cells(rows, "worst plans")
    costly = {case for case, _, row in worst if row.ratio > 0.5}
    return {
        "plans": markdown(["milliseconds", "dxhash", "OR-Tools"], speeds),
        "evenness": pivot("as a multiple of one node's fair share", evenness),
        "worst": pivot("", ((case, unit, number(row.ours)) for case, unit, row in worst if case in costly)),
    }


def excerpts(rows: list[Row]) -> dict[str, str]:
    sizes = ["10 nodes", "100 nodes", "300 nodes", "1000 nodes", "100 weighted nodes"]
    fields = [NAMES, "1000 nodes, names", "1000 nodes, slots"]
    calls = ["batch", "3 replicas into a buffer", "3 replicas over 3 zones", "lease", "acquire and release"]
    clusters = [(kind, size, f"{row.ratio:.2f}x") for size, kind, row in cells(rows, "clusters") if size in sizes]
    costs = [
        (call, field, f"{1 / row.ratio:.1f}")
        for call, field, row in cells(rows, "calls")
        if call in calls and field in fields
    ]
    changes = [(call, size, number(1000 / row.ours)) for call, size, row in cells(rows, "partitions")]
    busiest = [
        [size, f"{row.ours:.2f}", f"{row.theirs:.2f}"] for what, size, row in cells(rows, "sizes") if "busiest" in what
    ]
    hosts = [[row.case, number(row.ours), number(row.theirs)] for row in rows if row.table == "nginx"]
    commands = [[row.case, number(row.ours)] for row in rows if row.table == "command" and row.case.endswith("nodes")]
    threads = [
        (field, f"{count} thread{'s' * (count != '1')}", number(row.ours))
        for field, count, row in cells(rows, "threads")
    ]
    return (
        {name: chosen(rows, choices) for name, choices in CHOICES.items()}
        | of_plans(rows)
        | {
            "kernels": by_kernel(rows),
            "threads": pivot("million leases/s", threads),
            "clusters": pivot("times the ring's rate", clusters),
            "calls": pivot("cost of a key, in lookups", costs),
            "changes": pivot("milliseconds, with 2^20 partitions", changes),
            "busiest": markdown(["the busiest node, over the mean", "dxhash", "the ring"], busiest),
            "nginx": markdown(["", "dxhash", "`hash … consistent`"], hosts),
            "command": markdown(["", "million keys/s"], commands),
        }
    )
