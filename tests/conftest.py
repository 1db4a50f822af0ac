import pytest
from support import Server


@pytest.fixture
def servers(tmp_path):
    """Starts servers, and stops them after the test."""
    started = []

    def start(program, count):
        for _ in range(count):
            started.append(Server(program, tmp_path))
        return started[-count:]

    yield start
    for server in started:
        server.kill()
