"""Rust's compiler for a target, and the tools that come with it."""

import functools
import os
import shlex
import shutil
import subprocess
from pathlib import Path

from downloads import locked
from platforms import BIG_ENDIAN

BUILD_HOST = "x86_64-unknown-linux-gnu"


def ask_rustc(*question: str) -> str:
    return subprocess.check_output([os.environ.get("RUSTC", "rustc"), "--print", *question], text=True).strip()


@functools.cache
def host() -> str:
    return ask_rustc("host-tuple")


def llvm_tool(name: str) -> Path:
    """One of the tools that come with rustup's compiler, and work on every platform's files."""
    return Path(ask_rustc("target-libdir")).with_name("bin") / name


def llvm_libraries() -> str:
    """Where those tools' LLVM is, which only rustup's own commands are told."""
    return f"{ask_rustc('sysroot')}/lib"


def write_script(path: Path, *command: str | Path, **environment: str | Path) -> Path:
    """A program that runs the command with its own arguments added."""
    settings = "".join(f"export {name}={shlex.quote(str(value))}\n" for name, value in environment.items())
    path.write_text(f'#!/bin/sh\n{settings}exec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o755)
    return path


def rustup_adds(kind: str, name: str) -> bool:
    if not shutil.which("rustup"):
        return False
    # Two builds may ask at once, and rustup does not make them take turns.
    with locked("rustup"):
        return subprocess.run(["rustup", kind, "add", name], capture_output=True).returncode == 0


def compiler(target: str) -> dict[str, str]:
    """What Cargo's environment needs in order to compile for the target."""
    if Path(ask_rustc("target-libdir", "--target", target)).exists() or rustup_adds("target", target):
        return {}
    # Nothing ships for this target, so its tests may build the standard library from source, which is unstable.
    if target == BIG_ENDIAN and rustup_adds("component", "rust-src"):
        return {"RUSTC_BOOTSTRAP": "1", "CARGO_UNSTABLE_BUILD_STD": "std,panic_unwind"}
    raise SystemExit(f"Rust lacks the target {target}, and `rustup target add {target}` failed.")
