"""Running the code blocks of the README, the docs and the examples' READMEs."""

import json
import re
from pathlib import Path

from support import ROOT, compile_c, compile_rust, run

import dxhash

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
PAGES += [ROOT / "bindings/README.md", ROOT / "dxhash-core/src/README.md"]


def name_of(page):
    return page.name if page.parent in (ROOT, ROOT / "docs") else page.parent.relative_to(ROOT).as_posix()


def blocks(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    # The README's `shell` block is the demo, which has a test of its own, and the command that runs this test.
    return [(language, code) for language, code in found if (page, language) != (PAGES[0], "shell")]


def run_blocks(page, folder, environment, but=None):
    for language, code in blocks(page):
        if language != but:
            run_block(language, code, folder, environment)


def run_block(language: str, code: str, folder: Path, environment: dict[str, str]) -> str:
    """Runs or loads one block, and returns what it printed."""
    name = {"js": "main.mjs", "rust": "main.rs", "cmake": "CMakeLists.txt"}.get(language, f"main.{language}")
    source = folder / name
    source.write_text(code)
    if language == "json":
        kind, field = (dxhash.Plan, "items") if "items" in json.loads(code) else (dxhash.Cluster, "nodes")
        assert len(kind.from_json(code)) == len(json.loads(code)[field])
        return ""
    if language in ("c", "cpp"):
        return run(compile_c(source, folder))
    if language == "rust":
        return run(compile_rust(source, folder))
    command = {
        "sh": "bash -euo pipefail main.sh",
        "python": "python main.python",
        "js": "node main.mjs",
        "lua": "luajit main.lua",
        "go": "go run *.go",
        "cmake": "cmake -B build && cmake --build build && build/router",
    }
    return run("bash", "-c", command[language], cwd=folder, **environment)


def mapping_port():
    """The functions of docs/mapping.md."""
    port = {}
    exec("".join(code for _, code in blocks(ROOT / "docs/mapping.md")), port)
    return port
