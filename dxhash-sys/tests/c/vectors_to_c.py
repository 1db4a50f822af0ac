"""Turns the shared vectors into calls that vectors.c includes, since C has no JSON parser."""

import json
import sys
from pathlib import Path


def text(string):
    data = string.encode()
    return '"' + "".join(f"\\{byte:03o}" for byte in data) + f'", {len(data)}'


def keys_with_answers(vectors, case):
    keys = [f"NULL, 0, {key}u" for key in vectors["ints"]] + [f"{text(key)}, 0" for key in vectors["texts"]]
    return zip(keys, case["ints"] + case["texts"], strict=True)


vectors = json.loads(Path(sys.argv[1]).read_text())
for case in vectors["slots"]:
    sequence = "DXHASH_SEQUENCE_" + case.get("sequence", "nested").upper()
    print(f"start_array({case['nodes']}, {case.get('seed', 0)}, {sequence}, {case.get('capacity', 0)});")
    for node, weight in [(node, 0) for node in case["removed"]] + case["weights"]:
        print(f"set_weight({node}, {weight});")
    for key, ids in keys_with_answers(vectors, case):
        print(f"expect_ids({key}, {len(ids)}, (uint32_t[]){{{', '.join(map(str, ids))}}});")
for case in vectors["names"]:
    print(f"start_cluster({case['seed']});")
    for name, weight in case["weights"].items():
        print(f"add_name((DxHashText){{{text(name)}}}, {weight});")
    for key, names in keys_with_answers(vectors, case):
        print(f"expect_names({key}, (DxHashText[]){{{', '.join('{' + text(name) + '}' for name in names)}}});")
