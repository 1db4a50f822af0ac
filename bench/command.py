"""The `dxhash` command on ten million keys, as a whole process: its rate, and its peak memory beside a tenth as many.

Usage: command.py [KEYS]. It needs os.wait4, and so not Windows.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dxhash import Cluster

RUNS = 3
# A case, its arguments, its keys, and whether it must reach two million keys a second.
CASES = [
    ("route", "route old.json", "text", True),
    ("route --integers", "route old.json --integers", "integers", True),
    ("route, UTF-16 and CRLF", "route old.json", "utf-16", True),
    ("route --json", "route old.json --json", "text", True),
    ("route -n 3", "route old.json -n 3", "text", False),
    ("route --column", "route old.json --column user", "table", False),
    ("route --column, quoted", "route old.json --column user", "quoted", False),
    ("show --keys", "show old.json --keys -", "text", True),
    ("diff --keys", "diff old.json new.json --keys -", "text", True),
]
# A header, a line and an encoding.
FORMS = {
    "text": ("", "user:{}\n", "utf-8"),
    "integers": ("", "{}\n", "utf-8"),
    "utf-16": ("", "user:{}\r\n", "utf-16"),
    "table": ("id,user,plan\n", "{0},user:{0},free\n", "utf-8"),
    "quoted": ('"id";"user";"plan"\r\n', '"{0}";"user:{0}";"free"\r\n', "utf-8-sig"),
}


def write_keys(path: Path, form: str, count: int) -> Path:
    header, line, encoding = FORMS[form]
    if not path.exists():
        with open(path, "w", encoding=encoding, newline="") as file:
            file.write(header)
            file.writelines(map(line.format, range(count)))
    return path


def measure(arguments: str, keys: Path) -> tuple[float, float]:
    """Seconds, and megabytes at the peak."""
    with open(keys, "rb") as stdin:
        start = time.perf_counter()
        command = [sys.executable, "-m", "dxhash", *arguments.split()]
        process = subprocess.Popen(
            command, cwd=keys.parent, stdin=stdin, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    _, message = process.communicate()
    if status != 0:
        sys.exit(f"dxhash {arguments} failed: {message.decode()}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(count: int = 10**7) -> None:
    rows = csv.writer(sys.stdout, lineterminator="\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for state, nodes in ("old.json", 100), ("new.json", 101):
            (folder / state).write_text(Cluster(f"cache-{node}:11211" for node in range(nodes)).to_json())
        rates = {}
        for case, arguments, form, has_target in CASES:
            many, few = (write_keys(folder / f"{form}-{size}", form, size) for size in (count, count // 10))
            seconds, peak = min(measure(arguments, many) for _ in range(RUNS))
            rate, target = f"{count / seconds / 1e6:.2f}", 1 if has_target else None
            rates[case] = rate
            rows.writerow(["command", f"{case}, 100 nodes", rate, "two million keys a second", 2, target])
            # Higher is better in every row, so this one gives runs that fit a gigabyte.
            ours, theirs = (f"{1000 / megabytes:.2f}" for megabytes in (peak, measure(arguments, few)[1]))
            rows.writerow(["command", f"{case}, runs a GB", ours, "a tenth of the keys", theirs, 0.9])
    rows.writerow(["command", "route -n 3 beside route", rates["route -n 3"], "plain route", rates["route"], 0.5])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
