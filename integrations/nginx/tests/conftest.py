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
from support import ROOT

MODULE = ROOT / "target/nginx/ngx_http_upstream_dxhash_module.so"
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


class Reply(NamedTuple):
    status: int
    tried: list[str]
    worker: int
    body: str


class Nginx:
    def __init__(self, folder):
        self.folder, self.address, self.process = folder, free_address(), None
        folder.mkdir()
        self.command = ["nginx", "-p", folder, "-c", "nginx.conf", "-e", "error.log"]

    def write(self, main, http):
        temporary = "".join(f"{kind}_temp_path temp;" for kind in ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"])
        user = "user root;" if os.geteuid() == 0 else ""
        (self.folder / "nginx.conf").write_text(
            f"{main}\n{user} daemon off; pid pid; error_log error.log; events {{}}\n"
            f"http {{ access_log off; {temporary}\n{http}\n}}"
        )

    def start(self):
        self.process = subprocess.Popen(self.command, start_new_session=True)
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
            f'load_module "{MODULE}"; worker_processes 2;',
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
        return subprocess.run([*self.command, "-t"], capture_output=True, text=True, timeout=60)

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
        with client, client.makefile(newline="") as stream:
            head, _, body = stream.read().partition("\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.splitlines()[1:])
        return Reply(int(head.split()[1]), headers["X-Tried"].split(", "), int(headers["X-Worker"]), body)

    def get(self, url):
        return self.receive(self.send(url))


@pytest.fixture
def instances(tmp_path):
    made = []

    def make(kind):
        made.append(kind(tmp_path / str(len(made))))
        return made[-1]

    yield make
    for instance in made:
        instance.kill()
    for log in tmp_path.glob("*/error.log"):
        assert not re.search(r"\[alert\]|exited on signal", log.read_text())


@pytest.fixture
def proxy(instances):
    assert MODULE.exists(), "run `make nginx-module`"
    return instances(Proxy)


@pytest.fixture
def backends(instances):
    """Starts backends, each a process, that answer with their address or else as told."""

    def start(number, answer="200 $server_addr:$server_port"):
        started = [instances(Nginx) for _ in range(number)]
        for backend in started:
            backend.write("master_process off;", f"server {{ listen {backend.address}; return {answer}; }}")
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
