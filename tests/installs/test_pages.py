"""What PyPI, npm and crates.io would show and serve."""

import email
import re
import tarfile

import pytest
from pages import run_blocks
from platforms import VERSION
from support import ROOT, run


@pytest.mark.parametrize("folder", ["python", "node", "dxhash-core"])
def test_a_page_runs_and_needs_no_other_file(folder, build, tmp_path):
    page = ROOT / folder / "README.md"
    assert "```" in page.read_text() and not re.search(r"\]\((?!https://)|not published", page.read_text())
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/dxhash").symlink_to(ROOT)
    run_blocks(page, tmp_path, build)


def test_pypi_gets_its_page(tmp_path):
    run("maturin", "sdist", "--out", tmp_path, cwd=ROOT)
    with tarfile.open(tmp_path / f"dxhash-{VERSION}.tar.gz") as sdist:
        metadata = email.message_from_binary_file(sdist.extractfile(f"dxhash-{VERSION}/PKG-INFO"))
    assert metadata.get_payload().strip() == (ROOT / "python/README.md").read_text().strip()


def test_the_crate_is_whole_and_its_tests_pass(build, tmp_path):
    run("cargo", "package", "--allow-dirty", "--no-verify", "--package=dxhash-core", cwd=ROOT, **build)
    with tarfile.open(f"{build['CARGO_TARGET_DIR']}/package/dxhash-core-{VERSION}.crate") as packed:
        packed.extractall(tmp_path)
    crate = tmp_path / f"dxhash-core-{VERSION}"
    for original in [ROOT / "dxhash-core/README.md", *ROOT.glob("LICENSE-*")]:
        assert (crate / original.name).read_text() == original.read_text()
    assert re.search(r"ok\. [1-9]", run("cargo", "test", cwd=crate, **build))
