"""Moves pymemcache from another hasher to dxhash in ten steps, so that the cache stays warm.

Usage: switch.py MEMCACHED_SERVER...
It writes 2,000 keys that start with "switch-example:" to those servers, and deletes them.
"""

import sys
from collections.abc import Sequence
from typing import Any

from pymemcache import HashClient

from dxhash import Cluster
from dxhash.pymemcache import Hasher

# Not the Hasher's seed, so that a key's step says nothing about its server.
RAMP_SEED = 0x72616D70


class Switch:
    """Sends `fraction` of the keys to the new client. As it rises, each key changes sides once."""

    def __init__(self, old: HashClient, new: HashClient, fraction: float) -> None:
        self.clients = {"old": old, "new": new}
        self.ramp = Cluster({"old": 1 - fraction, "new": fraction}, seed=RAMP_SEED)

    def get(self, key: str) -> Any:
        return self.clients[self.ramp.lookup(key)].get(key)

    def fill(self, key: str, value: Any, expire: int = 0) -> None:
        """Stores a value after a miss. It has not changed, so a copy on the other side is still good."""
        self.clients[self.ramp.lookup(key)].set(key, value, expire, noreply=False)

    def set(self, key: str, value: Any, expire: int = 0) -> None:
        """Stores a changed value. The delete comes first, since both sides may be one server."""
        self.delete(key)
        self.fill(key, value, expire)

    def delete(self, key: str) -> None:
        """On both sides, since a client at another step reads the other one."""
        for client in self.clients.values():
            client.delete(key, noreply=False)


def hit_rate(cache: Switch, keys: Sequence[str]) -> float:
    missed = [key for key in keys if cache.get(key) is None]
    for key in missed:
        cache.fill(key, f"the value of {key}")
    return 1 - len(missed) / len(keys)


def main(servers: Sequence[str]) -> None:
    old, new = HashClient(servers), HashClient(servers, hasher=Hasher)
    keys = [f"switch-example:{number}" for number in range(2000)]
    hit_rate(Switch(old, new, 0), keys)
    print(f"a plain switch would hit {len(new.get_many(keys)) / len(keys):.0%}")
    for step in range(1, 11):
        cache = Switch(old, new, step / 10)
        print(f"step {step} hits {hit_rate(cache, keys):.0%}")
    for key in keys:
        cache.delete(key)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
