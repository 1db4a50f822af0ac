"""The core's modules, and the files of the Node glue, use one another in no circle."""

import graphlib
import re

import pytest
from support import ROOT


def paths_from(root, code):
    """The first name of each path from `crate` or `super`, also within braces."""
    code = re.sub(r"//.*", "", code)
    for braced, single in re.findall(rf"\b{root}::(?:\{{(.*?)\}};|(\w+))", code, re.DOTALL):
        yield from re.findall(r"(?:^|,)\s*(\w+)", braced) or [single]


def uses(folder, root):
    """For each module of a folder, the others that it names, directly or by what the folder re-exports."""
    modules = {path.stem: path for path in folder.iterdir() if path.stem not in ("lib", "mod")}
    homes = {name: name for name in modules}
    opening = next(path for path in folder.iterdir() if path.stem in ("lib", "mod")).read_text()
    for module, names in re.findall(r"^pub\S* use (\w+)::(.*?);", opening, re.MULTILINE | re.DOTALL):
        homes |= dict.fromkeys(re.findall(r"\b[A-Z]\w*", names), module)
    graph = {}
    for module, path in modules.items():
        files = [path] if path.is_file() else path.rglob("*.rs") if root == "crate" else [path / "mod.rs"]
        names = {name for file in files for name in paths_from(root, file.read_text())}
        graph[module] = {homes[name] for name in names if name in homes} - {module}
    return graph


@pytest.mark.parametrize(
    ("folder", "root"),
    [("dxhash-core/src", "crate"), ("bindings/node/src", "crate")]
    + [(f"dxhash-core/src/{subject}", "super") for subject in ["plan/exact", "probe", "race", "ranking"]],
)
def test_no_circle(folder, root):
    graph = uses(ROOT / folder, root)
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()
