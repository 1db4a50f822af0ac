"""Running the `dxhash` command, for its tests."""

import json
import os
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "dxhash"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such thing")


def attempt(*arguments, stdin=b""):
    environment = {"PYTHONIOENCODING": "utf-8"} | dict(os.environ)
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, input=stdin, env=environment, capture_output=True, timeout=120)


def output(*arguments, stdin=b""):
    done = attempt(*arguments, stdin=stdin)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def lines(*arguments, stdin=b""):
    return output(*arguments, stdin=stdin).decode().splitlines()


def report(*arguments, stdin=b""):
    return json.loads(output(*arguments, "--json", stdin=stdin))


def failure(*arguments, stdin=b""):
    """The message of a run that was refused for its input."""
    done = attempt(*arguments, stdin=stdin)
    [message] = done.stderr.decode(errors="replace").splitlines()
    assert done.returncode == 1 and message.startswith("dxhash: ")
    return message


def saved(path, cluster):
    path.write_bytes(cluster.to_json().encode())
    return path


def listed(keys):
    return "".join(f"{key}\n" for key in keys).encode()
