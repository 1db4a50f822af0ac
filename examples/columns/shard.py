"""Shards a Parquet data set by node on a Dask cluster, and adds and removes nodes.

Usage: shard.py SCHEDULER TARGET KEY_COLUMN init SOURCE NODE...
       shard.py SCHEDULER TARGET KEY_COLUMN add NODE
       shard.py SCHEDULER TARGET KEY_COLUMN remove NODE

TARGET gets a folder for each node, and cluster.json. Every worker must see both paths.

A row is live if cluster.json routes its key to the folder that it is in. Any other is a spare copy, which no reader
by key meets. Workers write only to a folder of their own run. Moving their files into place changes no live row, and
cluster.json comes last. So a command that was interrupted can be run again.
"""

import argparse
import os
import re
import shutil
import sys
from dataclasses import dataclass, field
from glob import glob
from hashlib import blake2b
from pathlib import Path
from urllib.parse import quote, unquote
from uuid import uuid4

import pyarrow
from distributed import Client
from locket import LockError, lock_file  # type: ignore[import-untyped]  # It comes with Dask.
from pyarrow import compute, parquet

from dxhash import Cluster, DxHashError


def folder(parent: Path, node: str) -> Path:
    return parent / f"node={quote(node, safe='')}"


@dataclass
class SourceFile:
    path: Path
    folder_columns: dict[str, pyarrow.Scalar] = field(default_factory=dict)

    def rows(self) -> pyarrow.Table:
        table = read_table(self.path)
        for name, value in self.folder_columns.items():
            if name not in table.column_names:
                table = table.append_column(name, pyarrow.repeat(value, len(table)))
        return table


@dataclass
class NodeFile:
    path: Path
    node: str
    key: str
    cluster: Cluster

    def read(self) -> tuple[pyarrow.Table, pyarrow.Array]:
        """Every row, and whether it is live."""
        table = read_table(self.path)
        return table, compute.equal(route(table, self.key, self.cluster, self.path), self.node)

    def rows(self) -> pyarrow.Table:
        table, live = self.read()
        return table.filter(live)


def read_table(path: Path) -> pyarrow.Table:
    """As Arrow, since a DataFrame would change some of the types and values."""
    try:
        return parquet.ParquetFile(path).read()
    except (OSError, pyarrow.ArrowException) as error:
        raise ValueError(f"cannot read {path}: {error}") from error


def route(table: pyarrow.Table, key: str, cluster: Cluster, path: Path) -> pyarrow.Array:
    if key not in table.column_names:
        raise ValueError(f"{path} has no column {key}")
    nodes = cluster.lookup_column(table[key])
    if nodes.null_count:
        raise ValueError(f"{path} has {nodes.null_count} rows with no {key}")
    return nodes


def write(path: Path, content: pyarrow.Table | str) -> None:
    with path.open("xb") as file:
        if isinstance(content, str):
            file.write(content.encode())
        else:
            parquet.write_table(content, file)
        file.flush()
        os.fsync(file.fileno())


def split_file(file: SourceFile | NodeFile, name: str, key: str, cluster: Cluster, run: Path) -> int:
    """Writes the rows that go to another node than they are on."""
    table, written = file.rows(), 0
    nodes = route(table, key, cluster, file.path)
    for node in nodes.unique().to_pylist():
        if not file.path.is_relative_to(folder(run.parent, node)):
            rows = table.filter(compute.equal(nodes, node))
            write(folder(run, node) / name, rows)
            written += len(rows)
    return written


def drop_spares(file: NodeFile, run: Path) -> None:
    table, live = file.read()
    if live.false_count:
        write(folder(run, file.node) / file.path.name, table.filter(live))


def row_digests(file: NodeFile) -> tuple[pyarrow.Array, pyarrow.Array]:
    """Those of the live rows, and those of the spares."""
    table, live = file.read()
    rows = (row for batch in table.to_batches(10_000) for row in batch.to_pylist())
    digests = pyarrow.array((blake2b(repr(row).encode(), digest_size=16).digest() for row in rows), pyarrow.binary(16))
    return digests.filter(live), digests.filter(compute.invert(live))


def open_target(client: Client, target: Path, key: str) -> tuple[Cluster, list[NodeFile]]:
    cluster = Cluster.from_json((target / "cluster.json").read_bytes())
    if (recorded := recorded_key(target) or key) != key:
        raise ValueError(f"{target} is sharded by {recorded}, not by {key}")
    paths = [(path, node) for node in cluster for path in sorted(folder(target, node).iterdir())]
    files = [NodeFile(path, node, key, cluster) for path, node in paths if path.suffix == ".parquet"]
    # Spares will be passed over, so prove that they are copies. It also tests a key that is not recorded.
    digests = client.gather([client.submit(row_digests, file, pure=False) for file in files])
    live, spare = (pyarrow.chunked_array([pair[side] for pair in digests], pyarrow.binary(16)) for side in (0, 1))
    if lost := compute.sum(compute.invert(compute.is_in(spare, live))).as_py():
        raise ValueError(f"{target} is not sharded by {key} as its cluster.json says: {lost} rows are out of place")
    return cluster, files


def recorded_key(target: Path) -> str | None:
    return (target / "_key").read_bytes().decode() if (target / "_key").exists() else None


def source_files(source: Path, target: Path) -> list[SourceFile]:
    found: dict[Path, dict[str, str]] = {}
    for name in sorted(glob("**", root_dir=source, recursive=True)):
        path, parts = source / name, Path(name).parts
        # Writers keep their unfinished files under names such as _temporary.
        if path.is_relative_to(target) or any(part.startswith("_") and "=" not in part for part in parts):
            continue
        if path.is_dir() or not is_parquet(path):
            continue
        if path.resolve().is_relative_to(target):
            raise ValueError(f"{path} is a link to a file inside the target")
        if path.parent.name.startswith("node=") and (path.parents[1] / "cluster.json").exists():
            raise ValueError(f"{path} may hold spare rows: give {path.parents[1]} itself as the source")
        pairs = (part.split("=", 1) for part in parts[:-1] if "=" in part)
        found[path] = {unquote(column): unquote(text) for column, text in pairs}
    if not found:
        raise ValueError(f"{source} has no Parquet files")
    files = [SourceFile(path) for path in found]
    for column in sorted({column for columns in found.values() for column in columns}):
        values = folder_values([columns.get(column) for columns in found.values()])
        for file, value in zip(files, values, strict=True):
            file.folder_columns[column] = value
    return files


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix == ".parquet" or file.read(4) == b"PAR1"


def folder_values(texts: list[str | None]) -> pyarrow.Array:
    """Integers only if no text changes by it, as "007" would."""
    texts = [None if text == "__HIVE_DEFAULT_PARTITION__" else text for text in texts]
    integers = all(text is None or re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in texts)
    return pyarrow.array(texts, pyarrow.string()).cast(pyarrow.int64() if integers else pyarrow.string())


def split(client: Client, files: list[SourceFile] | list[NodeFile], key: str, cluster: Cluster, run: Path) -> int:
    for node in cluster:
        folder(run, node).mkdir()
    names = (f"{run.name.removeprefix('_')}-{number}.parquet" for number in range(len(files)))
    tasks = [
        client.submit(split_file, file, name, key, cluster, run, pure=False)
        for file, name in zip(files, names, strict=True)
    ]
    return sum(client.gather(tasks))


def publish(run: Path, target: Path, key: str, before: Cluster, after: Cluster) -> None:
    write(run / "_key", key)
    write(run / "cluster.json", after.to_json())
    (run / "_key").replace(target / "_key")
    for node in after:
        place = folder(target, node)
        if node in before:
            for file in list(folder(run, node).iterdir()):
                file.replace(place / file.name)
            continue
        # Most likely an earlier run left it, but it could be someone's only copy.
        if place.name in os.listdir(target):
            aside = place.rename(target / f"_unused{run.name}-{place.name.removeprefix('node=')}")
            print(f"shard.py: {place} was in the way, and is now {aside}", file=sys.stderr)
        folder(run, node).rename(place)
    (run / "cluster.json").replace(target / "cluster.json")


def init(client: Client, target: Path, key: str, source: Path, nodes: list[str], run: Path) -> int:
    cluster = Cluster(nodes)
    if (target / "cluster.json").exists():
        raise ValueError(f"{target} is sharded already")
    if (source / "cluster.json").exists():
        rows = split(client, open_target(client, source, recorded_key(source) or key)[1], key, cluster, run)
    else:
        rows = split(client, source_files(source, target), key, cluster, run)
    publish(run, target, key, Cluster([]), cluster)
    return rows


def add(client: Client, target: Path, key: str, node: str, run: Path) -> int:
    before, files = open_target(client, target, key)
    after = before.copy()
    after.add(node)
    rows = split(client, files, key, after, run)
    publish(run, target, key, before, after)
    return rows


def remove(client: Client, target: Path, key: str, node: str, run: Path) -> int:
    before, files = open_target(client, target, key)
    after = before.copy()
    after.remove(node)
    if not len(after):
        raise ValueError(f"{node} is the last node, so its rows have nowhere to go")
    rows = split(client, [file for file in files if file.node == node], key, after, run)
    # A spare of a row that now comes back would be live again, beside the row itself.
    client.gather([client.submit(drop_spares, file, run, pure=False) for file in files if file.node != node])
    publish(run, target, key, before, after)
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
    commands.add_parser("remove").add_argument("node")
    args = parser.parse_args()
    target, key = args.target.resolve(), args.key_column
    try:
        if args.command == "init":
            if args.source.resolve().is_relative_to(target):
                raise ValueError(f"the source {args.source} must lie outside the target")
            target.mkdir(parents=True, exist_ok=True)
        elif not (target / "cluster.json").exists():
            raise ValueError(f"{target} has no cluster.json: run init first")
        run = target / f"_run-{uuid4().hex}"
        with lock_file(target / "_lock", timeout=0), Client(args.scheduler) as client:
            run.mkdir()
            try:
                if args.command == "init":
                    rows = init(client, target, key, args.source.resolve(), args.nodes, run)
                else:
                    rows = (add if args.command == "add" else remove)(client, target, key, args.node, run)
            finally:
                shutil.rmtree(run, ignore_errors=True)
    except LockError:
        sys.exit(f"shard.py: another command is at work on {target}")
    except (DxHashError, OSError, KeyError, TypeError, ValueError) as error:
        sys.exit(f"shard.py: {error}")
    print(f"{rows} rows written")


if __name__ == "__main__":
    main()
