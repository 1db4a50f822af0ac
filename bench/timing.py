"""What the Python benchmarks share: the method and the rows of bench/src/timing.rs and targets/mod.rs."""

import csv
import sys
import time
from collections.abc import Callable, Sequence

Part = Callable[[], object]


def rates(keys: int, *passes: Sequence[Part]) -> list[float]:
    """Millions of keys a second. Contenders take turns, and each part of a pass keeps its best time."""
    best = [[float("inf")] * len(parts) for parts in passes]
    rounds, end = 0, time.perf_counter() + 1.5
    while rounds < 10 or time.perf_counter() < end:
        for times, parts in zip(best, passes, strict=True):
            for index, part in enumerate(parts):
                start = time.perf_counter()
                part()
                times[index] = min(times[index], time.perf_counter() - start)
        rounds += 1
    return [keys / sum(times) / 1e6 for times in best]


def row(case: str, ours: float, peer: str, theirs: float, target: float | None = None, table: str = "python") -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerow([table, case, f"{ours:.3f}", peer, f"{theirs:.3f}", target])
