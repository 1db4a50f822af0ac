"""Running another platform's programs on x86-64 Linux."""

import functools
import os
import subprocess
from pathlib import Path

from downloads import CACHE, Apt, cached, require

TOOLS = Path(__file__).resolve().parent
# Python, and the libraries that it, NumPy and Node load.
ARM_PACKAGES = """python3.11-minimal libpython3.11-minimal libpython3.11-stdlib libc6 libgcc-s1 libstdc++6
    zlib1g libexpat1 libffi8 libssl3 libbz2-1.0 liblzma5 libuuid1"""
WINE = {"WINEPREFIX": str(CACHE / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}


def arm_root() -> Path:
    return cached("arm64", lambda folder: Apt("arm64").unpack(ARM_PACKAGES.split(), folder))


def musl_loader(architecture: str) -> str:
    """From Debian 13, since what Alpine builds today needs musl 1.2.4."""
    folder = cached(f"musl-{architecture}", lambda folder: Apt(architecture, "trixie").unpack(["musl"], folder))
    return str(next(folder.glob("usr/lib/*-linux-musl/libc.so")))


def mingw() -> str:
    return require("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64-win32")


def big_endian_gcc() -> str:
    return require("s390x-linux-gnu-gcc", "gcc-s390x-linux-gnu", "libc6-dev-s390x-cross")


def make_wine_prefix(folder: Path) -> None:
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=os.environ | WINE, check=True, capture_output=True)
    library = folder / "drive_c/windows/system32/bcryptprimitives.dll"
    if not library.exists():
        subprocess.run([mingw(), "-shared", TOOLS / "bcryptprimitives.c", "-ladvapi32", "-o", library], check=True)


@functools.cache
def runner(target: str) -> list[str]:
    """The words to put before a program of the target."""
    match target:
        case "x86_64-unknown-linux-gnu":
            return []
        case "x86_64-unknown-linux-musl":
            return [musl_loader("amd64")]
        case "aarch64-unknown-linux-musl":
            return [require("qemu-aarch64", "qemu-user"), musl_loader("arm64")]
        case "aarch64-unknown-linux-gnu":
            return [require("qemu-aarch64", "qemu-user"), "-L", str(arm_root())]
        case "s390x-unknown-linux-gnu":
            big_endian_gcc()  # Its packages bring the C library.
            return [require("qemu-s390x", "qemu-user"), "-L", "/usr/s390x-linux-gnu"]
        case "x86_64-pc-windows-gnu":
            require("wine", "wine", "wine64")
            cached("wine", make_wine_prefix)
            return ["env", *(f"{name}={value}" for name, value in WINE.items()), "wine"]
        case "wasm32-wasip1":
            return ["node", "--no-warnings", str(TOOLS / "run-wasi.mjs")]
    raise SystemExit(f"Programs for {target} cannot run on this machine.")
