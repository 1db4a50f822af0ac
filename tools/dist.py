"""Fills dist/ with the packages of a release, for the platforms in $TARGETS or else for all. `make dist` runs it."""

import hashlib
import shutil
import subprocess
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cross
from notices import linked_crates, write_notices
from platforms import DIST, FREE_THREADED, PLATFORMS, ROOT, VERSION, chosen_targets, has_free_threaded_wheel

WORK = ROOT / "target/dist"


def run(*command: str | Path, environment: dict[str, str] | None = None) -> None:
    subprocess.run(command, cwd=ROOT, env=environment, check=True)


def release_environment(target: str, folder: str) -> dict[str, str]:
    return cross.environment(target) | {
        "CARGO_TARGET_DIR": str(WORK / folder),
        "CARGO_PROFILE_RELEASE_STRIP": "symbols",
        "CARGO_TERM_QUIET": "true",
    }


def repack_with_notices(wheel: Path, target: str) -> None:
    """Puts the wheel in dist/. pyproject.toml cannot name the notices, since a build from source has none."""
    run("wheel", "unpack", "--dest", wheel.parent, wheel)
    unpacked = wheel.parent / f"dxhash-{VERSION}"
    info = unpacked / f"dxhash-{VERSION}.dist-info"
    notices = write_notices(info / "licenses", linked_crates("dxhash-python", target), [target])
    headers, page = (info / "METADATA").read_text("utf-8").split("\n\n", 1)
    for file in notices:
        headers += f"\nLicense-File: {file.name}"
    (info / "METADATA").write_text(f"{headers}\n\n{page}", "utf-8")
    run("wheel", "pack", "--dest-dir", DIST, unpacked)


def build_wheel(target: str, *interpreter: str) -> None:
    tag = PLATFORMS[target].wheel
    # Maturin refuses a library that needs more of the system than the tag allows.
    policy = ["--compatibility", tag.removesuffix("_x86_64").removesuffix("_aarch64")] if "linux" in tag else []
    options = ["--release", "--locked", "--target", target, *policy, *interpreter]
    with tempfile.TemporaryDirectory() as folder:
        run("maturin", "build", *options, "--out", folder, environment=release_environment(target, "python"))
        (wheel,) = Path(folder).glob("*.whl")
        repack_with_notices(wheel, target)


def build_c_archive(target: str) -> None:
    environment = release_environment(target, "c")
    name = f"dxhash-{VERSION}-{target}"
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, name)
        run("make", "--silent", "install", f"TARGET={target}", f"PREFIX={prefix}", "DESTDIR=", environment=environment)
        # Cargo strips no static library. The bitcode in it is of no use to a C compiler.
        strip = ["--strip-unneeded"] if "linux" in target else ["--strip-debug"]
        bitcode = ["__LLVM,__bitcode", "__LLVM,__cmdline"] if "apple" in target else [".llvmbc", ".llvmcmd"]
        options = [*strip, *(f"--remove-section={section}" for section in bitcode)]
        run(environment["OBJCOPY"], *options, prefix / "lib/libdxhash.a", environment=environment)
        for licence in ROOT.glob("LICENSE-*"):
            shutil.copy(licence, prefix)
        write_notices(prefix, linked_crates("dxhash-sys", target), [target])
        shutil.make_archive(str(DIST / name), "zip" if "windows" in target else "gztar", folder, name)


def build_addon(target: str) -> Path:
    # napi's build scripts want to link MinGW builds to libnode.dll. The addon finds Node's functions as it loads,
    # and takes nothing from that library, so an empty archive serves.
    (WORK / "libnode.dll").write_text("!<arch>\n")
    environment = release_environment(target, "c") | {"LIBNODE_PATH": str(WORK)}
    run("cargo", "build", "--release", "--locked", "--package=dxhash-node", environment=environment)
    built = WORK / "c" / target / "release"
    (library,) = [file for file in built.glob("*dxhash_node.*") if file.suffix in (".so", ".dylib", ".dll")]
    return library


def pack_for_npm(addons: dict[str, Path]) -> None:
    """What npm packs, with its own page and notices, and the release's addons in place of any built for development."""
    crates = linked_crates("dxhash-sys", "wasm32-unknown-unknown")
    added = {"README.md": ROOT / "node/README.md"}
    for target, addon in addons.items():
        crates |= linked_crates("dxhash-node", target)
        added[f"node/dxhash.{PLATFORMS[target].addon}.node"] = addon
    for file in write_notices(WORK, crates, list(addons)):
        added[file.name] = file
    name = f"dxhash-{VERSION}.tgz"
    run("npm", "pack", "--silent", "--ignore-scripts", "--pack-destination", WORK)
    with tarfile.open(WORK / name) as packed, tarfile.open(DIST / name, "w:gz") as package:
        for member in packed:
            if not member.name.endswith((".node", "/README.md")):
                package.addfile(member, packed.extractfile(member))
        for path, file in added.items():
            member = tarfile.TarInfo(f"package/{path}")
            member.size = file.stat().st_size
            with file.open("rb") as content:
                package.addfile(member, content)


def build_python(targets: list[str]) -> None:
    for target in targets:
        build_wheel(target)
        if has_free_threaded_wheel(target):
            build_wheel(target, "--interpreter", f"python{FREE_THREADED}t")
    run("maturin", "sdist", "--out", DIST)


def build_c_and_node(targets: list[str]) -> None:
    addons = {}
    for target in targets:
        build_c_archive(target)
        addons[target] = build_addon(target)
        print("Built the C library and the addon for", target, flush=True)
    pack_for_npm(addons)


def package_crate() -> None:
    run("cargo", "package", "--quiet", "--locked", "--allow-dirty", "--package=dxhash-core", "--target-dir", WORK / "c")
    shutil.copy(WORK / f"c/package/dxhash-core-{VERSION}.crate", DIST)


def write_checksums() -> None:
    lines = [f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}\n" for file in sorted(DIST.iterdir())]
    (DIST / "SHA256SUMS").write_text("".join(lines))


def main() -> None:
    targets = chosen_targets()
    shutil.rmtree(DIST, ignore_errors=True)
    DIST.mkdir()
    WORK.mkdir(parents=True, exist_ok=True)
    # Link-time optimisation uses one core, and Cargo locks its folder: two builds run at once, each in its own.
    with ThreadPoolExecutor() as pool:
        for job in [pool.submit(build_python, targets), pool.submit(build_c_and_node, targets)]:
            job.result()
    package_crate()
    write_checksums()


if __name__ == "__main__":
    main()
