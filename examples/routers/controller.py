"""Changes a `slots` cluster that is kept in Redis, and announces the change.

Usage: controller.py REDIS_URL add|remove|down|up NAME...
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from redis import Redis, WatchError

from dxhash import Cluster, DxHashError

STATE = "dxhash:state"
CHANNEL = "dxhash:changed"


def update(redis: Redis, change: Callable[[Cluster], object]) -> Cluster:
    """If another controller writes first, Redis refuses this write, and it starts again from theirs."""
    while True:
        with suppress(WatchError), redis.pipeline() as transaction:
            transaction.watch(STATE)  # type: ignore[no-untyped-call]
            stored = cast(bytes | None, transaction.get(STATE))
            cluster = Cluster(placement="slots") if stored is None else Cluster.from_json(stored)
            change(cluster)
            transaction.multi()
            transaction.set(STATE, cluster.to_json())
            transaction.publish(CHANNEL, "")
            transaction.execute()
            return cluster


def main(arguments: list[str]) -> None:
    verbs: dict[str, Callable[[Cluster, str], None]] = {
        "add": Cluster.add,
        "remove": Cluster.remove,
        "down": Cluster.mark_down,
        "up": Cluster.mark_up,
    }
    if len(arguments) < 3 or arguments[1] not in verbs:
        sys.exit(__doc__)
    url, verb, *names = arguments
    try:
        cluster = update(Redis.from_url(url), lambda cluster: [verbs[verb](cluster, name) for name in names])
    except DxHashError as error:
        sys.exit(f"nothing changed: {error}")
    print(f"fingerprint {cluster.fingerprint():016x}")


if __name__ == "__main__":
    main(sys.argv[1:])
