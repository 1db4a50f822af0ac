"""Every code block of the READMEs and the docs runs, every link leads somewhere, and every table is current."""

import json
import re
import struct
from itertools import islice

import pytest
from pages import PAGES, blocks, mapping_port, name_of, run_blocks
from support import ROOT, STAGE

import dxhash

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


# The mapping has its test below, nginx's blocks run in the module's tests, and those that need Dask in test_dask.py.
# The README's installs have their own, and so have the bindings' programs. A release's uploads run in
# tests/platforms, against servers on loopback.
TESTED_ELSEWHERE = ("README.md", "mapping.md", "nginx.md", "contributing.md", "examples/columns", "bindings")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and name_of(page) not in TESTED_ELSEWHERE], ids=name_of
)
def test_blocks(page, servers, build, tmp_path):
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/dxhash").symlink_to(ROOT)
    for client in ["memcache", "memjs", "redis"]:
        (tmp_path / "node_modules" / client).symlink_to(ROOT / "node_modules" / client)
    environment = build | {
        "DXHASH": str(ROOT),
        "PKG_CONFIG_PATH": f"{STAGE}/lib/pkgconfig",
        "LD_LIBRARY_PATH": f"{STAGE}/lib",
        "CMAKE_PREFIX_PATH": str(STAGE),
    }
    if "$REDIS_URL" in page.read_text():
        environment["REDIS_URL"] = f"redis://{servers('redis-server', 1)[0].address}"
    run_blocks(page, tmp_path, environment)


def test_the_readme_programs(tmp_path):
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/dxhash").symlink_to(ROOT)
    run_blocks(PAGES[0], tmp_path, {}, but="sh")


@pytest.mark.slow
def test_the_mapping_is_a_whole_port():
    port = mapping_port()
    vectors = json.loads((ROOT / "tests/data/vectors.json").read_text())
    keys = [int(key) for key in vectors["ints"]] + vectors["texts"]

    def ranking(key, case, weights):
        if case.get("sequence") == "crc32c":
            return port["rank_slots"](*port["crc32c"](key, case["capacity"]), weights)
        h = port["key_hash"](key, case.get("seed", 0))
        return port["rank_slots"](h, port["nested"](h, 2 ** max(weights).bit_length()), weights)

    for case in vectors["slots"]:
        weights = {slot: 1 for slot in range(case["nodes"]) if slot not in case["removed"]} | dict(case["weights"])
        assert [list(islice(ranking(key, case, weights), 3)) for key in keys] == case["ints"] + case["texts"]
    for case in vectors["names"]:
        assert [port["rank_names"](key, case["weights"], case["seed"])[:3] for key in keys] == case["ints"] + case[
            "texts"
        ]
    vectors = json.loads((ROOT / "tests/data/partition-vectors.json").read_text())
    for case in vectors["cases"]:
        keys, seed = [int(key) for key in vectors["ints"]] + vectors["texts"], int(case["seed"])
        assert [port["partition"](key, case["partitions"], seed) for key in keys] == case["partition"]
        assert [port["rank_names"](part, case["nodes"], seed)[:3] for part in case["partition"]] == case["ranking"]
    assert len(set(dxhash.DxHash(1024, sequence="crc32c").lookup_many(i << 20 for i in range(4096)))) == 259


def test_the_port_gives_the_vectors_of_bounded_loads():
    port, vectors = mapping_port(), json.loads((ROOT / "tests/data/bounded-vectors.json").read_text("utf-8"))
    for case in vectors["cases"]:
        active = {name: weight for name, weight in case["nodes"].items() if weight > 0}
        rule = {name: case[name] for name in ["loads", "factor", "min_load", "max_load", "exclude"]}
        rankings = [port["rank_names"](key, active, 0) for key in vectors["keys"]]
        assert [port["bounded"](ranking, active, **rule) for ranking in rankings] == case["answers"]


def test_the_port_and_the_library_give_the_vectors_for_ports():
    port, vectors = mapping_port(), json.loads((ROOT / "tests/data/port-vectors.json").read_text("utf-8"))
    assert [[score, struct.pack(">d", port["delay"](score)).hex()] for score, _ in vectors["delays"]] == vectors[
        "delays"
    ]
    for case in vectors["clusters"]:
        options = {option: case[option] for option in ["seed", "placement", "hash_tags", "partitions"]}
        cluster, zones = (
            dxhash.Cluster(case["nodes"], **options),
            {node["name"]: node.get("zone") for node in case["nodes"]},
        )
        assert (f"{cluster.fingerprint():016x}", cluster.to_json()) == (case["fingerprint"], case["json"])
        assert [cluster.replicas(key, 99, spread_zones=True) for key in vectors["keys"]] == case["spread"]
        assert [port["spread"](cluster.replicas(key, 99), zones) for key in vectors["keys"]] == case["spread"]


@each_page
def test_links(page):
    for path, anchor in re.findall(
        r"\]\(([^)#]*)#?([^)]*)\)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.slow
@each_page
def test_tables_are_those_of_the_stored_results(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    import report

    assert report.fill_in(page.read_text(), report.published_tables()) == page.read_text()
