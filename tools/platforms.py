"""The platforms that a release serves, by Rust's names for them."""

import os
import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
VERSION: str = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]


class Platform(NamedTuple):
    wheel: str
    addon: str
    zig: str | None
    """Zig's name for it, with the oldest system that it links for. Windows is linked by MinGW."""


PLATFORMS = {
    "x86_64-unknown-linux-gnu": Platform("manylinux2014_x86_64", "linux-x64-gnu", "x86_64-linux-gnu.2.17"),
    "aarch64-unknown-linux-gnu": Platform("manylinux2014_aarch64", "linux-arm64-gnu", "aarch64-linux-gnu.2.17"),
    "x86_64-unknown-linux-musl": Platform("musllinux_1_2_x86_64", "linux-x64-musl", "x86_64-linux-musl"),
    "aarch64-unknown-linux-musl": Platform("musllinux_1_2_aarch64", "linux-arm64-musl", "aarch64-linux-musl"),
    "x86_64-apple-darwin": Platform("macosx_10_12_x86_64", "darwin-x64", "x86_64-macos.10.12-none"),
    "aarch64-apple-darwin": Platform("macosx_11_0_arm64", "darwin-arm64", "aarch64-macos.11.0-none"),
    "x86_64-pc-windows-gnu": Platform("win_amd64", "win32-x64", None),
}

BIG_ENDIAN = "s390x-unknown-linux-gnu"
"""No package serves it. It runs the core's tests, to show that answers do not depend on the byte order."""

FREE_THREADED = "3.14"
"""Free-threaded CPython of this version has no stable ABI, and so needs wheels of its own."""


def has_free_threaded_wheel(target: str) -> bool:
    return "musl" not in target


def chosen_targets() -> list[str]:
    """Those in $TARGETS, or else all."""
    targets = os.environ.get("TARGETS", "").split() or list(PLATFORMS)
    if unknown := set(targets) - set(PLATFORMS):
        raise SystemExit(f"TARGETS has {', '.join(sorted(unknown))}, but the choices are: {' '.join(PLATFORMS)}")
    return targets
