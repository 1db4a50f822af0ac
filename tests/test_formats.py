"""docs/formats.md is enough to read the stored files and compute their fingerprints: this uses no dxhash."""

import json
import math
import struct
import zlib
from io import BytesIO

import pytest
from support import ROOT
from xxhash import xxh3_64_intdigest as xxh3

DATA = ROOT / "tests/data"
PROMISES = json.loads((DATA / "promises.json").read_text())["files"]
MASK = 2**64 - 1


def snapshot_fingerprint(data):
    body = BytesIO(data[:-4])

    def read(layout):
        return struct.unpack(layout, body.read(struct.calcsize(layout)))

    assert zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little")
    magic, version, sequence, _, allocator, seed, capacity = read("<4sIBBBQI")
    assert (magic, version) == (b"DXHS", 1)
    start, (weighted, count), ids = body.tell(), read("<BI"), []
    while len(ids) < count:
        first, groups = read("<II")
        ids += [
            64 * group + bit
            for group, mask in enumerate(read(f"<{groups}Q"), first)
            for bit in range(64)
            if mask >> bit & 1
        ]
    assert all(2 <= threshold <= 2**31 for threshold in read(f"<{count * weighted}I"))
    nodes = data[start : body.tell()]
    queue = [first + offset for first, length in struct.iter_unpack("<II", body.read()) for offset in range(length)]
    assert sorted(ids + queue) == (list(range(capacity)) if allocator == 1 else ids)
    return xxh3(b"D" + struct.pack("<BQI", sequence, seed, capacity * sequence) + nodes)


def slot_hash(slot, threshold):
    z = (slot << 32 | threshold) + 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def node_hash(node):
    runs = [[int(end) for end in run.split("-")] for run in node.get("slots", [])]
    slots = [slot for run in runs for slot in range(run[0], run[-1] + 1)]
    weights = [min(1, max(1e-9, node["weight"] - earlier)) for earlier in range(len(slots))]
    slot_sum = sum(
        slot_hash(slot, math.floor(weight * 2**31 + 0.5)) for slot, weight in zip(slots, weights, strict=True)
    )
    texts = b"".join(
        struct.pack("<I", len(text)) + text for text in [node["name"].encode(), node.get("zone", "").encode()]
    )
    return xxh3(texts + struct.pack("<dQ", node["weight"], slot_sum & MASK))


def json_fingerprint(data):
    state = json.loads(data)
    node_sum = sum(node_hash(node) for node in state["nodes"] if node["weight"] and not node.get("down"))
    options = struct.pack("<BBQ", state["placement"] == "slots", state["hash_tags"], int(state["seed"]))
    partitions = struct.pack("<I", state["partitions"]) if "partitions" in state else b""
    return xxh3(b"C" + options + struct.pack("<Q", node_sum & MASK) + partitions)


@pytest.mark.parametrize("name", PROMISES)
def test_fingerprint(name):
    fingerprint = (json_fingerprint if name.endswith(".json") else snapshot_fingerprint)((DATA / name).read_bytes())
    assert f"{fingerprint:016x}" == PROMISES[name]["fingerprint"]
