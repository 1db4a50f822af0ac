"""The few rows of a run that the README and docs/benchmarks.md show."""

from tables import Row, markdown, number, pivot

# A label, and the table, the case and the start of the peer's name. Of several peers, the fastest counts.
Choice = tuple[str, str, str, str]

RING = "pingora-ketama"
NAMES = "100 nodes, names"
CHOICES: dict[str, list[Choice]] = {
    "headline": [
        ("Rust, text key, 100 names", "clusters", "100 nodes|names", RING),
        ("Rust, text key, 1,000 names", "clusters", "1000 nodes|names", RING),
        ("The same, with 2^20 partitions", "clusters", "1000 nodes|2^20 partitions", RING),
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
        ("leases on two threads, 100 names", "calls", f"lease, two threads|{NAMES}", ""),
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


def excerpts(rows: list[Row]) -> dict[str, str]:
    sizes = ["10 nodes", "100 nodes", "1000 nodes", "100 weighted nodes"]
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
    commands = [[row.case, number(row.ours)] for row in rows if row.table == "command" and "GB" not in row.case]
    return {name: chosen(rows, choices) for name, choices in CHOICES.items()} | {
        "clusters": pivot("times the ring's rate", clusters),
        "calls": pivot("cost of a key, in lookups", costs),
        "changes": pivot("milliseconds, with 2^20 partitions", changes),
        "busiest": markdown(["the busiest node, over the mean", "dxhash", "the ring"], busiest),
        "nginx": markdown(["", "dxhash", "`hash … consistent`"], hosts),
        "command": markdown(["", "million keys/s"], commands),
    }
