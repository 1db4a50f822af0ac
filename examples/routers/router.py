"""Follows the controller's state in Redis, and routes each line of standard input.

Usage: router.py REDIS_URL [SECONDS_BETWEEN_CHECKS]
"""

import sys
import threading
import time
from typing import cast

from controller import CHANNEL, STATE
from redis import Redis, RedisError

from dxhash import Cluster, DxHashError, NoNodesError


def say(line: str) -> None:
    # One write, so that the lines of two threads cannot mix.
    print(f"{line}\n", end="", flush=True)


class Router:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis
        self.cluster = Cluster()
        self.seen: bytes | None = None

    def refresh(self) -> None:
        stored = cast(bytes | None, self.redis.get(STATE))
        if stored is None or stored == self.seen:
            return
        self.seen = stored
        try:
            self.cluster = Cluster.from_json(stored)
            say(f"fingerprint {self.cluster.fingerprint():016x}")
        except DxHashError as error:
            say(f"keeping the last good state: {error}")

    def follow(self, seconds: float) -> None:
        """An announcement only says "look now". One can be lost, so the router also looks on a timer."""
        while True:
            try:
                with self.redis.pubsub() as announcements:
                    announcements.subscribe(CHANNEL)
                    while True:
                        # The first message confirms the subscription, so no change falls in between.
                        announcements.get_message(timeout=seconds)
                        self.refresh()
            except RedisError as error:
                print(f"Redis: {error}", file=sys.stderr)
                time.sleep(min(seconds, 1))


def main(url: str, seconds: str = "5") -> None:
    # A connection can stall and stay open, and the client would then wait for ever.
    router = Router(Redis.from_url(url, socket_timeout=min(1 + 2 * float(seconds), 10)))
    router.refresh()
    threading.Thread(target=router.follow, args=[float(seconds)], daemon=True).start()
    for line in sys.stdin:
        key = line.rstrip("\r\n")
        try:
            say(f"{key} -> {router.cluster.lookup(key)}")
        except NoNodesError:
            say(f"{key} has no node")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
