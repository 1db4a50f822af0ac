"""Runs a command with Cargo set up for a target: `tools/cross.py TARGET cargo build`."""

import os
import sys

from toolchain import compiler


def environment(target: str) -> dict[str, str]:
    settings = compiler(target) | {"CARGO_BUILD_TARGET": target}
    prefix = "CARGO_TARGET_" + target.upper().replace("-", "_")
    if target.startswith("wasm"):
        settings[f"{prefix}_RUSTFLAGS"] = "-Ctarget-feature=+simd128 -Clinker=rust-lld"
    return settings | dict(os.environ)


if __name__ == "__main__":
    _, target, *command = sys.argv
    os.execvpe(command[0], command, environment(target))
