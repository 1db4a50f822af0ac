"""Changes the Redis servers of a store with two copies of each key, and no read misses: copy, switch, then drop.

Usage: reshard.py FILE init URL...   makes the first plan
       reshard.py FILE copy URL...   plans for these servers, old and new, and fills the new copies
       reshard.py FILE switch        copies once more, and makes that the plan; pause writes first
       reshard.py FILE drop          deletes the copies that the plan does not use

Routers follow the plan in FILE. Once all have loaded the switch, resume writes and drop.
A step that was interrupted can be run again.
"""

import fcntl
import json
import os
import re
import shutil
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from redis import Redis, RedisError

from dxhash import Cluster, DxHash

COPIES = 2
SHARDS = 64
shard_of = DxHash(SHARDS).lookup

Plan = list[list[str]]  # For each shard the URLs of its servers, leader first.


@cache
def server(url: str) -> Redis:
    return Redis.from_url(url)


@dataclass
class Store:
    plan: Plan
    upcoming: Plan = field(default_factory=list)  # from copy until switch
    previous: Plan = field(default_factory=list)  # from switch until drop

    @staticmethod
    def load(file: Path) -> "Store":
        try:
            store = Store(**json.loads(file.read_bytes()))
            if len(store.plan) != SHARDS:
                raise ValueError(f"it has {len(store.plan)} shards")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{file} is not a plan of {SHARDS} shards: {error}") from error
        return store

    def save(self, file: Path) -> None:
        """By a rename, so that no router meets half a file."""
        with open(f"{file}.new", "w") as draft:
            if file.exists():
                shutil.copymode(file, draft.name)
            json.dump(asdict(self), draft)
            draft.flush()
            os.fsync(draft.fileno())
        os.replace(draft.name, file)

    def servers(self, key: str | bytes) -> list[Redis]:
        """A write or a delete goes to each of these in order. A read takes the first that has the key."""
        return [server(url) for url in self.plan[shard_of(key)]]


def urls_in(plan: Plan) -> list[str]:
    return sorted({url for urls in plan for url in urls})


def without_password(url: str) -> str:
    return re.sub(r"(?<=//).*@|(?<=password=)[^&]*", "", url)


def stored_keys(plan: Plan) -> Iterator[tuple[str, bytes]]:
    return ((url, key) for url in urls_in(plan) for key in server(url).scan_iter(count=1000))


def check_distinct(urls: list[str]) -> None:
    """Asks the servers, since many URLs reach one database. Dropping its old copy would drop the new one too."""
    seen: dict[tuple[str, int], str] = {}
    for url in urls:
        info = server(url).info()
        database = (info["run_id"], int(server(url).client_info()["db"]))
        if database in seen:
            raise ValueError(f"{without_password(url)} is the same database as {without_password(seen[database])}")
        if info["role"] != "master":
            raise ValueError(f"{without_password(url)} is a replica of another Redis server")
        seen[database] = url


def check_no_strays(plan: Plan, upcoming: Plan) -> None:
    """A key that the plan did not put there would be taken for an outdated copy, and deleted."""
    for url, key in stored_keys(plan + upcoming):
        if url not in plan[shard_of(key)]:
            raise ValueError(f"{without_password(url)} holds {key!r}, which the plan does not put there")


def copy_key(key: bytes, sources: list[str], targets: list[str]) -> None:
    """Makes the targets agree with the first source that has the key. If none has, it was deleted."""
    for source in sources:
        # A dump lacks the time to live, so one transaction reads both.
        with server(source).pipeline() as transaction:
            transaction.dump(key)
            transaction.pttl(key)
            value, milliseconds = transaction.execute()
        # For "never expires" PTTL says -1, and RESTORE takes 0. So a key with 0 left must not be restored.
        if value is not None and milliseconds != 0:
            for target in targets:
                if target != source:
                    server(target).restore(key, max(milliseconds, 0), value, replace=True)
            return
    for target in targets:
        if target not in sources:
            server(target).delete(key)


def copy_keys(plan: Plan, targets: Plan) -> None:
    # The targets are scanned too, for keys that were deleted after an earlier copy.
    keys = {key for _, key in stored_keys(plan + targets) if targets[shard_of(key)]}
    for key in keys:
        copy_key(key, plan[shard_of(key)], targets[shard_of(key)])
    print(f"{len(keys)} keys copied")


def init(file: Path, urls: list[str]) -> None:
    if file.exists():
        raise ValueError(f"{file} exists already")
    check_distinct(urls)
    plan = list(Cluster(urls).assign(range(SHARDS), COPIES).values())
    check_no_strays(plan, [])
    Store(plan).save(file)


def copy(file: Path, urls: list[str]) -> None:
    store = Store.load(file)
    check_distinct(urls + [url for url in urls_in(store.plan) if url not in urls])
    if len(urls) < COPIES:
        raise ValueError(f"{COPIES} copies need {COPIES} servers: list all that the store should have")
    upcoming = list(Cluster(urls).assign(range(SHARDS), COPIES, previous=dict(enumerate(store.plan))).values())
    if store.previous or store.upcoming not in ([], upcoming):
        raise ValueError("another change is under way: finish it, or run drop")
    if not store.upcoming:
        check_no_strays(store.plan, upcoming)
        Store(store.plan, upcoming=upcoming).save(file)
    # Only to servers where no router writes, or an old value could overwrite a newer one.
    added = [[url for url in new if url not in old] for old, new in zip(store.plan, upcoming, strict=True)]
    copy_keys(store.plan, added)


def switch(file: Path) -> None:
    store = Store.load(file)
    if store.previous:
        return
    if not store.upcoming:
        raise ValueError("there is nothing to switch to: run copy first")
    check_distinct(urls_in(store.plan + store.upcoming))
    # Also to the servers that stay, in case one lacks a write that a leaving server has.
    changed = [new if new != old else [] for old, new in zip(store.plan, store.upcoming, strict=True)]
    copy_keys(store.plan, changed)
    Store(store.upcoming, previous=store.plan).save(file)


def drop(file: Path) -> None:
    """After a switch it drops the old copies. Before one it drops the new copies, which calls the change off."""
    store = Store.load(file)
    unused = store.previous or store.upcoming
    check_distinct(urls_in(store.plan + unused))
    spares = [
        (url, key)
        for url, key in stored_keys(unused)
        if url in unused[shard_of(key)] and url not in store.plan[shard_of(key)]
    ]
    for _, key in spares:
        urls = store.plan[shard_of(key)]
        lacking = [url for url in urls if not server(url).exists(key)]
        # If all lack it, it has been deleted since.
        if 0 < len(lacking) < len(urls):
            raise ValueError(f"{without_password(lacking[0])} lacks its copy of {key!r}, so nothing was dropped")
    for url, key in spares:
        server(url).delete(key)
    Store(store.plan).save(file)
    print(f"{len(spares)} copies dropped")


def main(file: Path, arguments: list[str]) -> None:
    with open(f"{file}.lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"another command is at work on {file}") from None
        match arguments:
            case ["init", *urls] if urls:
                init(file, urls)
            case ["copy", *urls]:
                copy(file, urls)
            case ["switch"]:
                switch(file)
            case ["drop"]:
                drop(file)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[2] not in ("init", "copy", "switch", "drop"):
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]).resolve(), sys.argv[2:])
    except (OSError, RedisError, ValueError) as error:
        sys.exit(f"reshard.py: {error}")
