"""The newest Bun and Deno run the Node package."""

import os
import re

import pytest
from runtimes import QUIET
from support import require_backend, run


@pytest.mark.parametrize("backend", ["addon", "wasm"])
@pytest.mark.parametrize("command", ["bun test --timeout=120000", "deno test --allow-all --no-check"])
def test_bun_and_deno_give_the_vectors(tools, project, command, backend):
    require_backend(backend)
    line = f"{command} ./node/test/vectors.test.cjs 2>&1"
    environment = QUIET | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}", "DXHASH_BACKEND": backend}
    assert re.search(r"\b[1-9]\d* pass", run("bash", "-c", line, cwd=project, **environment))


def test_deno_with_no_permissions_runs_on_webassembly(tools, project):
    require_backend("wasm")
    assert run(tools / "deno", "run", "--no-prompt", "route.mjs", cwd=project, **QUIET) == "638 true\n"
