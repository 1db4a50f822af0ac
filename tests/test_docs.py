"""Every code block of the README and the docs runs, every link leads somewhere, and every table is current."""

import json
import os
import re
import sys
from itertools import islice

import pytest
from support import ROOT, STAGE, compile_c, run

import dxhash

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])


def blocks(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    # The README's `shell` block is the demo, which has a test of its own, and the command that runs this test.
    return [(language, code) for language, code in found if (page, language) != (PAGES[0], "shell")]


def run_blocks(page, folder, environment):
    for language, code in blocks(page):
        name = {"js": "main.mjs", "rust": "src/main.rs", "cmake": "CMakeLists.txt"}.get(language, f"main.{language}")
        source = folder / name
        source.write_text(code)
        if language == "json":
            assert len(dxhash.Cluster.from_json(code)) == len(json.loads(code)["nodes"])
        elif language in ("c", "cpp"):
            run(compile_c(source, folder))
        else:
            command = {
                "sh": "bash -euo pipefail main.sh",
                "python": "python main.python",
                "js": "node main.mjs",
                "rust": "cargo run --quiet",
                "cmake": "cmake -B build && cmake --build build && build/router",
            }
            run("bash", "-c", command[language], cwd=folder, **environment)


def test_readme_in_an_empty_project(repository, build, tmp_path):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("cargo", "init", "--name=project", cwd=tmp_path)
    (tmp_path / "package.json").write_text("{}")
    path = f"{tmp_path}/venv/bin{os.pathsep}{os.environ['PATH']}"
    run_blocks(PAGES[0], tmp_path, build | {"DXHASH": str(repository), "PATH": path})
    assert (tmp_path / "prefix/lib/libdxhash.so").exists()


# The mapping has its test below, and nginx's blocks run in the module's tests.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES[1:] if blocks(page) and page.stem not in ("mapping", "nginx")],
    ids=lambda page: page.name,
)
def test_blocks(page, servers, build, tmp_path):
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/dxhash").symlink_to(ROOT)
    for client in ["memcache", "memjs"]:
        (tmp_path / "node_modules" / client).symlink_to(ROOT / "node_modules" / client)
    run("cargo", "init", "--name=project", cwd=tmp_path)
    run("cargo", "add", "dxhash-core", "--path", ROOT / "dxhash-core", cwd=tmp_path)
    environment = build | {
        "DXHASH": str(ROOT),
        "PKG_CONFIG_PATH": f"{STAGE}/lib/pkgconfig",
        "LD_LIBRARY_PATH": f"{STAGE}/lib",
        "CMAKE_PREFIX_PATH": str(STAGE),
    }
    if "$REDIS_URL" in page.read_text():
        environment["REDIS_URL"] = f"redis://{servers('redis-server', 1)[0].address}"
    run_blocks(page, tmp_path, environment)


def test_the_mapping_is_a_whole_port():
    port = {}
    exec("".join(code for _, code in blocks(ROOT / "docs/mapping.md")), port)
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


@each_page
def test_tables_are_those_of_the_stored_results(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    import report

    assert report.fill_in(page.read_text(), report.published_tables()) == page.read_text()
