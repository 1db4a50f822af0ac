"""Writes a state so that readers see it whole, and writers take turns."""

import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from .inputs.text import BadInput

if sys.platform == "win32":
    _Result = TypeVar("_Result")

    def _patiently(attempt: Callable[[], _Result]) -> _Result:
        """Windows denies access to a file for as long as another process reads or deletes it."""
        for _ in range(500):
            with suppress(PermissionError):
                return attempt()
            time.sleep(0.01)
        return attempt()

    @contextmanager
    def _locked(path: str) -> Iterator[None]:
        # An open file cannot be replaced, so the lock is a file of its own. Windows deletes it even after a crash.
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
        for _ in range(6000):
            with suppress(FileExistsError):
                lock = _patiently(lambda: os.open(f"{path}.lock", flags))
                break
            time.sleep(0.01)
        else:
            raise BadInput(f"{path}.lock is still there; delete it if no edit is running")
        try:
            yield
        finally:
            os.close(lock)

    def _replace(source: str, target: str) -> None:
        _patiently(lambda: os.replace(source, target))

    def _copy_access(path: str, original: str) -> None:
        """A new file inherits its folder's access list."""

else:
    import errno
    import fcntl

    _ACCESS_LIST = "system.posix_acl_access"
    _replace: Callable[[str, str], None] = os.replace

    @contextmanager
    def _locked(path: str) -> Iterator[None]:
        while True:
            # NFS locks only a file that is open for writing.
            with open(path, "r+b" if os.access(path, os.W_OK) else "rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                # The writer before us may have put a new file in the place of the one that we locked.
                if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                    yield
                    return

    def _copy_attributes(path: str, original: str) -> None:
        """Linux keeps a file's access list among them. Without it, the list's mask would become the group's mode."""
        if sys.platform != "linux":
            return
        try:
            names = os.listxattr(original)
        except OSError as error:
            if error.errno == errno.ENOTSUP:
                return
            raise
        # The others, such as a security label, are copied where that is allowed.
        for name in set(names) - {_ACCESS_LIST}:
            with suppress(OSError):
                os.setxattr(path, name, os.getxattr(original, name))
        if _ACCESS_LIST in names:
            os.setxattr(path, _ACCESS_LIST, os.getxattr(original, _ACCESS_LIST))
        elif _ACCESS_LIST in os.listxattr(path):
            # The new file has inherited its folder's default.
            os.removexattr(path, _ACCESS_LIST)

    def _copy_access(path: str, original: str) -> None:
        model = os.stat(original)
        # Only root can give a file away, but any member can set its group.
        for owner, group in ((-1, model.st_gid), (model.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
        _copy_attributes(path, original)
        os.chmod(path, stat.S_IMODE(model.st_mode))


@contextmanager
def _draft(path: str, text: str, mode: int) -> Iterator[str]:
    """A whole file beside `path`, on the disk, for the block to put in its place."""
    folder = os.path.dirname(path) or "."
    draft = os.path.join(folder, f".dxhash-{os.urandom(8).hex()}")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        yield draft
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
    # So that the new name outlasts a power cut, where the system allows it.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def create(path: str, text: str) -> None:
    with _draft(path, text, 0o666) as draft:
        try:
            try:
                # Unlike a rename, a link fails if the name is taken.
                os.link(draft, path)
            except OSError:
                # Either it is, and this fails too, or the file system has no links.
                open(path, "xb").close()
                _replace(draft, path)
        except FileExistsError:
            raise BadInput(f"{path} exists already, and init overwrites nothing") from None


@contextmanager
def editing(path: str) -> Iterator[Callable[[str], None]]:
    """Keeps other writers out, and gives the function that replaces the file. A symbolic link stays one."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise BadInput(f"{path} is not a regular file")
    target = os.path.realpath(path)

    def replace(text: str) -> None:
        with _draft(target, text, 0o600) as draft:
            _copy_access(draft, target)
            _replace(draft, target)

    with _locked(target):
        yield replace
