"""The licence notices of the code that a binary links.

Cargo says which crates those are, from the lock file. Their own licence and NOTICE files are copied whole, since a
licence's standard text has neither the authors' copyright line nor their notice.
"""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from cross import zig_packages
from platforms import ROOT
from toolchain import ask_rustc

CRATES_FILE = "THIRD-PARTY-CRATES.txt"
RUST_FILE = "THIRD-PARTY-RUST.html"
MINGW_FILE = "THIRD-PARTY-MINGW.txt"
ZIG_FILE = "THIRD-PARTY-ZIG.txt"

# None of these asks more of a user than to pass the notices on.
ALLOWED = {"Apache-2.0", "BSL-1.0", "ISC", "MIT", "Zlib"}

# These crates are published with no licence file. trybox offers Apache-2.0, whose text names no author.
MISSING_TEXTS = {
    "napi": ROOT / "tools/licences/napi.txt",
    "napi-sys": ROOT / "tools/licences/napi.txt",
    "trybox": ROOT / "LICENSE-APACHE",
}
LICENCE_FILE = re.compile("licen[cs]e|unlicense|copying|copyright", re.IGNORECASE)
NOTICE_FILE = re.compile("notice", re.IGNORECASE)


class Crate(NamedTuple):
    name: str
    version: str
    licence: str
    folder: Path


def ask_cargo(*question: str) -> str:
    return subprocess.check_output(["cargo", *question, "--locked", "--quiet"], cwd=ROOT, encoding="utf-8")


def linked_crates(package: str, target: str) -> set[Crate]:
    """Other people's crates in the package's binary. Macros and build scripts run in the compiler, and do not ship."""
    tree = ask_cargo("tree", "--package", package, "--target", target, "--edges=normal,no-proc-macro", "--prefix=none")
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    metadata = json.loads(ask_cargo("metadata", "--format-version=1", "--filter-platform", target))
    crates = set()
    for crate in metadata["packages"]:
        is_ours = crate["id"] in metadata["workspace_members"]
        if (crate["name"], crate["version"]) in linked and not is_ours:
            folder = Path(crate["manifest_path"]).parent
            crates.add(Crate(crate["name"], crate["version"], crate["license"] or "unknown", folder))
    return crates


def is_allowed(licence: str) -> bool:
    """One choice of `A OR B` is enough. A person must read an expression with AND, and list it whole."""
    if " AND " in licence:
        return licence in ALLOWED
    return any(choice in ALLOWED for choice in licence.split(" OR "))


def texts_of(crate: Crate) -> list[str]:
    if not is_allowed(crate.licence):
        raise SystemExit(f"{crate.name} has the licence {crate.licence}, which is not in ALLOWED of tools/notices.py.")
    files = sorted(file for file in crate.folder.iterdir() if file.is_file())
    licences = [file for file in files if LICENCE_FILE.match(file.name)]
    if not licences:
        if crate.name not in MISSING_TEXTS:
            raise SystemExit(f"{crate.name} has no licence file. Give it one in MISSING_TEXTS of tools/notices.py.")
        licences = [MISSING_TEXTS[crate.name]]
    notices = [file for file in files if NOTICE_FILE.match(file.name)]
    return [file.read_text("utf-8").strip("\n") for file in licences + notices]


def notices_of(crates: set[Crate]) -> str:
    """Each distinct text once, under the crates that it came from."""
    crates_by_text: dict[str, list[Crate]] = {}
    for crate in sorted(crates):
        for text in texts_of(crate):
            crates_by_text.setdefault(text, []).append(crate)
    sections = [f"This package links the Rust crates below, and Rust's standard library, for which see {RUST_FILE}."]
    rule = "=" * 80
    for text, owners in crates_by_text.items():
        heading = [f"{crate.name} {crate.version} ({crate.licence})" for crate in owners]
        sections.append("\n".join([rule, *heading, rule, "", text]))
    return "\n\n".join(sections) + "\n"


def toolchain_notices(targets: list[str]) -> dict[str, Path]:
    """Those of the code that compilers and linkers add. The linker for macOS adds none."""
    files = {RUST_FILE: Path(ask_rustc("sysroot"), "share/doc/rust/COPYRIGHT-library.html")}
    for target in targets:
        if "windows" in target:
            files[MINGW_FILE] = Path("/usr/share/doc/mingw-w64-common/copyright")
        elif "linux" in target:
            files[ZIG_FILE] = zig_packages() / "ziglang/LICENSE"
    return files


def write_notices(folder: Path, crates: set[Crate], targets: list[str]) -> list[Path]:
    """Returns the files that it wrote."""
    (folder / CRATES_FILE).write_text(notices_of(crates), "utf-8")
    written = [folder / CRATES_FILE]
    for name, source in toolchain_notices(targets).items():
        shutil.copy(source, folder / name)
        written.append(folder / name)
    return written
