import pytest
from support import Server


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
        "DXHASH_PROFILE": "release",
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
        "CARGO_PROFILE_RELEASE_LTO": "off",
        "CARGO_PROFILE_RELEASE_CODEGEN_UNITS": "16",
        "CARGO_PROFILE_WASM_OPT_LEVEL": "0",
    }
