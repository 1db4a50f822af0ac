"""A store with one copy and no versions: each tenant is a SQLite file in its server's folder. See README.md."""

import fcntl
import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from dxhash import Cluster, Plan, Step

CATALOG = """CREATE TABLE IF NOT EXISTS publications (number INTEGER PRIMARY KEY, plan);
CREATE TABLE IF NOT EXISTS to_empty (tenant, node);"""
TENANT = """PRAGMA foreign_keys = ON;
CREATE TABLE IF NOT EXISTS customers (name PRIMARY KEY);
CREATE TABLE IF NOT EXISTS orders (customer REFERENCES customers, product);"""


def read_cluster() -> Cluster:
    return Cluster.from_json(Path("cluster.json").read_bytes())


@contextmanager
def connect(file: str, schema: str) -> Iterator[sqlite3.Connection]:
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(file, timeout=60)) as database:
        database.executescript(schema)
        yield database
        database.commit()


@contextmanager
def lock(name: str, mode: int = fcntl.LOCK_EX) -> Iterator[None]:
    Path("locks").mkdir(exist_ok=True)
    with open(Path("locks", name), "w") as file:
        fcntl.flock(file, mode)
        yield


def latest() -> tuple[int, Plan]:
    with connect("catalog.db", CATALOG) as catalog:
        number, text = catalog.execute("SELECT max(number), plan FROM publications").fetchone()
    return (number, Plan.from_json(text)) if number else (0, Plan(read_cluster(), items=[]))


@contextmanager
def editing() -> Iterator[tuple[sqlite3.Connection, Plan]]:
    """The controller's lock, which nobody holds for long. Routers read the catalog, so to save is to publish."""
    with lock("plan"), connect("catalog.db", CATALOG) as catalog:
        yield catalog, latest()[1]


def publish(catalog: sqlite3.Connection, plan: Plan) -> None:
    catalog.execute("INSERT INTO publications (plan) VALUES (?)", [plan.to_json()])


@contextmanager
def reading(tenant: str) -> Iterator[sqlite3.Connection]:
    """A request shares the lock of its publication, and so tells the controller that it is running."""
    while True:
        number, plan = latest()
        with lock(f"publication.{number}", fcntl.LOCK_SH):
            # If a newer one came just now, the controller may have looked before the lock was taken.
            if latest()[0] == number:
                [node] = plan[tenant]
                if read_cluster().node(node).down:
                    raise ConnectionError(f"{node}, the server of {tenant}, is down")
                with connect(f"servers/{node}/{tenant}.db", TENANT) as database:
                    yield database
                return


@contextmanager
def writing(tenant: str) -> Iterator[sqlite3.Connection]:
    """Writes to the serving node alone: a joining one lacks the rows that foreign keys refer to."""
    latest()[1].roles(tenant)  # Refuses an unknown name, before it becomes a lock file.
    with lock(f"writes.{tenant}"), reading(tenant) as database:
        yield database


def wait_for_routers() -> None:
    number = latest()[0]
    for file in Path("locks").glob("publication.*"):
        if int(file.suffix[1:]) < number:
            with lock(file.name):
                file.unlink()


def empty(tenant: str, node: str) -> None:
    Path(f"servers/{node}/{tenant}.db").unlink(missing_ok=True)
    Path(f"servers/{node}/{tenant}.db-journal").unlink(missing_ok=True)


def catch_up() -> None:
    """Waits for the routers, and then empties deleted tenants. It also finishes what a killed controller left."""
    wait_for_routers()
    with editing() as (catalog, _):
        cluster = read_cluster()
        for tenant, node in catalog.execute("SELECT tenant, node FROM to_empty").fetchall():
            if node not in cluster or not cluster.node(node).down:
                empty(tenant, node)
                catalog.execute("DELETE FROM to_empty WHERE tenant = ? AND node = ?", [tenant, node])


def sign_up(tenant: str) -> None:
    if not re.fullmatch(r"[a-z0-9-]{1,64}", tenant):
        raise ValueError(f"{tenant!r} cannot name a file: use 1 to 64 of a-z, 0-9 and -")
    with editing() as (catalog, plan):
        if row := catalog.execute("SELECT node FROM to_empty WHERE tenant = ?", [tenant]).fetchone():
            raise ValueError(f"{row[0]} still has a deleted {tenant}. When it is up, move() empties it.")
        publish(catalog, plan.with_item(tenant, read_cluster(), size=1))


def delete(tenant: str) -> None:
    with lock("steps"):
        with editing() as (catalog, plan):
            # The next plan forgets these nodes, so they are saved with it.
            roles = plan.roles(tenant)
            for node in roles.serving + roles.joining + roles.leaving + roles.stale:
                catalog.execute("INSERT INTO to_empty VALUES (?, ?)", [tenant, node])
            publish(catalog, plan.without_item(tenant))
        catch_up()


def take(step: Step) -> None:
    for tenant, node in step.drops:
        empty(tenant, node)
    with ExitStack() as pauses:
        for tenant, source, node in step.copies:
            pauses.enter_context(lock(f"writes.{tenant}"))
            with connect(f"servers/{source}/{tenant}.db", "") as old, connect(f"servers/{node}/{tenant}.db", "") as new:
                old.backup(new)
        with editing() as (catalog, plan):
            publish(catalog, step.plan.with_items_of(plan))  # Keeps those who signed up during the step.
        wait_for_routers()


def move(pins: dict[str, list[str]] | None = None) -> None:
    with lock("steps"):
        catch_up()
        plan = latest()[1]
        # A target does not count later sign-ups, so there is another when it is reached.
        while (target := plan.rebalance(read_cluster(), pins=plan.pins | (pins or {}))) != plan:
            # The cluster is read after the plan, so it has the node of each newcomer.
            while step := plan.step(target.with_items_of(plan), read_cluster()):
                take(step)
                plan = latest()[1]
