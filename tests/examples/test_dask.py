"""examples/columns: sharded by Dask's worker processes, and read from Node."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from distributed import Client, LocalCluster, secede
from interrupts import KILLED, Example
from pages import run_blocks
from support import ROOT, leave_out

from dxhash import Cluster

EXAMPLE = ROOT / "examples/columns"
SHARD = Example(EXAMPLE / "shard.py", ["distributed", "pandas", "pyarrow.compute", "pyarrow.parquet"])
FIRST_RELEASE, SECOND_RELEASE = "b7032f6", "60e0f9d"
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


def shard(scheduler, target, *command, key="user"):
    return SHARD.run(scheduler, target, key, *command)


def succeed(scheduler, target, *command, key="user"):
    done = shard(scheduler, target, *command, key=key)
    assert done.returncode == 0, done.stderr
    return done


def refuse(words, scheduler, target, *command, key="user"):
    def everything():
        return {file: file.read_bytes() for file in target.parent.rglob("*") if file.is_file() and file.name != "_lock"}

    before = everything()
    done = shard(scheduler, target, *command, key=key)
    assert done.returncode == 1 and words in done.stderr, done.stderr
    assert everything() == before


def write(file, table):
    file.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(table, file)


@pytest.fixture
def visits(tmp_path):
    """3,000 rows in tmp_path/visits, in the order of `visit`."""
    table = pa.table({"user": KEYS[:1000] * 3, "visit": range(3000), "country": ["fr", "de", "jp", "br"] * 750})
    for start in [0, 1500]:
        write(tmp_path / f"visits/{start}.parquet", table[start : start + 1500])
    return table.to_pylist()


def nodes_of(target):
    return Cluster.from_json((target / "cluster.json").read_bytes())


def live_rows(target, key="user"):
    """What readers by key find, in the order of `visit`."""
    cluster, rows = nodes_of(target), []
    for node in cluster:
        for file in (target / f"node={quote(node, safe='')}").iterdir():
            rows += [row for row in parquet.ParquetFile(file).read().to_pylist() if cluster.lookup(row[key]) == node]
    return sorted(rows, key=lambda row: row["visit"])


def stored(target):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in target.rglob("*.parquet")}


def check_that_node_finds_each_row(target, cluster):
    command = ["node", EXAMPLE / "reader.mjs", target, "user"]
    lines = subprocess.check_output(command, input="\n".join(KEYS), encoding="utf-8", timeout=300).splitlines()
    found = [(line["node"], sorted(int(row["visit"]) for row in line["rows"])) for line in map(json.loads, lines)]
    assert found == [(cluster.lookup(key), list(range(first, ROWS, len(KEYS)))) for first, key in enumerate(KEYS)]


def released(commit, folder):
    shown = subprocess.run(["git", "show", f"{commit}:examples/columns/shard.py"], cwd=ROOT, capture_output=True)
    if shown.returncode:
        leave_out("the tests of the released versions of shard.py. For them, run: git fetch --unshallow")
    (folder / "released.py").write_bytes(shown.stdout)
    return Example(folder / "released.py", SHARD.imports)


def files_by_node(target):
    return {node: len(list((target / f"node={node}").iterdir())) for node in nodes_of(target)}


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_readme(scheduler, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run_blocks(EXAMPLE / "README.md", tmp_path, {"DXHASH": str(ROOT), "SCHEDULER": scheduler, "PATH": path})
    assert sorted(nodes_of(tmp_path / "sharded")) == ["b", "c", "d"]


def test_files_grow_with_the_nodes_and_not_with_the_history(scheduler, tmp_path, visits):
    target = tmp_path / "sharded"
    adds, churn = [["add", node] for node in "defghijkl"], [["remove", "a"], ["add", "a"], ["remove", "l"]]
    for command in [["init", tmp_path / "visits", "a", "b", "c"], *adds, *churn]:
        succeed(scheduler, target, *command)
        assert set(files_by_node(target).values()) == {2}
    assert {parquet.read_metadata(file).num_row_groups for file in stored(target)} == {1}
    assert live_rows(target) == visits
    succeed(scheduler, tmp_path / "next", "init", target, "x", "y")
    assert files_by_node(tmp_path / "next") == {"x": 2, "y": 2}


def test_sharding_and_changing_nodes(scheduler, tmp_path):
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

    for node in ["e", "a"]:
        held = 3 * cluster.lookup_many(KEYS).count(node)
        cluster.remove(node)
        assert succeed(scheduler, target, "remove", node).stdout == f"{held} rows written\n"
        check_that_node_finds_each_row(target, cluster)
    files = stored(target)

    for command, words in [(["add", "b"], '"b"'), (["init", source, "a"], "sharded already")]:
        done = shard(scheduler, target, *command)
        assert done.returncode == 1 and words in done.stderr and stored(target) == files


def test_a_row_with_no_key_is_not_dropped(scheduler, tmp_path):
    parquet.write_table(pa.table({"user": ["a", None]}), tmp_path / "visits.parquet")
    done = shard(scheduler, tmp_path / "sharded", "init", tmp_path, "a")
    assert done.returncode == 1 and "1 rows with no user" in done.stderr
    assert not (tmp_path / "sharded/cluster.json").exists()


def test_bad_commands_change_nothing(scheduler, tmp_path, visits):
    source, target = tmp_path / "visits", tmp_path / "sharded"
    shutil.copytree(source, target / "node=a")
    (tmp_path / "link").symlink_to(target)
    for inside in [target, target / "node=a", tmp_path / "link/node=a"]:
        refuse("must lie outside the target", scheduler, target, "init", inside, "a")
    refuse("link to a file inside the target", scheduler, target, "init", tmp_path, "a")
    refuse("run init first", scheduler, target, "add", "a")
    refuse("has no column name", scheduler, target, "init", source, "a", key="name")
    (source / "cut.parquet").write_bytes(b"PAR1")
    refuse(f"cannot read {source}/cut.parquet", scheduler, target, "init", source, "a")
    (source / "cut.parquet").unlink()

    in_the_way = [file.read_bytes() for file in sorted(target.glob("node=a/*"))]
    assert "was in the way" in succeed(scheduler, target, "init", source, "a").stderr
    assert [file.read_bytes() for file in sorted(target.glob("_unused*/*"))] == in_the_way
    refuse("last node", scheduler, target, "remove", "a")
    refuse('"z"', scheduler, target, "remove", "z")
    refuse("sharded by user, not by visit", scheduler, target, "add", "b", key="visit")
    succeed(scheduler, target, "add", "b")
    refuse("sharded by user, not by country", scheduler, target, "remove", "b", key="country")
    refuse("may hold spare rows", scheduler, tmp_path / "next", "init", target / "node=a", "x")
    assert live_rows(target) == visits

    (target / "node=b").rename(tmp_path / "unmounted")
    refuse("node=b", scheduler, target, "remove", "b")
    (target / "node=b").mkdir()
    refuse("rows are out of place", scheduler, target, "remove", "b")


def test_columns_in_folder_names_are_kept(scheduler, tmp_path):
    folders = {
        "day=2026-01-01/agent=007/hour=1": {"day": "2026-01-01", "agent": "007", "hour": 1},
        "day=a%2Fb/agent=12/hour=__HIVE_DEFAULT_PARTITION__": {"day": "a/b", "agent": "12", "hour": None},
    }
    expected = []
    for visit, (name, columns) in enumerate(folders.items()):
        write(tmp_path / "visits" / name / "part-0", pa.table({"user": ["ann"], "visit": [visit]}))
        expected.append({"user": "ann", "visit": visit} | columns)
    write(tmp_path / "visits/_temporary/0.parquet", pa.table({"user": ["ann"], "visit": [0]}))
    (tmp_path / "visits/README").write_text("not a table")
    for key in ["user", "day"]:
        succeed(scheduler, tmp_path / key, "init", tmp_path / "visits", "a", "b", key=key)
        assert live_rows(tmp_path / key, key) == expected


def test_values_and_columns_survive_every_command(scheduler, tmp_path):
    ids = pa.array([uuid.UUID(int=number) for number in range(20)], pa.uuid())
    first = pa.table({"user": ids, "visit": range(20), "big": [2**60 + 1, None] * 10, "node": [[1.5]] * 20})
    second = pa.table({"user": ids, "visit": range(20, 40), "added_later": ["x"] * 20})
    write(tmp_path / "0.parquet", first)
    write(tmp_path / "1.parquet", second)
    for command in [["init", tmp_path, "a", "b"], ["add", "c"], ["remove", "a"], ["add", "a"]]:
        succeed(scheduler, tmp_path / "sharded", *command)
        assert live_rows(tmp_path / "sharded") == first.to_pylist() + second.to_pylist()


def test_a_target_is_a_source(scheduler, tmp_path, visits):
    for command in [["init", tmp_path / "visits", "a", "b"], ["add", "c"], ["add", "d"]]:
        succeed(scheduler, tmp_path / "first", *command)
    for key in ["user", "country"]:
        done = succeed(scheduler, tmp_path / key, "init", tmp_path / "first", "a", "x", key=key)
        assert done.stdout == "3000 rows written\n" and live_rows(tmp_path / key, key) == visits


def test_a_target_of_the_first_release(scheduler, tmp_path, visits):
    old, target = released(FIRST_RELEASE, tmp_path), tmp_path / "sharded"
    for command in [["init", tmp_path / "visits", "a", "b"], ["add", "c"], ["add", "d"]]:
        assert old.run(scheduler, target, "user", *command).returncode == 0
    for key in ["visit", "country"]:
        for command in [["add", "e"], ["remove", "a"]]:
            refuse(f"not sharded by {key}", scheduler, target, *command, key=key)
    succeed(scheduler, tmp_path / "next", "init", target, "x", "y")
    assert live_rows(tmp_path / "next") == visits
    for command in [["add", "e"], ["remove", "c"]]:
        succeed(scheduler, target, *command)
        assert live_rows(target) == visits


@pytest.mark.parametrize("commit", [FIRST_RELEASE, SECOND_RELEASE])
def test_the_files_of_a_released_script_stop_multiplying(scheduler, tmp_path, visits, commit):
    """The first release gives one name to files with different columns."""
    extra = pa.table({"user": KEYS[:500], "visit": range(3000, 3500)})
    lone = pa.table({"user": ["ann"], "visit": [3500], "other": [1.5]})
    write(tmp_path / "visits/00.parquet", extra)
    write(tmp_path / "visits/01.parquet", lone)
    old, target = released(commit, tmp_path), tmp_path / "sharded"
    rows = visits + extra.to_pylist() + lone.to_pylist()
    for command in [["init", tmp_path / "visits", "a", "b"], ["add", "c"]]:
        assert old.run(scheduler, target, "user", *command).returncode == 0
    inherited = len(stored(target))
    for command in [["add", "d"], ["add", "e"], ["remove", "c"], ["add", "f"], ["remove", "e"], ["add", "c"]]:
        succeed(scheduler, target, *command)
        assert live_rows(target) == rows and max(files_by_node(target).values()) <= inherited
    assert old.run(scheduler, target, "user", "add", "g").returncode == 0
    succeed(scheduler, target, "remove", "g")
    assert live_rows(target) == rows


def test_a_later_run_clears_the_work_of_killed_runs_and_nothing_else(scheduler, tmp_path, visits):
    target = tmp_path / "sharded"
    succeed(scheduler, target, "init", tmp_path / "visits", "a", "b")
    old = released(SECOND_RELEASE, tmp_path)
    for _ in range(3):
        assert old.run(scheduler, target, "user", "add", "c", kill_before_step=4).returncode == KILLED
    assert len(list(target.glob("_run-*/node=c/*.parquet"))) == 3 * 4
    others = [shutil.copytree(tmp_path / "visits", target / name) for name in ["_run-notes", f"_unused_run-{0:032}-a"]]
    others.append(target / f"_run-{0:032}")
    others[-1].symlink_to(tmp_path / "visits")
    # These die while they clear the others.
    for step in [1, 2, 3]:
        assert SHARD.run(scheduler, target, "user", "add", "c", kill_before_step=step).returncode == KILLED
    assert succeed(scheduler, target, "add", "c").stderr == ""
    assert set(target.glob("*_run-*")) == set(others) and all(len(list(other.iterdir())) == 2 for other in others)
    assert live_rows(target) == visits


def test_a_kill_before_each_step_loses_nothing(scheduler, tmp_path, visits):
    start = tmp_path / "start"
    start.mkdir()
    changes = [(["init", tmp_path / "visits", "a", "b"], "ab"), (["add", "c"], "abc"), (["remove", "c"], "ab")]
    for command, nodes in changes:
        for step in count():
            target = shutil.copytree(start, tmp_path / f"{command[0]}-{step}")
            done = SHARD.run(scheduler, target, "user", *command, kill_before_step=step)
            if done.returncode == KILLED:
                assert not (target / "cluster.json").exists() if command[0] == "init" else live_rows(target) == visits
                succeed(scheduler, target, *command)
            assert live_rows(target) == visits and sorted(nodes_of(target)) == list(nodes)
            assert not list(target.glob("_run-*")) and set(files_by_node(target).values()) == {2}
            if done.returncode != KILLED:
                break
        assert done.returncode == 0 and step >= 7, done.stderr
        start = target


@contextmanager
def stalled_init(scheduler, folder, rows):
    """Gives the process of an `init` whose task waits until the block ends."""

    def delay_the_late_file():
        def slow(path):
            secede()  # Frees the worker for the next run's tasks.
            (folder / "waiting").touch()
            deadline = time.monotonic() + 120
            while not (folder / "go").exists() and time.monotonic() < deadline:
                time.sleep(0.02)
            return usual(path)

        usual = parquet.ParquetFile
        parquet.ParquetFile = lambda path: slow(path) if "late" in path.name else usual(path)
        parquet.restore = lambda: setattr(parquet, "ParquetFile", usual)

    write(folder / "other/late.parquet", pa.Table.from_pylist(rows))
    with Client(scheduler) as client:
        client.run(delay_the_late_file)
        process, _output = SHARD.start(scheduler, folder / "sharded", "user", "init", folder / "other", "a", "b")
        try:
            wait_for((folder / "waiting").exists)
            yield process
        finally:
            (folder / "go").touch()
            client.run(lambda: parquet.restore())
            process.join(60)
            process.kill()
        wait_for(lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()))


def test_the_work_of_a_live_run_is_left_alone(scheduler, tmp_path, visits):
    target = tmp_path / "sharded"
    with stalled_init(scheduler, tmp_path, visits) as live:
        work = set(target.glob("_run-*/*"))
        refuse("another command is at work", scheduler, target, "init", tmp_path / "visits", "a")
        assert len(work) == 2 and set(target.glob("_run-*/*")) == work
    assert live.exitcode == 0 and live_rows(target) == visits


def test_a_late_task_of_a_killed_run_leaves_nothing(scheduler, tmp_path, visits):
    target = tmp_path / "sharded"
    with stalled_init(scheduler, tmp_path, visits) as killed:
        killed.kill()
        killed.join()
        succeed(scheduler, target, "init", tmp_path / "visits", "a", "b", "c")
        published = stored(target)
    assert stored(target) == published and not list(target.glob("_run-*"))
    assert live_rows(target) == visits
