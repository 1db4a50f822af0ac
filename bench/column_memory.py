"""The memory that lookup_column takes beyond its answer, as CSV. It needs Linux.

Usage: column_memory.py [ROWS...]
Each case has a process of its own, and the figure is the rise of its peak resident memory less the answer's size.
"""

import csv
import multiprocessing
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy
import pandas
import polars
import pyarrow

from dxhash import Cluster, DxHash

CHUNK = 10**6
# Each makes a column that repeats one chunk of keys.
COLUMNS: dict[str, Callable[[Any, int], Any]] = {
    "pyarrow": lambda chunk, times: pyarrow.chunked_array([chunk] * times),
    "Polars": lambda chunk, times: polars.concat([polars.Series(chunk)] * times, rechunk=False),
    "pandas str": lambda chunk, times: pandas.Series(pyarrow.chunked_array([chunk] * times), dtype="str"),
    "pandas object": lambda chunk, times: pandas.Series(
        numpy.tile(chunk.to_numpy(zero_copy_only=False), times), dtype=object, copy=False
    ),
}


def resident(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0])


def measure(kind: str, named: bool, rows: int) -> tuple[int, int]:
    """The bytes of the answer, and those beyond it."""
    router = Cluster(f"node-{node}" for node in range(100)) if named else DxHash(100)
    chunk = pyarrow.array([f"user:{number}" for number in range(CHUNK)], pyarrow.large_string())
    column = COLUMNS[kind](chunk, rows // CHUNK)
    router.lookup_column(column[:10])
    # This sets the peak back to the present size.
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    answer = router.lookup_column(column)
    rise = resident("VmHWM") - before
    assert len(answer) == rows
    size = answer.estimated_size() if kind == "Polars" else answer.nbytes
    return size, rise - size


if __name__ == "__main__":
    sizes = [int(rows) for rows in sys.argv[1:]] or [10**7, 10**8]
    if any(rows <= 0 or rows % CHUNK for rows in sizes):
        sys.exit(f"each number of rows must be a multiple of {CHUNK}")
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["column", "class", "rows", "answer_mb", "beyond_mb"])
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for kind, named, rows in [(kind, named, rows) for kind in COLUMNS for named in [False, True] for rows in sizes]:
            megabytes = [f"{size / 1e6:.1f}" for size in pool.apply(measure, (kind, named, rows))]
            out.writerow([kind, "Cluster" if named else "DxHash", rows, *megabytes])
