"""Changes a `slots` cluster that is kept in Redis, and announces the change.

Usage: controller.py REDIS_URL init|add|remove|down|up NAME...
"""

import sys
from collections.abc import Callable
from typing import cast

from redis import Redis, RedisError, WatchError, exceptions

from dxhash import Cluster, DxHashError

STATE = "dxhash:state"
CHANNEL = "dxhash:changed"
CONNECTION_LOST = (exceptions.ConnectionError, exceptions.TimeoutError)


class Refused(Exception):
    """There is a state where none should be, or none where one should."""


class OutcomeUnknown(Exception):
    """The write was sent, and no reply came."""


def update(redis: Redis, change: Callable[[Cluster], object], *, create: bool = False) -> Cluster:
    """If another controller writes first, Redis refuses this write, and it starts again from theirs."""
    while True:
        with redis.pipeline() as transaction:
            transaction.watch(STATE)  # type: ignore[no-untyped-call]
            stored = cast(bytes | None, transaction.get(STATE))
            if create and stored is not None:
                raise Refused("Redis has a state already")
            # Routers would take a state that began afresh here, and send every key to its one node.
            if not create and stored is None:
                raise Refused("Redis has no state. If it lost one, restore that; only `init` makes a new one")
            cluster = Cluster(placement="slots") if stored is None else Cluster.from_json(stored)
            change(cluster)
            transaction.multi()
            transaction.set(STATE, cluster.to_json())
            transaction.publish(CHANNEL, "")
            try:
                transaction.execute()
                return cluster
            except (WatchError, *CONNECTION_LOST) as error:
                # redis-py raises WatchError for a lost connection too, when the write may have been made.
                if isinstance(error, CONNECTION_LOST) or isinstance(error.__context__, CONNECTION_LOST):
                    raise OutcomeUnknown(
                        f"Redis did not reply. If the change was made, routers show {fingerprint(cluster)}"
                    ) from error


def fingerprint(cluster: Cluster) -> str:
    return f"fingerprint {cluster.fingerprint():016x}"


def main(arguments: list[str]) -> None:
    verbs: dict[str, Callable[[Cluster, str], None]] = {
        "init": Cluster.add,
        "add": Cluster.add,
        "remove": Cluster.remove,
        "down": Cluster.mark_down,
        "up": Cluster.mark_up,
    }
    if len(arguments) < 3 or arguments[1] not in verbs:
        sys.exit(__doc__)
    url, verb, *names = arguments
    redis = Redis.from_url(url, socket_timeout=10)
    try:
        cluster = update(redis, lambda cluster: [verbs[verb](cluster, name) for name in names], create=verb == "init")
    except OutcomeUnknown as error:
        sys.exit(f"the outcome is unknown: {error}")
    except (Refused, DxHashError, RedisError) as error:
        sys.exit(f"nothing changed: {error}")
    print(fingerprint(cluster))


if __name__ == "__main__":
    main(sys.argv[1:])
