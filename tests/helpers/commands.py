"""Running the `dxhash` command, for its tests."""

import io
import json
import os
import subprocess
import sys
from typing import NamedTuple
from unittest.mock import patch

import pytest

from dxhash._command import main

COMMAND = [sys.executable, "-m", "dxhash"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such thing")


def attempt(*arguments, stdin=b""):
    """A run in a process of its own, for tests of its streams, its environment, or runs at once."""
    environment = {"PYTHONIOENCODING": "utf-8"} | dict(os.environ)
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, input=stdin, env=environment, capture_output=True, timeout=120)


def output_of_process(*arguments, stdin=b""):
    done = attempt(*arguments, stdin=stdin)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


class Outcome(NamedTuple):
    code: int
    output: bytes
    messages: list[str]


def call(*arguments, stdin=b""):
    """A run within this process, which takes a tenth of the time. The functions below use it."""
    streams = {
        name: io.TextIOWrapper(io.BytesIO(data), "utf-8", write_through=True)
        for name, data in {"stdin": stdin, "stdout": b"", "stderr": b""}.items()
    }
    with patch.multiple(sys, **streams):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as usage:
            code = usage.code
    return Outcome(code, streams["stdout"].buffer.getvalue(), streams["stderr"].buffer.getvalue().decode().splitlines())


def output(*arguments, stdin=b""):
    """The output of a run that succeeded with no warning."""
    code, printed, messages = call(*arguments, stdin=stdin)
    assert (code, messages) == (0, [])
    return printed


def lines(*arguments, stdin=b""):
    return output(*arguments, stdin=stdin).decode().splitlines()


def report(*arguments, stdin=b""):
    return json.loads(output(*arguments, "--json", stdin=stdin))


def routed(keys, cluster):
    """What `route` prints for keys that are text, bytes or integers."""
    texts = (key if isinstance(key, bytes) else str(key).encode() for key in keys)
    return b"".join(b"%b\t%b\n" % (text, cluster.lookup(key).encode()) for text, key in zip(texts, keys, strict=True))


def warned(*arguments, stdin=b""):
    """The output of a run that succeeded, and its one warning."""
    code, printed, [message] = call(*arguments, stdin=stdin)
    assert code == 0 and message.startswith("dxhash: warning: ")
    return printed, message


def refusal(*arguments, stdin=b""):
    """The message of a run that was refused for its input."""
    code, _, [message] = call(*arguments, stdin=stdin)
    assert code == 1 and message.startswith("dxhash: ")
    return message


def saved(path, cluster):
    path.write_bytes(cluster.to_json().encode())
    return path


def listed(keys):
    return "".join(f"{key}\n" for key in keys).encode()
