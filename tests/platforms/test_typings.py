"""TypeScript finds the typings of each entry point of the npm package."""

import pytest
from support import ROOT, run

PROGRAM = """
export { Cluster } from 'dxhash';
export { Hasher } from 'dxhash/memcache';
export { withDxHash } from 'dxhash/memjs';
"""


# node10 does not read the package's `exports`.
@pytest.mark.parametrize(("module", "resolution"), [("commonjs", "node10"), ("node16", "node16")])
def test_entry_points(npm_project, module, resolution):
    (npm_project / "entries.ts").write_text(PROGRAM)
    options = ["--strict", "--noEmit", "--lib", "es2022", "--module", module, "--moduleResolution", resolution]
    run("node", ROOT / "node_modules/typescript/bin/tsc", *options, "entries.ts", cwd=npm_project)
