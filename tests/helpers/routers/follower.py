"""The Python twin of follower.c."""

import json
import sys
from pathlib import Path

from dxhash import DxHash

dx = DxHash()
for line in sys.stdin:
    word, rest = line.rstrip("\n").split(" ", 1)
    if word == "snapshot":
        dx = DxHash.from_bytes(Path(rest).read_bytes())
        print("at", dx.fingerprint())
    elif word == "list":
        fingerprint, _count, *pairs = rest.split()
        dx.apply([json.loads(pair) for pair in pairs])
        own = dx.fingerprint()
        print(f"at {own}" if own == int(fingerprint) else "behind")
    else:
        first, end = map(int, rest.split())
        print(*dx.lookup_many(f"key:{number}" for number in range(first, end)))
    sys.stdout.flush()
