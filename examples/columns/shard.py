"""Shards a Parquet data set by node on a Dask cluster, and adds and removes nodes.

Usage: shard.py SCHEDULER TARGET KEY_COLUMN init SOURCE NODE...
       shard.py SCHEDULER TARGET KEY_COLUMN add NODE
       shard.py SCHEDULER TARGET KEY_COLUMN remove NODE

TARGET gets a folder for each node, and cluster.json. Every worker must see both paths.

A row is live if cluster.json routes its key to the folder that it is in. Any other is a spare copy, which no reader
by key meets. Workers write only to a folder of their own run. Moving their files into place changes no live row, and
cluster.json comes last. So a command that was interrupted can be run again.

The files whose rows came from one source file are a family, and share a name. Rows move only within their family,
which has at most one file on each node. So changes do not multiply the files, and a family fits in memory.
"""

import argparse
import os
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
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

RUN_FOLDER = re.compile("_run-[0-9a-f]{32}")
FAMILY_NAME = re.compile(r"(run-[0-9a-f]{32}-[0-9]+|from-[0-9a-f]{32})\.parquet")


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

    def family(self) -> str:
        if FAMILY_NAME.fullmatch(self.path.name):
            return self.path.name
        # The first release gave unrelated files one name, so each of those starts a family.
        origin = os.fsencode(self.path.relative_to(self.path.parents[1]).as_posix())
        return f"from-{blake2b(origin, digest_size=16).hexdigest()}.parquet"


Family = Sequence[SourceFile | NodeFile]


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


def split_family(family: Family, name: str, key: str, cluster: Cluster, takers: Collection[str], run: Path) -> int:
    """Writes the family's new files for the nodes that take rows, and counts the rows that they take."""
    places = {folder(run.parent, node): node for node in takers}
    paths: dict[str, Path] = {}
    contents: dict[Path, list[pyarrow.Table]] = defaultdict(list)
    taken = 0
    for file in family:
        if file.path.parent in places:
            # Its spares go, since one whose row comes back would be live again, beside the row itself.
            node = places[file.path.parent]
            paths[node] = folder(run, node) / file.path.name
            contents[paths[node]].append(file.rows())
    for file in family:
        if file.path.parent not in places:
            table = file.rows()
            nodes = route(table, key, cluster, file.path)
            for node in set(nodes.unique().to_pylist()).intersection(takers):
                rows = table.filter(compute.equal(nodes, node))
                contents[paths.get(node, folder(run, node) / name)].append(rows)
                taken += len(rows)
    for path, tables in contents.items():
        write(path, pyarrow.concat_tables(tables))
    return taken


def row_digests(file: NodeFile) -> tuple[pyarrow.Array, pyarrow.Array]:
    """Those of the live rows, and those of the spares."""
    table, live = file.read()
    rows = (row for batch in table.to_batches(10_000) for row in batch.to_pylist())
    digests = pyarrow.array((blake2b(repr(row).encode(), digest_size=16).digest() for row in rows), pyarrow.binary(16))
    return digests.filter(live), digests.filter(compute.invert(live))


def open_target(client: Client, target: Path, key: str) -> tuple[Cluster, Mapping[str, Family]]:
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
    families = defaultdict(list)
    for file in files:
        families[file.family()].append(file)
    return cluster, families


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


def split(
    client: Client, families: Mapping[str, Family], key: str, cluster: Cluster, takers: Collection[str], run: Path
) -> int:
    for node in cluster:
        folder(run, node).mkdir()
    tasks = [
        client.submit(split_family, family, name, key, cluster, takers, run, pure=False)
        for name, family in families.items()
    ]
    return sum(client.gather(tasks))


def clear_dead_runs(run: Path) -> None:
    """A run holds the target's lock until it ends, so whoever has the lock knows that all other runs are dead."""
    for dead in list(run.parent.iterdir()):
        if dead != run and RUN_FOLDER.fullmatch(dead.name) and dead.is_dir() and not dead.is_symlink():
            try:
                # Its tasks may still be at work. After the move they can add no file.
                shutil.rmtree(dead.rename(run / dead.name))
            except OSError as error:
                print(f"shard.py: cannot clear {dead}: {error}", file=sys.stderr)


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
        found = list(open_target(client, source, recorded_key(source) or key)[1].values())
    else:
        found = [[file] for file in source_files(source, target)]
    families = {f"{run.name.removeprefix('_')}-{number}.parquet": family for number, family in enumerate(found)}
    rows = split(client, families, key, cluster, list(cluster), run)
    publish(run, target, key, Cluster([]), cluster)
    return rows


def add(client: Client, target: Path, key: str, node: str, run: Path) -> int:
    before, families = open_target(client, target, key)
    after = before.copy()
    after.add(node)
    rows = split(client, families, key, after, [node], run)
    publish(run, target, key, before, after)
    return rows


def remove(client: Client, target: Path, key: str, node: str, run: Path) -> int:
    before, families = open_target(client, target, key)
    after = before.copy()
    after.remove(node)
    if not len(after):
        raise ValueError(f"{node} is the last node, so its rows have nowhere to go")
    rows = split(client, families, key, after, list(after), run)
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
                clear_dead_runs(run)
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
