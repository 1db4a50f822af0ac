"""A replicated store on Redis that changes its fleet while it is written to. README.md has the instructions.

A shard is a Redis hash. Each value starts with its version, and a deleted key keeps a tombstone. All that is ever
written goes through one merge, in which the newer version wins, so anything can be copied twice and in any order.
"""

import fcntl
import os
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

from redis import BlockingConnectionPool, OutOfMemoryError, Redis, RedisError

from dxhash import Cluster, DxHashError, NoNodesError, Plan

MERGE = """for i = 1, #ARGV, 2 do
    local old = redis.call('HGET', KEYS[1], ARGV[i]) or ''
    if old:sub(1, 20) < ARGV[i + 1]:sub(1, 20) then redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
end"""
# A full server must still take its name and its repairs, or it could never be drained.
EVEN_IF_FULL = "#!lua flags=allow-oom\n"
REPAIR = EVEN_IF_FULL + MERGE
CLAIM = EVEN_IF_FULL + "return redis.call('SET', KEYS[1], ARGV[1], 'NX', 'GET')"
parse_plan = lru_cache(2)(Plan.from_json)


@cache
def connect(name: str, address: str) -> Any:
    # With this pool a thread waits for a free connection. The default one fails when it has none.
    pool = BlockingConnectionPool.from_url(address, timeout=None, socket_timeout=5)
    server: Any = Redis(connection_pool=pool)
    policy = server.info("memory")["maxmemory_policy"]
    if policy.startswith("allkeys"):
        raise ValueError(f"{name} would evict data by {policy}. Set its maxmemory-policy to noeviction.")
    return server


def merge(shard: int, entries: Iterable[tuple[bytes | str, bytes]], server: Any, script: str = MERGE) -> None:
    fields = chain.from_iterable(entries)
    while batch := list(islice(fields, 1000)):
        server.eval(script, 1, f"shard:{shard}", *batch)


def run_ids(*servers: Any) -> list[str]:
    """Redis draws a new one each time it starts."""
    return [server.info("server")["run_id"] for server in servers]


def copy(shard: int, source: Any, server: Any, script: str = MERGE) -> None:
    """The client reconnects in silence, but a restart can lose what was merged, or the scan's place."""
    before = run_ids(source, server)
    merge(shard, source.hscan_iter(f"shard:{shard}", count=500), server, script)
    if run_ids(source, server) != before:
        raise ConnectionError(f"a server restarted while shard {shard} was copied. Run this again.")


def servers(cluster: Cluster, names: Iterable[str]) -> list[Any]:
    """Of those that are up. A node that was removed is dead."""
    nodes = [cluster.node(name) for name in names if name in cluster]
    return [connect(node.name, node.address or node.name) for node in nodes if not node.down]


def is_running(process: int) -> bool:
    # A killed process takes signals until its parent reaps it.
    with suppress(OSError):
        if b"\nState:\tZ" in Path(f"/proc/{process}/status").read_bytes():
            return False
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    return True


def wait_for_request(marker: Path, process: int) -> None:
    polls = 0
    while marker.exists() and is_running(process):
        time.sleep(0.002)
        polls += 1
        if polls == 250:
            print(f"waiting for process {process} to end the request {marker}", flush=True)
    marker.unlink(missing_ok=True)


class Store:
    """A router, and the controller. The folder stands for what a real fleet keeps in etcd or the like."""

    def __init__(self, folder: Path) -> None:
        self.plan_file, self.cluster_file = folder / "plan.json", folder / "cluster.json"
        self.requests = folder / "requests"

    def plan(self) -> Plan:
        return parse_plan(self.plan_file.read_bytes())

    def cluster(self) -> Cluster:
        return Cluster.from_json(self.cluster_file.read_bytes())

    @contextmanager
    def request(self, key: str) -> Iterator[tuple[Plan, Cluster]]:
        """A file tells the controller which plan a request runs under, for as long as it does."""
        self.requests.mkdir(exist_ok=True)
        while True:
            plan, cluster = self.plan(), self.cluster()
            if not servers(cluster, plan.nodes(key)):
                raise NoNodesError(f"no node of {key!r} is up")
            marker = self.requests / f"{plan.fingerprint()}.{os.getpid()}.{uuid.uuid4()}"
            marker.touch()
            try:
                # If the plan changed just now, the controller may have looked before the file was there.
                if self.plan().fingerprint() == plan.fingerprint():
                    yield plan, cluster
                    return
            finally:
                marker.unlink()

    def get(self, key: str) -> bytes | None:
        with self.request(key) as (plan, cluster):
            shard = f"shard:{plan.item_of(key)}"
            newest: bytes = max(server.hget(shard, key) or b"" for server in servers(cluster, plan.nodes(key)))
        return newest[21:] if newest[20:21] == b"+" else None

    def put(self, key: str, value: bytes | None) -> None:
        """None deletes. The write is acknowledged if this returns."""
        entry = b"%020d" % time.time_ns() + (b"-" if value is None else b"+" + value)
        with self.request(key) as (plan, cluster):
            for server in servers(cluster, plan.writers(key)):
                merge(plan.item_of(key), [(key, entry)], server)

    def publish(self, plan: Plan) -> None:
        """Stores the plan, and waits until every router has it."""
        with open(self.plan_file.with_suffix(".new"), "w") as file:
            file.write(plan.to_json())
            file.flush()
            os.fsync(file.fileno())
        os.replace(file.name, self.plan_file)
        for marker in self.requests.glob("*"):
            fingerprint, process, _ = marker.name.split(".")
            if int(fingerprint) != plan.fingerprint():
                wait_for_request(marker, int(process))

    def checked_cluster(self) -> Cluster:
        """Two names for one database would pass for two copies, and emptying one would empty both."""
        cluster = self.cluster()
        for name in cluster:
            for server in servers(cluster, [name]):
                owner = server.eval(CLAIM, 1, "node", name)
                if owner not in (None, name.encode()):
                    raise ValueError(f"the database of {name} belongs to {owner.decode()}")
        return cluster

    def repair(self, plan: Plan, cluster: Cluster) -> None:
        """Brings up to date a server that missed writes, or came back empty or old."""
        for shard in plan:
            roles = plan.roles(shard)
            # A joining node is left for its step to fill, within its maxmemory.
            holders = servers(cluster, roles.serving + roles.leaving)
            for source, server in product(holders + servers(cluster, roles.joining), holders):
                if source is not server:
                    copy(shard, source, server, REPAIR)

    def change(self) -> Cluster:
        """Runs the steps, and returns the cluster that the plan then fits."""
        plan, cluster = self.plan(), self.checked_cluster()
        if plan.shards is None:
            raise ValueError(f"{self.plan_file} must be a plan of shards")
        self.publish(plan)
        self.repair(plan, cluster)
        target = plan.rebalance(cluster)
        while step := plan.step(target, cluster, per_node=4):
            for shard, node in step.drops:
                [emptied] = servers(cluster, [node])
                # It may have the only good value, if the others came back empty or old.
                for server in servers(cluster, plan[shard]):
                    copy(shard, emptied, server, REPAIR)
                emptied.delete(f"shard:{shard}")
            for shard, source, node in step.copies:
                try:
                    copy(shard, *servers(cluster, [source, node]))
                except OutOfMemoryError:
                    raise OSError(f"{node} is full. Raise its maxmemory, or drain it, and run this again.") from None
            plan = step.plan
            self.publish(plan)
            if self.cluster() != cluster:
                cluster = self.checked_cluster()
                target = plan.rebalance(cluster)
        self.repair(plan, cluster)
        return cluster

    def control(self) -> None:
        fitted = self.change()
        # The file may have been edited during a repair.
        while self.cluster() != fitted:
            fitted = self.change()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: store.py FOLDER")
    try:
        with open(Path(sys.argv[1], "controller.lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            Store(Path(sys.argv[1])).control()
    except BlockingIOError:
        sys.exit("another controller is running")
    except RedisError as error:
        sys.exit(f"{error} Bring that server back, mark it down or remove it, and run this again.")
    except (DxHashError, OSError, ValueError) as error:
        sys.exit(str(error))
