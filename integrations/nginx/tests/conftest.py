"""Real nginx processes on loopback: the proxy under test, and its backends."""

import os
import re
import signal
import socket
import subprocess
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest
from support import ROOT, leave_out

MODULE = "ngx_http_upstream_dxhash_module.so"
# nginx frees little at its exit, and a module repeats its tables. With no quarantine, freed memory does not look leaked.
SANITIZER = {"ASAN_OPTIONS": "detect_leaks=0:detect_odr_violation=0:quarantine_size_mb=1:log_path=sanitizer"}
# A loopback address of this process's own, and ports below the ephemeral ones, so that nobody takes a closed port.
HOST = socket.inet_ntoa((127 << 24 | 1 << 23 | os.getpid()).to_bytes(4))
PORTS = count(20000)


def free_address():
    for port in PORTS:
        with suppress(OSError), socket.create_server((HOST, port)):
            return f"{HOST}:{port}"


def endpoint(address):
    return HOST, int(address.rpartition(":")[2])


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Build(NamedTuple):
    program: Path
    module: Path
    source: Path


@pytest.fixture(scope="session", params=["1.28", "debian"])
def build(request):
    if request.param == "1.28":
        tree = ROOT / "target/nginx/1.28"
        return Build(tree / "objs/nginx", tree / "objs" / MODULE, tree)
    debian = Build(Path("/usr/sbin/nginx"), ROOT / "target/nginx" / MODULE, Path("/usr/share/nginx/src"))
    if not (debian.program.exists() and debian.source.exists()):
        leave_out("the tests on Debian's nginx. For them, run: apt-get install nginx nginx-dev")
    return debian


class Reply(NamedTuple):
    status: int
    tried: list[str]
    worker: int
    answer: str


class Nginx:
    def __init__(self, build, folder):
        self.build = build
        self.folder, self.address, self.process = folder, free_address(), None
        folder.mkdir()
        self.command = [build.program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]

    def write(self, main, http):
        kinds = ["client_body", "proxy"] + ["fastcgi", "scgi", "uwsgi"] * self.build.program.is_relative_to("/usr/sbin")
        temporary = "".join(f"{kind}_temp_path temp;" for kind in kinds)
        user = "user root;" if os.geteuid() == 0 else ""
        (self.folder / "nginx.conf").write_text(
            f"{main}\n{user} daemon off; pid pid; error_log error.log; events {{}}\n"
            f"http {{ access_log off; {temporary}\n{http}\n}}"
        )

    def start(self):
        self.process = subprocess.Popen(
            self.command, cwd=self.folder, env=os.environ | SANITIZER, start_new_session=True
        )
        wait_until(self.listens)
        return self

    def listens(self):
        assert self.process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(endpoint(self.address)) == 0

    def log(self):
        return (self.folder / "error.log").read_text()

    def kill(self):
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


class Proxy(Nginx):
    def configure(self, upstream, location="", http=""):
        self.write(
            f'load_module "{self.build.module}"; worker_processes 2;',
            f"""upstream nodes {{ {upstream} }} {http}
            server {{
                listen {self.address} reuseport;
                add_header X-Tried $upstream_addr always;
                add_header X-Worker $pid always;
                location / {{ proxy_pass http://nodes; proxy_read_timeout 300s; {location} }}
            }}""",
        )
        return self

    def check(self):
        return subprocess.run(
            [*self.command, "-t"],
            cwd=self.folder,
            env=os.environ | SANITIZER,
            capture_output=True,
            text=True,
            timeout=60,
        )

    def workers(self):
        found = set()
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == self.process.pid:
                    found.add(int(stat.parent.name))
        return found

    def reload(self):
        wait_until(lambda: len(self.workers()) == 2)
        old = self.workers()
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: not old & self.workers())

    def fail_to_reload(self):
        before = self.log().count("[emerg]")
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log().count("[emerg]") > before)

    def megabytes(self):
        """The master's own memory, where the configuration lives."""
        return int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) / 1024

    def send(self, url):
        client = socket.create_connection(endpoint(self.address), timeout=60)
        client.sendall(f"GET {url} HTTP/1.0\r\n\r\n".encode())
        return client

    def receive(self, client):
        """Reads to the end, which nginx sends after it has given the peer back."""
        with client, client.makefile(encoding="latin-1", newline="") as stream:
            head = stream.read().partition("\r\n\r\n")[0]
        headers = dict(line.split(": ", 1) for line in head.splitlines()[1:])
        return Reply(
            int(head.split()[1]), headers["X-Tried"].split(", "), int(headers["X-Worker"]), headers.get("X-Answer")
        )

    def get(self, url):
        return self.receive(self.send(url))


@pytest.fixture
def instances(build, tmp_path):
    made = []

    def make(kind):
        made.append(kind(build, tmp_path / str(len(made))))
        return made[-1]

    yield make
    for instance in made:
        instance.kill()
    for log in tmp_path.glob("*/error.log"):
        assert not re.search(r"\[alert\]|exited on signal", log.read_text())
    assert not [report.read_text() for report in tmp_path.glob("*/sanitizer.*")]


@pytest.fixture
def proxy(instances):
    return instances(Proxy)


@pytest.fixture
def backends(instances):
    """Starts backends, each a process, that answer with their address or else as told."""

    def start(number, answer="$server_addr:$server_port", reply="empty_gif"):
        started = [instances(Nginx) for _ in range(number)]
        for backend in started:
            backend.write(
                "master_process off;",
                f"server {{ listen {backend.address}; add_header X-Answer {answer}; location / {{ {reply}; }} }}",
            )
        return {backend.start().address: backend for backend in started}

    return start


@pytest.fixture
def closed():
    """Gives addresses that refuse connections. A request then shows its whole ranking as the servers it tried."""
    return lambda number: [free_address() for _ in range(number)]


@pytest.fixture
def listeners():
    """Gives sockets by address, on which the test itself accepts requests and holds them."""
    made = {}

    def listen(number):
        made.update(
            (address, socket.create_server(endpoint(address))) for address in (free_address() for _ in range(number))
        )
        return made

    yield listen
    for listener in made.values():
        listener.close()


@pytest.fixture
def eventually():
    return wait_until
