"""TypeScript finds the typings of each entry point of the npm package."""

import pytest
from support import ROOT, run

PROGRAM = """
export { Cluster } from 'dxhash';
export { Hasher } from 'dxhash/memcache';
export { withDxHash } from 'dxhash/memjs';
"""
TSC = ["node", ROOT / "node_modules/typescript/bin/tsc"]
# Later compilers refuse the resolution node10, which does not read the package's `exports`.
OLD_TSC = ["npm", "exec", "--yes", "--package=typescript@5.9.3", "--", "tsc"]


@pytest.mark.parametrize(("tsc", "module", "resolution"), [(OLD_TSC, "commonjs", "node10"), (TSC, "node16", "node16")])
def test_entry_points(npm_project, tsc, module, resolution):
    (npm_project / "entries.ts").write_text(PROGRAM)
    options = ["--strict", "--noEmit", "--lib", "es2022", "--module", module, "--moduleResolution", resolution]
    run(*tsc, *options, "entries.ts", cwd=npm_project)
