"""What each binary says of itself: its CPU, exports, name and imports. That is all that can be known of some."""

import re

import lief
import pytest
from platforms import DIST, PLATFORMS, VERSION, chosen_targets
from support import ROOT, run

C_FUNCTIONS = set((ROOT / "tests/data/c-symbols.txt").read_text().split())
WINDOWS_LIBRARIES = r"(kernel32|msvcrt|ntdll|userenv|ws2_32|bcryptprimitives|api-ms-win-core-[\w-]+)\.dll"


@pytest.fixture(params=["c", "python", "free-threaded", "node"])
def kind(request):
    return request.param


@pytest.fixture
def binary(kind, target, request):
    if kind == "c":
        folder, pattern = "prefix", rf"libdxhash\.so\.{VERSION}|libdxhash\.0\.dylib|dxhash\.dll"
    elif kind == "python":
        folder, pattern = "site_packages", r"_dxhash\.(abi3\.so|pyd)"
    elif kind == "free-threaded":
        folder, pattern = "free_threaded_site_packages", r"_dxhash\.(cpython-314t-.*\.so|cp314t-win_amd64\.pyd)"
    else:
        folder, pattern = "npm_project", rf"dxhash\.{PLATFORMS[target].addon}\.node"
    (path,) = [path for path in request.getfixturevalue(folder).rglob("*") if re.fullmatch(pattern, path.name)]
    return lief.parse(path)


def test_cpu(binary, target):
    assert binary.abstract.header.architecture.name == ("ARM64" if target.startswith("aarch64") else "X86_64")


def test_exports(binary, kind, target):
    names = {function.name for function in binary.exported_functions}
    if "apple" in target:
        names = {name.removeprefix("_") for name in names}
    if kind == "c":
        assert names == C_FUNCTIONS
    else:
        assert ("napi_register_module_v1" if kind == "node" else "PyInit__dxhash") in names


def check_elf(binary, kind, target):
    assert not binary.has_section(".symtab") and not binary.has_section(".debug_info")
    if kind == "c":
        assert binary[lief.ELF.DynamicEntry.TAG.SONAME].name == "libdxhash.so.0"
    versions = [
        needed.name for library in binary.symbols_version_requirement for needed in library.get_auxiliary_symbols()
    ]
    if target.endswith("musl"):
        assert (binary.libraries, versions) == (["libc.so"], [])
    else:
        assert all(re.fullmatch(r"(libc|libm|libdl|libpthread|ld-linux.*)\.so\.\d", name) for name in binary.libraries)
        assert max([int(part) for part in name.removeprefix("GLIBC_").split(".")] for name in versions) <= [2, 17]


def check_mach_o(binary, kind, target):
    names = {library.name for library in binary.libraries if not library.name.startswith("/usr/lib/")}
    own = binary.get(lief.MachO.LoadCommand.TYPE.ID_DYLIB).name
    assert names == {own}
    if kind == "c":
        assert own == "@rpath/libdxhash.0.dylib"
    oldest = binary.build_version.minos if binary.has_build_version else binary.version_min.version
    assert "macosx_{}_{}_".format(*oldest) in PLATFORMS[target].wheel
    assert not any("dxhash_core" in symbol.name for symbol in binary.symbols)
    # Apple's CPUs run no code that is not signed.
    assert binary.has_code_signature or target.startswith("x86_64")


def check_pe(binary, kind):
    assert not list(binary.symbols)
    others = [name for name in binary.libraries if not re.fullmatch(WINDOWS_LIBRARIES, name.lower())]
    assert set(others) == {"python": {"python3.dll"}, "free-threaded": {"python314t.dll"}}.get(kind, set())


def test_is_stripped_and_needs_only_the_system(binary, kind, target):
    if "linux" in target:
        check_elf(binary, kind, target)
    elif "apple" in target:
        check_mach_o(binary, kind, target)
    else:
        check_pe(binary, kind)


def test_cmake_finds_the_files(prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("""
cmake_minimum_required(VERSION 3.16)
project(consumer NONE)
find_package(dxhash 0.1 REQUIRED)
get_target_property(shared dxhash::dxhash IMPORTED_LOCATION)
get_target_property(static dxhash::static IMPORTED_LOCATION)
file(SIZE "${shared}" size)
file(SIZE "${static}" size)
""")
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")


def test_checksums_cover_every_file():
    checked = re.findall(r"(.*): OK", run("sha256sum", "--check", "--strict", "SHA256SUMS", cwd=DIST))
    assert {*checked, "SHA256SUMS"} == {file.name for file in DIST.iterdir()}
    assert {f"dxhash-{VERSION}.tar.gz", f"dxhash-core-{VERSION}.crate"} < set(checked)
    assert sum(name.endswith(".whl") and "-cp311-abi3-" in name for name in checked) >= len(chosen_targets())


def test_npm_gets_its_page(npm_project):
    assert (npm_project / "node_modules/dxhash/README.md").read_text() == (ROOT / "node/README.md").read_text()
