"""examples/columns: sharded by Dask's worker processes, and read from Node."""

import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from distributed import LocalCluster
from support import ROOT

from dxhash import Cluster

EXAMPLE = ROOT / "examples/columns"
KEYS = [f"usér:{number}" for number in range(4000)]
ROWS = 3 * len(KEYS)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster.scheduler_address


def shard(scheduler, target, *command):
    command = [sys.executable, EXAMPLE / "shard.py", scheduler, target, "user", *command]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def stored(target):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in target.rglob("*.parquet")}


def check_that_node_finds_each_row(target, cluster):
    command = ["node", EXAMPLE / "reader.mjs", target, "user"]
    lines = subprocess.check_output(command, input="\n".join(KEYS), encoding="utf-8", timeout=300).splitlines()
    found = [(line["node"], sorted(int(row["visit"]) for row in line["rows"])) for line in map(json.loads, lines)]
    assert found == [(cluster.lookup(key), list(range(first, ROWS, len(KEYS)))) for first, key in enumerate(KEYS)]


def test_sharding_and_adding_nodes(scheduler, tmp_path):
    source, target, cluster = tmp_path / "visits", tmp_path / "sharded", Cluster(["a", "b", "db/c:5432"])
    source.mkdir()
    table = pa.table({"user": KEYS * 3, "visit": range(ROWS)})
    for start in range(0, ROWS, 2500):
        parquet.write_table(table[start : start + 2500], source / f"{start}.parquet", row_group_size=1000)
    done = shard(scheduler, target, "init", source, *cluster)
    assert done.stdout == f"{ROWS} rows written\n", done.stderr
    check_that_node_finds_each_row(target, cluster)

    for node in ["d", "e"]:
        before, old_files = cluster.copy(), stored(target)
        cluster.add(node)
        moved = 3 * len(before.moves(cluster, KEYS))
        done = shard(scheduler, target, "add", node)
        assert done.stdout == f"{moved} rows written\n", done.stderr
        assert moved == pytest.approx(ROWS / len(cluster), rel=0.1)
        files = stored(target)
        assert old_files.items() <= files.items()
        assert sum(parquet.read_metadata(file).num_rows for file in files.keys() - old_files.keys()) == moved
        check_that_node_finds_each_row(target, cluster)

    for command, words in [(["add", "a"], '"a"'), (["init", source, "a"], "sharded already")]:
        done = shard(scheduler, target, *command)
        assert done.returncode == 1 and words in done.stderr and stored(target) == files


def test_a_row_with_no_key_is_not_dropped(scheduler, tmp_path):
    parquet.write_table(pa.table({"user": ["a", None]}), tmp_path / "visits.parquet")
    done = shard(scheduler, tmp_path / "sharded", "init", tmp_path, "a")
    assert done.returncode == 1 and "1 rows with no user" in done.stderr
    assert not (tmp_path / "sharded/cluster.json").exists()
