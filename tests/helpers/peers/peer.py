"""The Python twin of peer.c."""

import sys
from pathlib import Path

from dxhash import Cluster, DxHash

states = {placement: Path(f"{placement}.json") for placement in ["names", "slots"]}
if sys.argv[1] == "write":
    dx = DxHash(100, seed=2**64 - 1, allocator="queue")
    dx.remove(17)
    dx.add(300, 0.3)
    Path("array.dxhash").write_bytes(dx.to_bytes())
    for placement, path in states.items():
        cluster = Cluster({"e": 5, "d": 4, "c": 3, "b": 2, "a": 1}, placement=placement, seed=2**64 - 1)
        cluster.add("größer", 0.1 + 0.2)
        path.write_bytes(cluster.to_json().encode())
else:
    clusters = [Cluster.from_json(path.read_bytes()) for path in states.values()]
    for router in [DxHash.from_bytes(Path("array.dxhash").read_bytes()), *clusters]:
        print(router.fingerprint(), *router.lookup_many(map(str, range(1000))), sep="\n")
