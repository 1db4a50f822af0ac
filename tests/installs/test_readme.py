"""The README's commands, from a clone."""

import os
import sys

from pages import PAGES, blocks, run_blocks
from support import ROOT, run


def test_readme_in_an_empty_project(repository, build, tmp_path):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("cargo", "init", "--name=project", cwd=tmp_path)
    (tmp_path / "package.json").write_text("{}")
    path = f"{tmp_path}/venv/bin{os.pathsep}{os.environ['PATH']}"
    run_blocks(PAGES[0], tmp_path, build | {"DXHASH": str(repository), "PATH": path})
    assert (tmp_path / "prefix/lib/libdxhash.so").exists()

    # The other tests link the docs' Rust with a library that is built already, so only this one goes through Cargo.
    [program] = [code for language, code in blocks(ROOT / "docs/rust.md") if language == "rust"]
    (tmp_path / "src/main.rs").write_text(program)
    run("cargo", "run", "--quiet", cwd=tmp_path, **build)


def test_demo_in_a_clone_with_a_space(repository, build, tmp_path):
    run("git", "clone", "--quiet", repository, tmp_path / "my clone")
    keys = tmp_path / "my keys"
    keys.write_text("a\nb\nc\n")
    assert "3 keys on 10 nodes" in run("make", "demo", f"KEYS={keys}", cwd=tmp_path / "my clone", **build)


def test_linting_needs_no_history(repository):
    """This repository has one commit. Of all that is linted, only the benchmarks name an earlier one."""
    assert "git " not in run("make", "--dry-run", "lint", cwd=repository)
    run("cargo", "fmt", "--check", cwd=repository / "bench")
    run("cargo", "tree", "--locked", cwd=repository / "bench")
