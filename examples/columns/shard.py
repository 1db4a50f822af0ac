"""Shards a Parquet data set by node on a Dask cluster, and adds nodes by writing only the rows that move.

Usage: shard.py SCHEDULER TARGET KEY_COLUMN init SOURCE NODE...
       shard.py SCHEDULER TARGET KEY_COLUMN add NODE

TARGET gets a folder for each node, and cluster.json. Every worker must see both paths. Run one command at a time.
"""

import argparse
import shutil
import sys
from pathlib import Path
from urllib.parse import quote

import pyarrow.parquet as parquet
from distributed import Client
from pyarrow import compute

from dxhash import Cluster, DxHashError


def folder(target: Path, node: str) -> Path:
    return target / f"node={quote(node, safe='')}"


def split_file(source: Path, name: str, key: str, cluster: Cluster, target: Path) -> int:
    """Writes each row of a file to its node."""
    table = parquet.ParquetFile(source).read()
    nodes = cluster.lookup_column(table[key])
    if nodes.null_count:
        raise ValueError(f"{source} has {nodes.null_count} rows with no {key}")
    for node in nodes.unique().to_pylist():
        parquet.write_table(table.filter(compute.equal(nodes, node)), folder(target, node) / name)
    return len(table)


def move_rows(source: Path, holder: str, key: str, before: Cluster, after: Cluster, added: str, target: Path) -> int:
    """Copies the rows that the added node takes from a file."""
    file = parquet.ParquetFile(source)
    keys = file.read([key])[key]
    # The file still has the rows that earlier nodes took, and those move from where they are now.
    held = compute.equal(before.lookup_column(keys), holder)
    moving = compute.and_(held, compute.equal(after.lookup_column(keys), added))
    if moving.true_count:
        parquet.write_table(file.read().filter(moving), target)
    return int(moving.true_count)


def start_folder(target: Path, node: str) -> None:
    """No state names the node yet, so anything there is left from a run that failed."""
    if folder(target, node).exists():
        shutil.rmtree(folder(target, node))
    folder(target, node).mkdir(parents=True)


def publish(target: Path, cluster: Cluster) -> None:
    """Comes last, so that readers never see a node before its rows."""
    (target / "cluster.new").write_bytes(cluster.to_json().encode())
    (target / "cluster.new").replace(target / "cluster.json")


def init(client: Client, target: Path, key: str, source: Path, nodes: list[str]) -> int:
    cluster, files = Cluster(nodes), sorted(source.rglob("*.parquet"))
    if (target / "cluster.json").exists():
        raise ValueError(f"{target} is sharded already")
    if not files:
        raise ValueError(f"{source} has no Parquet files")
    for node in cluster:
        start_folder(target, node)
    tasks = [client.submit(split_file, file, f"{n}.parquet", key, cluster, target) for n, file in enumerate(files)]
    rows: int = sum(client.gather(tasks))
    publish(target, cluster)
    return rows


def add(client: Client, target: Path, key: str, node: str) -> int:
    before = Cluster.from_json((target / "cluster.json").read_bytes())
    after = before.copy()
    after.add(node)
    start_folder(target, node)
    files = [(file, holder) for holder in before for file in sorted(folder(target, holder).glob("*.parquet"))]
    tasks = [
        client.submit(move_rows, file, holder, key, before, after, node, folder(target, node) / f"{n}.parquet")
        for n, (file, holder) in enumerate(files)
    ]
    rows: int = sum(client.gather(tasks))
    publish(target, after)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scheduler")
    parser.add_argument("target", type=Path)
    parser.add_argument("key_column")
    commands = parser.add_subparsers(dest="command", required=True)
    init_parser = commands.add_parser("init")
    init_parser.add_argument("source", type=Path)
    init_parser.add_argument("nodes", nargs="+")
    commands.add_parser("add").add_argument("node")
    args = parser.parse_args()
    try:
        with Client(args.scheduler) as client:
            if args.command == "init":
                rows = init(client, args.target.resolve(), args.key_column, args.source.resolve(), args.nodes)
            else:
                rows = add(client, args.target.resolve(), args.key_column, args.node)
    except (DxHashError, OSError, KeyError, TypeError, ValueError) as error:
        sys.exit(f"shard.py: {error}")
    print(f"{rows} rows written")


if __name__ == "__main__":
    main()
