"""Runs a command for another target, and first sets up what that needs.

    cross.py TARGET cargo test      any command, with Cargo's compiler, linker and runner in its environment
    cross.py TARGET cc ARGUMENT...  the target's C compiler
    cross.py TARGET run PROGRAM     a program of the target, under emulation
    cross.py TARGET available       fails if Rust lacks the target and cannot get it

A setting that the environment has already is kept. Only x86-64 Linux gets linkers and emulators.
"""

import os
import subprocess
import sys
from pathlib import Path

from downloads import cached, pip_install
from emulation import big_endian_gcc, mingw, runner
from platforms import BIG_ENDIAN, PLATFORMS
from toolchain import BUILD_HOST, compiler, host, llvm_libraries, llvm_tool, write_script

ZIG = ["ziglang==0.17.1", "cargo-zigbuild==0.25.1"]


def zig_packages() -> Path:
    return cached("-".join(ZIG).replace("==", "-"), lambda folder: pip_install(folder, "--no-compile", *ZIG))


def zig_tools(target: str) -> Path:
    """A folder with `cc`, for C, and `link-cc`, for Rust. Zig carries the libraries of each system."""
    packages = zig_packages()
    zig, zig_target = packages / "ziglang/zig", str(PLATFORMS[target].zig)

    def write(folder: Path) -> None:
        options = ["-target", zig_target, "-fno-sanitize=all"]
        write_script(folder / "cc", zig, "cc", *options)
        if "apple" not in target:
            # cargo-zigbuild translates rustc's arguments for Zig.
            translator: list[str | Path] = [packages / "bin/cargo-zigbuild", "zig", "cc", "--"]
            write_script(folder / "link-cc", *translator, *options, CARGO_ZIGBUILD_ZIG_PATH=zig)
            return
        # Zig's linker for macOS exports every symbol. LLVM's links instead, against Zig's list of system functions.
        (folder / "usr/lib").mkdir(parents=True)
        system = (packages / "ziglang/lib/libc/darwin/libSystem.tbd").read_text()
        for name in ["System", "c", "m", "iconv"]:
            # The list names a kind of CPU that is newer than the linker.
            (folder / f"usr/lib/lib{name}.tbd").write_text(system.replace("arm64e.x1", "arm64e"))
        linker = ["-fuse-ld=lld", f"--ld-path={llvm_tool('gcc-ld/ld64.lld')}"]
        write_script(folder / "link-cc", zig, "clang", f"--target={target}", "-isysroot", folder, *linker)

    return cached(f"{packages.name}/{target}", write)


def c_compiler(target: str, name: str = "cc") -> str | None:
    if host() != BUILD_HOST:
        return None
    if target == BIG_ENDIAN:
        return big_endian_gcc()
    if target not in PLATFORMS:
        return None
    return str(zig_tools(target) / name) if PLATFORMS[target].zig else mingw()


def cargo_setting(target: str, name: str) -> str:
    return f"CARGO_TARGET_{target}_{name}".upper().replace("-", "_")


def environment(target: str) -> dict[str, str]:
    settings = compiler(target) | {"CARGO_BUILD_TARGET": target}
    linker = cargo_setting(target, "LINKER")
    if linker not in os.environ and (cc := c_compiler(target, "link-cc")):
        settings[linker] = cc
        if "apple" in target:
            settings["SDKROOT"] = str(zig_tools(target))
    if host() == BUILD_HOST:
        # Cargo splits a runner at spaces, and runs it in a package's folder.
        settings[cargo_setting(target, "RUNNER")] = f"python3 ../tools/cross.py {target} run"
        settings |= {"LD": str(llvm_tool("gcc-ld/ld.lld")), "OBJCOPY": str(llvm_tool("rust-objcopy"))}
        libraries = ":".join(filter(None, [os.environ.get("LD_LIBRARY_PATH"), llvm_libraries()]))
        return settings | dict(os.environ) | {"LD_LIBRARY_PATH": libraries}
    return settings | dict(os.environ)


def main(target: str, program: str, *arguments: str) -> int:
    match program:
        case "available":
            compiler(target)
            return 0
        case "cc":
            cc = os.environ.get("CC") or os.environ.get(cargo_setting(target, "LINKER")) or c_compiler(target) or "cc"
            return subprocess.call([cc, *arguments])
        case "run":
            return subprocess.call([*(runner(target) if host() == BUILD_HOST else []), *arguments])
    return subprocess.call([program, *arguments], env=environment(target))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
