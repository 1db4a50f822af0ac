"""Adds a Redis shard without a miss: copy the keys that will move, switch, and then clean up.

Usage: reshard.py OLD_URL... NEW_URL
It writes 10,000 keys that start with "reshard-example:" to those servers. Half of them expire in an hour.
"""

import sys
from collections.abc import Mapping, Sequence

from redis import Redis

from dxhash import Cluster


def misses(cluster: Cluster, shards: Mapping[str, Redis], keys: Sequence[str]) -> int:
    return sum(not shards[cluster.lookup(key)].exists(key) for key in keys)


def copy(key: str, source: Redis, target: Redis) -> None:
    """A dump holds the value but not the time to live, so one transaction reads both."""
    with source.pipeline() as transaction:
        transaction.dump(key)
        transaction.pttl(key)
        value, milliseconds = transaction.execute()
    # For "never expires" PTTL says -1, and RESTORE takes 0. So a key with 0 left must not be restored.
    if value is not None and milliseconds != 0:
        target.restore(key, max(milliseconds, 0), value, replace=True)


def main(urls: Sequence[str]) -> None:
    shards = {f"shard-{number}": Redis.from_url(url) for number, url in enumerate(urls)}
    *old, new = shards
    current = Cluster(old, placement="slots")
    keys = [f"reshard-example:{number}" for number in range(10_000)]
    for number, key in enumerate(keys):
        shards[current.lookup(key)].set(key, f"the value of {key}", ex=3600 if number % 2 else None)

    planned = current.copy()
    planned.add(new)
    moves = current.moves(planned, keys)
    print(f"{len(moves)} keys must move; a switch now would miss {misses(planned, shards, keys)}")

    # A live store would pause its writes here, or send them to both nodes.
    for key, source, target in moves:
        copy(key, shards[source], shards[target])
    before, after = misses(current, shards, keys), misses(planned, shards, keys)
    print(f"after the copy: {before} misses before the switch, {after} after")

    # Only once every router has switched.
    for key, source, _ in moves:
        shards[source].delete(key)
    print(f"after the clean-up: {misses(planned, shards, keys)} misses")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1:])
