"""A Rust compiler for a target: rustup's where it has or can add the target, and else Debian's."""

import functools
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from downloads import CACHE, Apt, cached
from platforms import BIG_ENDIAN

BUILD_HOST = "x86_64-unknown-linux-gnu"
EMPTY_CRATE = """
[package]
name = "empty"
edition = "2024"
[lib]
path = "lib.rs"
[workspace]
"""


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


def unpack_debian_rust(folder: Path) -> None:
    print("Unpacking Debian's Rust compiler into", folder, file=sys.stderr)
    apt = Apt("amd64")
    runtime = apt.dependency("libstd-rust-web-dev", "libstd-rust")
    llvm = [apt.dependency(runtime, "libllvm"), "libz3-4", "libedit2", "libxml2"]
    apt.unpack(["rustc-web", "rust-web-src", "libstd-rust-web-dev", runtime, *llvm], folder)
    # Debian leaves out rust-lld and rust-objcopy, and those of rustup's compiler serve.
    libraries = f"{folder}/usr/lib/x86_64-linux-gnu:{llvm_libraries()}"
    write_script(folder / "rustc", folder / "usr/bin/rustc", LD_LIBRARY_PATH=libraries)
    (folder / "usr/lib/rustlib" / host() / "bin").symlink_to(llvm_tool(""))


def build_standard_library(rust: Path, target: str, folder: Path) -> None:
    """Adds a target to Debian's compiler as rustup would, so that no later build compiles std again."""
    print("Building Rust's standard library for", target, file=sys.stderr)
    libraries = folder / "lib"
    libraries.mkdir()
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("CARGO_PROFILE", "RUSTFLAGS", "MAKE"))
    }
    # The bitcode is for link-time optimisation. The sources' path would otherwise show in what ships.
    flags = ["-Cembed-bitcode=yes", f"--remap-path-prefix={rust}/usr/lib/rustlib/src/rust=rust"]
    environment |= {"RUSTC": f"{rust}/rustc", "RUSTC_BOOTSTRAP": "1", "CARGO_ENCODED_RUSTFLAGS": "\x1f".join(flags)}
    with tempfile.TemporaryDirectory() as name:
        crate = Path(name)
        (crate / "Cargo.toml").write_text(EMPTY_CRATE)
        (crate / "lib.rs").touch()
        crates = "std,panic_abort" if target.startswith("wasm") else "std,panic_unwind"
        # Only these run Rust's tests with a library that is built here.
        if target in ("wasm32-wasip1", BIG_ENDIAN):
            crates += ",test"
        options = ["--quiet", "--release", f"--target={target}", "--target-dir=built", f"-Zbuild-std={crates}"]
        subprocess.run(["cargo", "build", *options], cwd=crate, env=environment, check=True)
        for library in (crate / "built" / target).rglob("lib*-*.r*"):
            if not library.name.startswith("libempty"):
                shutil.copy(library, libraries)
    if target.endswith("windows-gnu"):
        for name in ["rsbegin", "rsend"]:
            source = rust / f"usr/lib/rustlib/src/rust/library/rtstartup/{name}.rs"
            options = ["-O", "--emit=obj", f"--target={target}", f"--out-dir={libraries}"]
            subprocess.run([rust / "rustc", *options, source], env=environment, check=True)
    if target.endswith("wasip1"):
        Apt("amd64").unpack(["wasi-libc"], folder / "package")
        (folder / "package/usr/lib/wasm32-wasi").rename(libraries / "self-contained")


def unpack_arm_library(rust: Path, folder: Path) -> None:
    Apt("arm64").unpack(["libstd-rust-web-dev"], folder / "package")
    (folder / "package/usr/lib/rustlib/aarch64-unknown-linux-gnu/lib").rename(folder / "lib")


def debian_rustc(target: str) -> Path:
    rust = cached("rust", unpack_debian_rust)
    if target == "aarch64-unknown-linux-gnu":
        fill = functools.partial(unpack_arm_library, rust)
    else:
        fill = functools.partial(build_standard_library, rust, target)
    cached(f"rust/usr/lib/rustlib/{target}", fill)
    return rust / "rustc"


def rustup_adds(target: str) -> bool:
    if not shutil.which("rustup"):
        return False
    return subprocess.run(["rustup", "target", "add", target], capture_output=True).returncode == 0


def compiler(target: str) -> dict[str, str]:
    """What Cargo's environment needs in order to compile for the target."""
    if Path(ask_rustc("target-libdir", "--target", target)).exists():
        return {}
    if not (CACHE / "rust/usr/lib/rustlib" / target).exists() and rustup_adds(target):
        return {}
    if host() != BUILD_HOST or not shutil.which("apt-get"):
        raise SystemExit(f"Rust lacks the target {target}, and `rustup target add {target}` failed.")
    return {"RUSTC": str(debian_rustc(target))}
