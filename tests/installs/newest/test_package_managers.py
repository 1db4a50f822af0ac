"""The newest npm and pnpm install from git, by the commands of the docs."""

import re
from urllib.parse import quote

from runtimes import QUIET, ROUTE, readme_command
from support import ROOT, run


def test_the_readmes_npm_install(repository, path, build, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    run("bash", "-c", readme_command("npm install"), cwd=tmp_path, PATH=path, DXHASH=str(repository), **build)
    assert run("node", "--input-type=module", "-e", ROUTE, cwd=tmp_path, PATH=path, **QUIET) == "638 false\n"


def test_the_docs_pnpm_install(repository, path, build, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    (command,) = re.findall(r"`(pnpm add .*?)`", (ROOT / "docs/platforms.md").read_text())
    run("bash", "-c", command, cwd=tmp_path, PATH=path, URL=f"git+file://{quote(str(repository))}", **build)
    assert run("node", "--input-type=module", "-e", ROUTE, cwd=tmp_path, PATH=path, **QUIET) == "638 false\n"
