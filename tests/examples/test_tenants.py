"""examples/tenants, on real SQLite files."""

import fcntl
import json
import runpy
import shutil
import signal
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from interrupts import KILLED, Example
from support import ROOT

from dxhash import Cluster, DxHashError, UnknownItemError

SCRIPT = ROOT / "examples/tenants/tenants.py"
tenants = SimpleNamespace(**runpy.run_path(SCRIPT))
CALLER = f"""import json, runpy, sys
calls = runpy.run_path({str(SCRIPT)!r})

def order(tenant):
    with calls["writing"](tenant) as database:
        database.execute("INSERT INTO customers VALUES ('customer 1')")
        database.execute("INSERT INTO orders VALUES ('customer 1', ?)", [tenant])

calls["order"] = order
try:
    calls[sys.argv[1]](json.loads(sys.argv[2]))
except KeyboardInterrupt:
    sys.exit(130)
"""
PINS = {"acme": ["own"]}


def edit(change, *arguments, **options):
    cluster = tenants.read_cluster()
    getattr(cluster, change)(*arguments, **options)
    Path("cluster.json").write_text(cluster.to_json())


def plan():
    return tenants.latest()[1]


def order(orders, tenant):
    """Makes an order from a new customer, and notes it once it is acknowledged."""
    customer = f"customer {len(orders[tenant])}"
    with tenants.writing(tenant) as database:
        database.execute("INSERT INTO customers VALUES (?)", [customer])
        database.execute("INSERT INTO orders VALUES (?, ?)", [customer, tenant])
    orders[tenant].append((customer, tenant))


def sign_up(orders, tenant):
    tenants.sign_up(tenant)
    orders[tenant] = []
    order(orders, tenant)


def check_reads(orders):
    assert sorted(plan()) == sorted(orders)
    for tenant, made in orders.items():
        with tenants.reading(tenant) as database:
            assert database.execute("SELECT * FROM orders ORDER BY rowid").fetchall() == made
            assert database.execute("PRAGMA foreign_key_check").fetchall() == []
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def check(orders):
    """Nothing is lost or revived, and there is no file but each tenant's own."""
    check_reads(orders)
    expected = {Path("servers", node, f"{tenant}.db") for tenant, [node] in plan().items()}
    assert set(Path("servers").glob("*/*")) == expected


def advance_to(role):
    """Takes the steps toward PINS until acme has a node in this role."""
    target = plan().rebalance(tenants.read_cluster(), pins=PINS)
    while not getattr(plan().roles("acme"), role):
        tenants.take(plan().step(target, tenants.read_cluster()))


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    """Saves time in this process. The runs that are killed keep SQLite's default."""
    connect = sqlite3.connect

    def connect_quickly(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA synchronous = OFF")
        return database

    monkeypatch.setattr(sqlite3, "connect", connect_quickly)


@pytest.fixture
def orders(tmp_path, monkeypatch):
    """A store with a tenant on each of two servers, and an empty server to pin to."""
    (tmp_path / "store").mkdir()
    monkeypatch.chdir(tmp_path / "store")
    Path("cluster.json").write_text(Cluster({"a": 1, "b": 1, "own": 1e-9}).to_json())
    orders = {}
    for tenant in ["acme", "bolt"]:
        sign_up(orders, tenant)
    return orders


@pytest.fixture
def someone_waits(monkeypatch):
    """An event that is set when a lock is asked for and is not free."""
    event = threading.Event()
    flock = fcntl.flock

    def watched(file, mode):
        try:
            flock(file, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            event.set()
            flock(file, mode)

    monkeypatch.setattr(fcntl, "flock", watched)
    return event


def after_the_first_copy(monkeypatch, action):
    actions = [action]

    class Database(sqlite3.Connection):
        def backup(self, target):
            super().backup(target)
            if actions:
                actions.pop()()

    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Database))


@pytest.fixture(params=[signal.SIGKILL, signal.SIGINT], ids=["killed", "interrupted"])
def stopped_at_each_step(request, tmp_path, monkeypatch):
    """Stops a call ever later, each time in a new copy of the store, and yields there. The last run is whole."""
    caller = tmp_path / "caller.py"
    caller.write_text(CALLER)
    example = Example(caller, [], events=["os.remove"], by=request.param)

    def runs(orders, call, argument):
        for step in count():
            monkeypatch.chdir(shutil.copytree(tmp_path / "store", tmp_path / f"step-{step}"))
            done = example.run(call, json.dumps(argument), kill_before_step=step)
            assert done.returncode in (0, KILLED if request.param == signal.SIGKILL else 130), done.stderr
            yield {tenant: list(made) for tenant, made in orders.items()}
            if done.returncode == 0:
                assert step > 0
                return

    return runs


@pytest.mark.slow
def test_a_move_is_stopped_at_each_step(orders, stopped_at_each_step):
    seen = set()
    for made in stopped_at_each_step(orders, "move", PINS):
        roles = plan().roles("acme")
        seen.update(role for role in ["joining", "leaving", "stale"] if getattr(roles, role))
        # The store is used while the controller is away, so a copy that was made is now out of date.
        order(made, "acme")
        sign_up(made, "cove")
        check_reads(made)
        tenants.move(PINS)
        check(made)
        assert [tenant for tenant, nodes in plan().items() if nodes == ["own"]] == ["acme"]
    assert seen == {"joining", "leaving", "stale"}


@pytest.mark.slow
def test_a_deletion_is_stopped_at_each_step(orders, stopped_at_each_step):
    advance_to("leaving")
    assert len(list(Path("servers").glob("*/acme.db"))) == 2
    for made in stopped_at_each_step(orders, "delete", "acme"):
        if "acme" in plan():
            check_reads(made)
            tenants.delete("acme")
        del made["acme"]
        tenants.move()
        check(made)
        sign_up(made, "acme")
        tenants.move(PINS)
        check(made)


def test_a_sign_up_is_stopped_at_each_step(orders, stopped_at_each_step):
    for made in stopped_at_each_step(orders, "sign_up", "cove"):
        if "cove" not in plan():
            check(made)
            tenants.sign_up("cove")
        made["cove"] = []
        order(made, "cove")
        check(made)


def test_a_write_is_stopped_at_each_step(orders, stopped_at_each_step):
    for made in stopped_at_each_step(orders, "order", "acme"):
        # A killed write leaves a journal, which must not outlast the move.
        tenants.move(PINS)
        with tenants.reading("acme") as database:
            if database.execute("SELECT * FROM customers WHERE name = 'customer 1'").fetchone():
                made["acme"].append(("customer 1", "acme"))
        check(made)
    assert len(made["acme"]) == 2


def test_a_copy_pauses_the_writes_of_its_tenant_and_nothing_else(orders, monkeypatch, someone_waits):
    paused = []

    def meanwhile():
        check_reads(orders)
        order(orders, "bolt")
        # The move has not heard of this server, which the newcomer gets.
        edit("add", "c")
        sign_up(orders, "cove")
        assert plan()["cove"] == ["c"]
        paused.append(pool.submit(order, orders, "acme"))
        assert someone_waits.wait(60)

    after_the_first_copy(monkeypatch, meanwhile)
    with ThreadPoolExecutor() as pool:
        tenants.move(PINS)
    paused[0].result()
    assert len(orders["acme"]) == 2
    check(orders)


def test_a_move_ends_even_over_those_who_signed_up_during_it(orders, monkeypatch):
    def meanwhile():
        edit("mark_down", idle)
        for number in range(5):
            sign_up(orders, f"new-{number}")
        edit("mark_up", idle)

    [idle] = plan()["bolt"]
    after_the_first_copy(monkeypatch, meanwhile)
    tenants.move(PINS)
    check(orders)
    assert sorted(node for [node] in plan().values()) == ["a", "a", "a", "b", "b", "b", "own"]


def test_a_deletion_waits_for_a_move(orders, monkeypatch, someone_waits):
    deleting = []

    def meanwhile():
        deleting.append(pool.submit(tenants.delete, "acme"))
        assert someone_waits.wait(60)
        assert "acme" in plan()

    after_the_first_copy(monkeypatch, meanwhile)
    with ThreadPoolExecutor() as pool:
        tenants.move(PINS)
    deleting[0].result()
    del orders["acme"]
    check(orders)


@pytest.mark.parametrize(("call", "argument"), [(tenants.move, PINS), (tenants.delete, "acme")], ids=["move", "delete"])
def test_a_file_is_kept_while_a_request_reads_it(orders, someone_waits, call, argument):
    [node] = plan()["acme"]
    file = Path("servers", node, "acme.db")
    with ThreadPoolExecutor() as pool, tenants.reading("acme"):
        running = pool.submit(call, argument)
        assert someone_waits.wait(60)
        # A later publication must not hide the one that the request has.
        sign_up(orders, "cove")
        assert file.exists()
    running.result()
    assert not file.exists()


@pytest.mark.parametrize("role", ["joining", "leaving", "stale"])
def test_a_name_is_refused_until_a_server_that_was_down_is_emptied(orders, role):
    advance_to(role)
    [node] = getattr(plan().roles("acme"), role)
    file = Path("servers", node, "acme.db")
    # A joining node has a file if its copy was cut short.
    file.parent.mkdir(exist_ok=True)
    file.touch()
    edit("mark_down", node)
    tenants.delete("acme")
    assert list(Path("servers").glob("*/acme.db")) == [file]
    with pytest.raises(ValueError, match=f"{node} still has a deleted acme"):
        tenants.sign_up("acme")
    edit("mark_up", node)
    tenants.move()
    assert not file.exists()
    sign_up(orders, "acme")
    check(orders)


def test_bad_input_changes_nothing(orders):
    before = tenants.latest()
    for name in ["", "a/b", "Acme", "x" * 65]:
        with pytest.raises(ValueError, match="cannot name a file"):
            tenants.sign_up(name)
    with pytest.raises(DxHashError, match="acme"):
        tenants.sign_up("acme")
    with pytest.raises(DxHashError, match="nowhere"):
        tenants.move({"acme": ["nowhere"]})
    with pytest.raises(UnknownItemError, match="nobody"):
        tenants.delete("nobody")
    for request in [tenants.reading, tenants.writing]:
        with pytest.raises(UnknownItemError, match="no/body"), request("no/body"):
            pass
    with pytest.raises(sqlite3.IntegrityError, match="FOREIGN KEY"), tenants.writing("acme") as database:
        database.execute("INSERT INTO orders VALUES ('customer 0', 'half of a write')")
        database.execute("INSERT INTO orders VALUES ('nobody', 'anvil')")
    [node] = plan()["acme"]
    edit("mark_down", node)
    with pytest.raises(ConnectionError, match=f"{node}, the server of acme, is down"):
        order(orders, "acme")
    edit("mark_up", node)
    assert tenants.latest() == before
    check(orders)
