"""A PyPI server and an npm registry on loopback. Neither has an upstream, so each serves only what was uploaded."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import time

import pytest
from support import ROOT, run


def upload_commands():
    page = (ROOT / "docs/contributing.md").read_text()
    (commands,) = re.findall(r"^```sh\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)
    return commands


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        return placeholder.getsockname()[1]


def wait_until_it_listens(process, port, log):
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    pytest.fail(f"{process.args} does not listen:\n{log.read_text()}")


@contextlib.contextmanager
def serving(command, port, folder):
    """Gives the server's URL."""
    log = folder / "log"
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
    try:
        wait_until_it_listens(process, port, log)
        yield f"http://127.0.0.1:{port}/"
    finally:
        process.kill()
        process.wait()


def pypi_server(packages):
    """It stores uploads in that folder, and takes any password."""
    port = free_port()
    options = ["--interface=127.0.0.1", f"--port={port}", "--disable-fallback", "--authenticate=.", "--passwords=."]
    return serving(["pypi-server", "run", *options, packages], port, packages.parent)


def npm_registry(folder):
    """It takes any token."""
    shutil.copytree(ROOT / "tests/platforms/verdaccio", folder, dirs_exist_ok=True)
    run("npm", "ci", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund", cwd=folder)
    port = free_port()
    settings = {
        "listen": f"127.0.0.1:{port}",
        "storage": "storage",
        "uplinks": {},
        "packages": {"**": {"access": "$all", "publish": "$all"}},
        "max_body_size": "200mb",
        "web": {"enable": False},
    }
    # JSON is YAML too.
    (folder / "config.yaml").write_text(json.dumps(settings))
    return serving(["node", "node_modules/verdaccio/bin/verdaccio", "--config", "config.yaml"], port, folder)


def run_as_user_of(pypi, npm, *command, cwd, home):
    """Runs with none of this machine's settings, proxies or tokens, so that pip, twine and npm know only these URLs."""
    (home / ".npmrc").write_text(f"registry={npm}\n{npm.removeprefix('http:')}:_authToken=test\n")
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "PYPI_UPLOAD_URL": pypi,
        "NPM_REGISTRY_URL": npm,
        "TWINE_USERNAME": "test",
        "TWINE_PASSWORD": "test",
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_INDEX_URL": f"{pypi}simple/",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "NPM_CONFIG_GLOBALCONFIG": os.devnull,
        "NPM_CONFIG_UPDATE_NOTIFIER": "false",
    }
    run("env", "-i", *(f"{name}={value}" for name, value in environment.items()), *command, cwd=cwd)
