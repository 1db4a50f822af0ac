"""Real processes on loopback: the nginx under test, its backends and its DNS server.

NGINX_TREE may name a source tree where another version and the modules have been built. The tests then run on that.
"""

import os
import re
import select
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest
from support import ROOT, leave_out, run

# nginx frees little at its exit, a module repeats its tables, and a preloaded library comes before the sanitizer.
# With a small quarantine, freed memory does not look leaked.
SANITIZER = "detect_leaks=0:detect_odr_violation=0:quarantine_size_mb=1:verify_asan_link_order=0:log_path=sanitizer"
# A loopback address of this process's own, and ports below the ephemeral ones, so that nobody takes a closed port.
HOST = socket.inet_ntoa((127 << 24 | 1 << 23 | os.getpid()).to_bytes(4))
PORTS = count(20000)


def free_address():
    for port in PORTS:
        with suppress(OSError), socket.create_server((HOST, port)):
            return f"{HOST}:{port}"


def endpoint(address):
    host, port = address.split(":")
    return host, int(port)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Build(NamedTuple):
    program: Path
    modules: Path
    source: Path
    version: tuple[int, ...]

    def module(self, protocol):
        return self.modules / f"ngx_{protocol}_upstream_dxhash_module.so"

    @property
    def is_debians(self):
        return self.program.is_relative_to("/usr/sbin")

    def load_stream(self):
        """The line that gives this nginx its `stream`, if it needs one."""
        if not self.is_debians:
            return ""
        stream = Path("/usr/lib/nginx/modules/ngx_stream_module.so")
        if not stream.exists():
            leave_out("the tests of stream on Debian's nginx. For them, run: apt-get install libnginx-mod-stream")
        return f"load_module {stream};"

    def require(self, feature, *version):
        if self.version < version:
            pytest.skip(f"{feature} needs nginx {'.'.join(map(str, version))}")


@pytest.fixture(scope="session", params=["tree"] if "NGINX_TREE" in os.environ else ["1.28", "debian"])
def build(request):
    if request.param == "debian":
        program, modules, source = Path("/usr/sbin/nginx"), ROOT / "target/nginx", Path("/usr/share/nginx/src")
        if not (program.exists() and source.exists()):
            leave_out("the tests on Debian's nginx. For them, run: apt-get install nginx nginx-dev")
    else:
        source = Path(os.environ.get("NGINX_TREE", ROOT / "target/nginx/1.28")).resolve()
        program, modules = source / "objs/nginx", source / "objs"
    version = re.search(r'NGINX_VERSION +"(.*)"', (source / "src/core/nginx.h").read_text())[1]
    return Build(program, modules, source, tuple(map(int, version.split("."))))


class Reply(NamedTuple):
    status: int
    tried: list[str]
    worker: int
    answer: str
    cookie: str


class Nginx:
    def __init__(self, build, folder):
        self.build = build
        self.folder, self.address, self.process = folder, free_address(), None
        folder.mkdir()
        self.command = [build.program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]
        self.environment = os.environ | {"ASAN_OPTIONS": SANITIZER}

    def write(self, main, http):
        kinds = ["client_body", "proxy"] + ["fastcgi", "scgi", "uwsgi"] * self.build.is_debians
        temporary = "".join(f"{kind}_temp_path temp;" for kind in kinds)
        user = "user root;" if os.geteuid() == 0 else ""
        (self.folder / "nginx.conf").write_text(
            f"{main}\n{user} daemon off; pid pid; error_log error.log; events {{}}\n"
            f"http {{ access_log off; {temporary}\n{http}\n}}"
        )

    def check(self):
        return subprocess.run(
            [*self.command, "-t"], cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=60
        )

    def start(self):
        self.process = subprocess.Popen(self.command, cwd=self.folder, env=self.environment, start_new_session=True)
        wait_until(self.listens)
        return self

    def listens(self):
        assert self.process.poll() is None, self.log()
        return self.accepts()

    def accepts(self):
        with socket.socket() as probe:
            return probe.connect_ex(endpoint(self.address)) == 0

    def log(self):
        return (self.folder / "error.log").read_text()

    def kill(self):
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            wait_until(lambda: not self.accepts())  # workers outlast their master for a moment


class Held:
    """A request that a backend has accepted, and answers when told."""

    def __init__(self, proxy, listening, client):
        self.proxy, self.client = proxy, client
        (ready,), _, _ = select.select([*listening.values(), self.client], [], [], 60)
        assert ready is not self.client, proxy.receive(self.client)
        self.node, self.connection = "{}:{}".format(*ready.getsockname()), ready.accept()[0]

    def finish(self):
        self.answer(200)
        reply = self.proxy.receive(self.client)
        assert reply.status == 200
        return reply

    def answer(self, status):
        with self.connection:
            self.connection.recv(4096)
            self.connection.sendall(b"HTTP/1.0 %d Status\r\n\r\n" % status)

    def retry(self, listening):
        """Answers 500, and holds the next try."""
        self.answer(500)
        return Held(self.proxy, listening, self.client)


class Proxy(Nginx):
    def configure(self, upstream, location="", http="", processes="worker_processes 2;"):
        self.write(
            f'load_module "{self.build.module("http")}"; {processes}',
            f"""upstream nodes {{ {upstream} }} {http}
            server {{
                listen {self.address} reuseport;
                add_header X-Tried $upstream_addr always;
                add_header X-Worker $pid always;
                location / {{ proxy_pass http://nodes; proxy_read_timeout 300s; {location} }}
            }}""",
        )
        return self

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

    def send(self, url, cookie=""):
        client = socket.create_connection(endpoint(self.address), timeout=60)
        client.sendall(f"GET {url} HTTP/1.0\r\nCookie: {cookie}\r\n\r\n".encode())
        return client

    def receive(self, client):
        """Reads to the end, which nginx sends after it has given the peer back."""
        with client, client.makefile(encoding="latin-1", newline="") as stream:
            head = stream.read().partition("\r\n\r\n")[0]
        headers = dict(line.split(": ", 1) for line in head.splitlines()[1:])
        status, tried, worker = int(head.split()[1]), headers["X-Tried"].split(", "), int(headers["X-Worker"])
        return Reply(status, tried, worker, headers.get("X-Answer"), headers.get("Set-Cookie", "").partition(";")[0])

    def get(self, url, cookie=""):
        return self.receive(self.send(url, cookie))

    def answers(self, urls):
        return [self.get(url).answer for url in urls]

    def hold(self, listening, url, cookie=""):
        return Held(self, listening, self.send(url, cookie))


class Stream(Nginx):
    """It takes TCP and UDP at `entrance`. Only `address`, which is HTTP, is probed, so that no probe is proxied."""

    def configure(self, upstream, server="proxy_pass nodes;"):
        self.entrance = free_address()
        block = f"upstream nodes {{ {upstream} }}" if upstream else ""
        self.write(
            f"""{self.build.load_stream()} load_module "{self.build.module("stream")}"; worker_processes 2;
            stream {{
                log_format tried $upstream_addr; access_log tried.log tried; {block}
                server {{ listen {self.entrance} reuseport; listen {self.entrance} udp reuseport; {server} }}
            }}""",
            f"server {{ listen {self.address}; }}",
        )
        return self

    def connect(self, source, kind=socket.SOCK_STREAM):
        client = socket.socket(type=kind)
        client.settimeout(60)
        client.bind((source, 0))
        client.connect(endpoint(self.entrance))
        return client

    def ask(self, source, kind=socket.SOCK_STREAM):
        with self.connect(source, kind) as client:
            if kind == socket.SOCK_DGRAM:
                client.send(b"?")
            return client.recv(100).decode()

    def tried(self, sessions):
        """The servers that each session tried, once that many have ended."""
        log = self.folder / "tried.log"
        wait_until(lambda: log.read_text().count("\n") >= sessions)
        return [line.split(", ") for line in log.read_text().splitlines()]


class Dns:
    """A dnsmasq that knows only the records it is given, and asks no other server."""

    def __init__(self):
        self.program = shutil.which("dnsmasq", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.program:
            leave_out("the tests against a DNS server. For them, run: apt-get install dnsmasq-base")
        self.address, self.process = free_address(), None
        # nginx asks again a second after the records' time to live, which is 0, has passed.
        self.resolver = f"resolver {self.address} ipv6=off; resolver_timeout 1s;"

    def serve(self, hosts, services=()):
        """`hosts` has each name's addresses. `services` has the target, port, priority and weight of SRV records."""
        self.stop()
        options = ["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--local=/#/"]
        options += ["--bind-interfaces", f"--listen-address={HOST}", f"--port={endpoint(self.address)[1]}"]
        options += [f"--host-record={name},{endpoint(address)[0]}" for name in hosts for address in hosts[name]]
        options += ["--srv-host=_http._tcp.app.test,{},{},{},{}".format(*service) for service in services]
        self.process = subprocess.Popen([self.program, *options], stderr=subprocess.PIPE, text=True)
        assert "started" in (line := self.process.stderr.readline()), line + self.process.stderr.read()

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()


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
def streams(instances):
    return lambda: instances(Stream)


@pytest.fixture
def dns(build):
    build.require("resolve", 1, 27, 3)
    server = Dns()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def preloadable(tmp_path_factory):
    """Compiles a C file of this folder for LD_PRELOAD."""

    @cache
    def make(name):
        library = tmp_path_factory.mktemp("preload") / "library.so"
        run("cc", "-Wall", "-Werror", "-shared", "-fPIC", Path(__file__).with_name(name), "-ldl", "-o", library)
        return str(library)

    return make


@pytest.fixture
def hosts(proxy, preloadable):
    """Writes the proxy's hosts file, from each name's addresses."""
    proxy.environment["LD_PRELOAD"] = preloadable("hosts.c")
    return lambda names: (proxy.folder / "hosts").write_text(
        "".join(f"{endpoint(address)[0]} {name}\n" for name in names for address in names[name])
    )


@pytest.fixture
def siblings():
    """Gives addresses that differ only in their hosts, as those of one name do. Nothing listens on them."""

    def make(number):
        tail = free_address().split(".", 2)[2]
        return [f"127.{host}.{tail}" for host in range(1, number + 1)]

    return make


@pytest.fixture
def fleet(instances, siblings):
    """Gives siblings that answer with their addresses."""

    def start(number):
        backend, addresses = instances(Nginx), siblings(number)
        listens = "".join(f"listen {address};" for address in [*addresses, backend.address])
        answer = "add_header X-Answer $server_addr:$server_port; location / { empty_gif; }"
        backend.write("master_process off;", f"server {{ {listens} {answer} }}")
        backend.start()
        return addresses

    return start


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

    def listen(number=0, at=()):
        for address in [*at, *(free_address() for _ in range(number))]:
            made[address] = socket.create_server(endpoint(address))
        return made

    yield listen
    for listener in made.values():
        listener.close()


@pytest.fixture
def eventually():
    return wait_until
