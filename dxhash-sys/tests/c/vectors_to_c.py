"""Turns a file of shared vectors into calls that a test includes, since C has no JSON parser."""

import json
import sys
from pathlib import Path


def text(string):
    data = string.encode()
    return '"' + "".join(f"\\{byte:03o}" for byte in data) + f'", {len(data)}'


def texts(strings):
    return "(DxHashText[]){" + ", ".join("{" + text(string) + "}" for string in strings) + "}"


def keys(vectors):
    return [f"NULL, 0, {key}u" for key in vectors["ints"]] + [f"{text(key)}, 0" for key in vectors["texts"]]


def keys_with_answers(vectors, case):
    return zip(keys(vectors), case["ints"] + case["texts"], strict=True)


def lists(plan):
    return (
        "(DxHashNames[]){" + ", ".join(f"{{{texts(names) if names else 'NULL'}, {len(names)}}}" for names in plan) + "}"
    )


def spec(node):
    zone = text(node["zone"]) if "zone" in node else "NULL, 0"
    return f"{{{{{text(node['name'])}}}, {node['weight']}, {{{zone}}}, {{NULL, 0}}}}"


def items(keys):
    if isinstance(keys[0], int):
        return f"(uint64_t[]){{{', '.join(map(str, keys))}}}, NULL, {len(keys)}"
    return f"NULL, {texts(keys).replace('DxHashText', 'DxHashKey')}, {len(keys)}"


vectors = json.loads(Path(sys.argv[1]).read_text())
for case in vectors.get("slots", []):
    sequence = "DXHASH_SEQUENCE_" + case.get("sequence", "nested").upper()
    print(f"start_array({case['nodes']}, {case.get('seed', 0)}, {sequence}, {case.get('capacity', 0)});")
    for node, weight in [(node, 0) for node in case["removed"]] + case["weights"]:
        print(f"set_weight({node}, {weight});")
    for key, ids in keys_with_answers(vectors, case):
        print(f"expect_ids({key}, {len(ids)}, (uint32_t[]){{{', '.join(map(str, ids))}}});")
for case in vectors.get("names", []):
    print(f"start_cluster({case['seed']});")
    for name, weight in case["weights"].items():
        print(f"add_name((DxHashText){{{text(name)}}}, {weight});")
    for key, names in keys_with_answers(vectors, case):
        print(f"expect_names({key}, {texts(names)});")
for case in vectors["cases"] if "ints" in vectors and "cases" in vectors else []:
    nodes = ", ".join(f"dxhash_node_spec({json.dumps(name)}, {weight})" for name, weight in case["nodes"].items())
    print(f"start_cluster({case['seed']}u, {case['partitions']}, {len(case['nodes'])}, (DxHashNodeSpec[]){{{nodes}}});")
    for key, partition, names in zip(keys(vectors), case["partition"], case["ranking"], strict=True):
        print(f"expect({key}, {partition}, {texts(names)});")
for case in [case for case in vectors.get("cases", []) if "file" in case]:
    print(f"start_plan({text(case['file'])}, {case['fingerprint']}u);")
    for key, route in zip(case["keys"], case["routes"], strict=True):
        position, *nodes = route or ["DXHASH_NONE", [], []]
        given = f"NULL, 0, {key}u" if isinstance(key, int) else f"{text(key)}, 0"
        print(f"expect_route({given}, {position}, {lists(nodes)});")
for case in [case for case in vectors.get("cases", []) if "plan" in case]:
    nodes, previous = ", ".join(map(spec, case["nodes"])), lists(case["previous"]) if case["previous"] else "NULL"
    print(f"start_cluster({case['seed']}, {len(case['nodes'])}, (DxHashNodeSpec[]){{{nodes}}});")
    rules = f"{case['replicas']}, {case['spread_zones']:d}"
    print(f"expect_plan({items(case['items'])}, {rules}, {previous}, {lists(case['plan'])});")
for case in vectors["cases"] if "keys" in vectors else []:
    print("start_cluster();")
    for name, weight in case["nodes"].items():
        print(f"add_node({json.dumps(name)}, {weight}, {case['loads'].get(name, 0)});")
    limits = f"{case['factor']}, {case['min_load']}, {case['max_load'] or 'UINT64_MAX'}"
    options = f"(DxHashBalancerOptions){{sizeof(DxHashBalancerOptions), {limits}}}"
    exclude = f"{texts(case['exclude']) if case['exclude'] else 'NULL'}, {len(case['exclude'])}"
    for key, name in zip(vectors["keys"], case["answers"], strict=True):
        answer = f"{json.dumps(name)}, DXHASH_OK" if name else f"NULL, DXHASH_{case['refusal'].upper()}"
        print(f"expect({text(key)}, {options}, {exclude}, {answer});")
