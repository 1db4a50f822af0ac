"""The uploads of docs/contributing.md, aimed at servers on loopback. test_answers.py installs from those by name."""

import os
import subprocess

import pytest
from platforms import DIST, VERSION
from registries import upload_commands


def test_pypi_gets_the_wheels_and_the_sdist(after_uploads, pypi_files):
    wheels = {file.name for file in DIST.glob("*.whl")}
    assert {file.name for file in pypi_files.iterdir()} == wheels | {f"dxhash-{VERSION}.tar.gz"}


@pytest.mark.parametrize(
    ("tool", "variable"), [("twine upload", "PYPI_UPLOAD_URL"), ("npm publish", "NPM_REGISTRY_URL")]
)
def test_an_upload_needs_its_url(tool, variable):
    """Given an empty URL, a tool could fall back on the public registry."""
    (line,) = [line for line in upload_commands().splitlines() if tool in line]
    # With echo in front, nothing is uploaded even if this test fails.
    environment = {"PATH": os.environ["PATH"], "VERSION": VERSION, variable: ""}
    done = subprocess.run(["bash", "-c", f"echo {line}"], env=environment, capture_output=True, text=True)
    assert done.returncode != 0
    assert variable in done.stderr
