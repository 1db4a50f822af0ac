"""Each package has the licence notices of the crates that it links, and of no others."""

import importlib.metadata
import re

import pytest
from notices import CRATES_FILE, MINGW_FILE, RUST_FILE, ZIG_FILE, Crate, notices_of
from platforms import VERSION, chosen_targets

# For some crates of each package, words from their own files.
CORE = {"foldhash": "Orson Peters", "xxhash-rust": "Boost Software License", "memchr": "Andrew Gallant"}
PYTHON = {"arrow-data": "This product includes software developed at", "pyo3": "PyO3 Project and Contributors"}
NODE = {"napi": "LongYinan", "napi-sys": "LongYinan"}
NEVER_LINKED = {"syn", "serde_derive", "napi-build", "cbindgen", "proptest"}


def check_notices(folder, targets, linked, others):
    # The preamble, and then a heading and a text in turn.
    _, *parts = re.split(r"^={80}$", (folder / CRATES_FILE).read_text("utf-8"), flags=re.MULTILINE)
    texts = {}
    for heading, text in zip(parts[::2], parts[1::2], strict=True):
        for name in re.findall(r"^\S+", heading, re.MULTILINE):
            texts[name] = texts.get(name, "") + text
    for name, words in linked.items():
        assert words in texts[name]
    assert not texts.keys() & (others.keys() | NEVER_LINKED)
    assert "The Rust Project Developers" in (folder / RUST_FILE).read_text("utf-8")
    for system, file, words in [
        ("windows", MINGW_FILE, "the mingw-w64 project"),
        ("linux", ZIG_FILE, "Zig contributors"),
    ]:
        if any(system in target for target in targets):
            assert words in (folder / file).read_text("utf-8")
        else:
            assert not (folder / file).exists()


def test_c_archive(target, prefix):
    check_notices(prefix, [target], CORE, others=PYTHON | NODE)


@pytest.mark.parametrize("site", ["site_packages", "free_threaded_site_packages"])
def test_wheel(site, target, request):
    info = request.getfixturevalue(site) / f"dxhash-{VERSION}.dist-info"
    check_notices(info / "licenses", [target], CORE | PYTHON, others=NODE)
    declared = importlib.metadata.Distribution.at(info).metadata.get_all("License-File")
    assert set(declared) == {file.name for file in (info / "licenses").iterdir()}


def test_npm_package(npm_project):
    check_notices(npm_project / "node_modules/dxhash", chosen_targets(), CORE | NODE, others=PYTHON)


@pytest.mark.parametrize("licence", ["GPL-3.0-only", "MIT AND GPL-3.0-only", "(ISC OR MIT OR Zlib) AND GPL-3.0-only"])
def test_a_licence_that_is_not_listed_stops_the_build(licence, tmp_path):
    (tmp_path / "LICENSE").write_text("The terms")
    with pytest.raises(SystemExit, match="example has the licence"):
        notices_of({Crate("example", "1.0.0", licence, tmp_path)})


def test_a_crate_with_no_licence_file_stops_the_build(tmp_path):
    (tmp_path / "NOTICE").write_text("A notice is no licence")
    with pytest.raises(SystemExit, match="example has no licence file"):
        notices_of({Crate("example", "1.0.0", "MIT", tmp_path)})
