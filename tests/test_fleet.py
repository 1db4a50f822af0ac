"""The paper's fleet: a controller of a million weighted nodes, and routers in C, Python and Node that follow it.

A router is a process, which answers each line with one:

    snapshot PATH                             at FINGERPRINT
    list FINGERPRINT COUNT [ID,WEIGHT] ...    at FINGERPRINT, or "behind" if its own is another
    route FIRST END                           the node of each key from "key:FIRST" to just below "key:END"
"""

import random
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from support import ROOT, Conversation, compile_c

from dxhash import DxHash

FOLLOWERS = ROOT / "tests/helpers/routers"
NODES = 1_000_000
TICKS = 50
KEYS_PER_TICK = 1000
# Each router loses the list of one tick, while the others go on.
LOST_AT = {"C": 10, "Python": 20, "Node": 30}


class Controller:
    """`members` hands out the IDs and knows the weights. `live` lacks the nodes that have failed, and routes."""

    def __init__(self) -> None:
        self.random = random.Random(1)
        weights = [self.any_weight() for _ in range(NODES)]
        self.members = DxHash.from_weights(weights, seed=2**64 - 1)
        self.live = self.members.copy()
        self.failed: list[int] = []

    def any_weight(self) -> float:
        return self.random.uniform(0.05, 1)

    def join(self, count: int) -> None:
        for _ in range(count):
            weight = self.any_weight()
            self.live.add(self.members.add(weight=weight), weight)

    def tick(self, keys: list[str], joining: int) -> list[tuple[int, float]]:
        """Changes nodes that own some of `keys`, since few keys would notice a change to any others."""
        before = self.live.copy()
        owners = list(dict.fromkeys(self.live.lookup_many(keys)))
        self.join(joining)
        self.live.apply([(node, self.members.weight(node)) for node in self.failed])
        self.failed = owners[:100]
        self.live.apply([(node, 0) for node in self.failed])
        for node in owners[100:200]:
            self.members.remove(node)
            self.live.remove(node)
        for node in owners[200:300]:
            weight = self.any_weight()
            self.members.set_weight(node, weight)
            self.live.set_weight(node, weight)
        return before.diff(self.live)


@pytest.mark.slow
def test_routers_follow_a_million_nodes(tmp_path: Path) -> None:
    controller = Controller()
    live = controller.live
    first_capacity = live.capacity

    def send_snapshot(router: Conversation) -> str:
        path = tmp_path / "live.dxhash"
        path.write_bytes(live.to_bytes())
        return router.ask(f"snapshot {path}")

    with ExitStack() as stack:
        routers = {
            "C": stack.enter_context(Conversation(compile_c(FOLLOWERS / "follower.c", tmp_path))),
            "Python": stack.enter_context(Conversation(sys.executable, FOLLOWERS / "follower.py")),
            "Node": stack.enter_context(Conversation("node", FOLLOWERS / "follower.mjs")),
        }
        for name, router in routers.items():
            assert send_snapshot(router) == f"at {live.fingerprint()}", name

        found_behind = []
        for tick in range(TICKS):
            numbers = range(tick * KEYS_PER_TICK, (tick + 1) * KEYS_PER_TICK)
            keys = [f"key:{number}" for number in numbers]
            # Once, so many join that every array must scale.
            changes = controller.tick(keys, joining=50_000 if tick == 40 else 100)
            fingerprint = live.fingerprint()
            pairs = " ".join(f"[{node},{weight}]" for node, weight in changes)
            owners = [str(node) for node in live.lookup_many(keys)]
            route = f"route {numbers.start} {numbers.stop}"

            for name, router in routers.items():
                if tick == LOST_AT[name]:
                    assert router.ask(route).split() != owners, name
                    continue
                answer = router.ask(f"list {fingerprint} {len(changes)} {pairs}")
                if answer == "behind":
                    found_behind.append((name, tick))
                    answer = send_snapshot(router)
                assert answer == f"at {fingerprint}", (name, tick)
                assert router.ask(route).split() == owners, (name, tick)

    # The very next list showed each loss, and no other snapshot was needed.
    assert found_behind == [(name, tick + 1) for name, tick in LOST_AT.items()]
    assert live.capacity == 2 * first_capacity
