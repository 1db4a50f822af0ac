import shutil

import pytest
from support import ROOT, Server, run


@pytest.fixture
def servers(tmp_path):
    """Starts servers, and stops them after the test."""
    started = []

    def start(program, count, **options):
        for _ in range(count):
            started.append(Server(program, tmp_path, **options))
        return started[-count:]

    yield start
    for server in started:
        server.kill()


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """One build folder for all, so that dependencies compile once. Installing is on test, so nothing is optimised."""
    return {
        "CARGO_TARGET_DIR": str(tmp_path_factory.mktemp("cargo")),
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
        "CARGO_PROFILE_RELEASE_LTO": "off",
        "CARGO_PROFILE_RELEASE_CODEGEN_UNITS": "16",
        "CARGO_PROFILE_WASM_OPT_LEVEL": "0",
    }


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The working tree as a git repository, so that uncommitted changes are tested too."""
    # With a space, so that every install from it tests such a path.
    folder = tmp_path_factory.mktemp("my project")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "commit",
        "--quiet",
        "-m",
        "test",
        cwd=folder,
    )
    return folder
