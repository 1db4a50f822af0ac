"""Tools from Debian and PyPI, kept in a cache that all clones share."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dxhash"


@contextlib.contextmanager
def locked(name: str) -> Iterator[None]:
    (CACHE / name).parent.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{name}.lock", "w") as lock:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def cached(name: str, fill: Callable[[Path], object]) -> Path:
    """A folder of the cache, filled once. One that was left half filled is made again."""
    folder = CACHE / name
    with locked(name):
        if not (folder / ".ready").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            fill(folder)
            (folder / ".ready").touch()
    return folder


def mirror() -> str:
    """The one that this system takes Debian's packages from."""
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    return next(uri for uri in subprocess.check_output(query, text=True).split() if uri.endswith("/debian/"))


class Apt:
    """The packages of one architecture, by lists of its own: the system's are left alone."""

    def __init__(self, architecture: str, release: str | None = None) -> None:
        if not shutil.which("apt-get"):
            raise SystemExit("This step takes its tools from Debian's packages, and apt-get is missing.")
        self.state = tempfile.TemporaryDirectory()
        state = Path(self.state.name)
        (state / "lists/partial").mkdir(parents=True)
        (state / "status").touch()
        settings = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Sandbox::User": "root",
            "Dir::State::Lists": state / "lists",
            "Dir::State::Status": state / "status",
            "Dir::Cache": state,
        }
        if release:
            (state / "sources.list").write_text(f"deb {mirror()} {release} main\n")
            settings |= {"Dir::Etc::SourceList": state / "sources.list", "Dir::Etc::SourceParts": "-"}
        self.options = [f"-o{name}={value}" for name, value in settings.items()]
        subprocess.run(["apt-get", "-qq", *self.options, "update"], check=True)

    def unpack(self, packages: list[str], folder: Path) -> None:
        with tempfile.TemporaryDirectory() as downloads:
            subprocess.run(["apt-get", "-qq", *self.options, "download", *packages], cwd=downloads, check=True)
            for archive in Path(downloads).glob("*.deb"):
                subprocess.run(["dpkg", "--extract", archive, folder], check=True)


def require(program: str, *packages: str) -> str:
    """A program that cannot run from the cache. Root gets its packages installed, and others are told how."""
    if not shutil.which(program):
        command = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
        if not shutil.which("apt-get") or os.geteuid() != 0:
            raise SystemExit(f"{program} is missing. On Debian, run as root: {' '.join(command)}")
        with locked("apt"):
            subprocess.run(["apt-get", "-qq", "update"], check=True)
            subprocess.run(command, check=True, stdout=sys.stderr)
    return program


def pip_install(folder: Path, *arguments: str) -> None:
    options = ["--quiet", "--disable-pip-version-check", "--root-user-action=ignore", "--only-binary=:all:"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "--target", folder, *arguments], check=True)
