"""The sticky proxy of examples/proxy, in front of HTTP servers on loopback."""

import queue
import socket
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support import ROOT

from dxhash import Cluster

SESSIONS = [f"session-{number}" for number in range(100)]


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        backend = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        backend.requests.append((self.command, self.path, self.headers, body))
        if self.path == "/held" or backend.fault == "hangs":
            backend.arrivals.put(backend.address)
            backend.gate.wait(120)
        if backend.fault in ("hangs up", "hangs"):
            self.close_connection = True
            return
        self.send_response(503 if backend.fault == "says 503" else 200)
        self.send_header("Content-Length", len(backend.address))
        self.end_headers()
        self.wfile.write(backend.address.encode())

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *_):
        pass


class Backend(ThreadingHTTPServer):
    """It answers with its address. A request for /held waits at the gate."""

    request_queue_size = 256

    def __init__(self, gate, arrivals):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self.server_port}"
        self.gate, self.arrivals, self.fault, self.requests = gate, arrivals, None, []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def spoil(self, fault):
        self.fault = fault
        if fault == "refuses":
            self.shutdown()
            self.server_close()


class Site:
    def __init__(self, backends):
        self.gate, self.arrivals = threading.Event(), queue.Queue()
        self.backends = {(backend := Backend(self.gate, self.arrivals)).address: backend for _ in range(backends)}
        self.cluster = Cluster(list(self.backends))

    @contextmanager
    def proxy(self, *options):
        command = ["node", ROOT / "examples/proxy/proxy.mjs", "--port=0", "--timeout=100", *options, *self.backends]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
            try:
                self.port = int(process.stdout.readline().rpartition(":")[2])
                yield
                assert process.poll() is None
            finally:
                process.kill()

    def fetch(self, session, method="GET", path="/", body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=100)) as connection:
            connection.request(method, path, body, {"Cookie": f"theme=dark; session={session}", **(headers or {})})
            response = connection.getresponse()
            return response.status, response.read().decode()

    @contextmanager
    def holding(self, session, count):
        """Gives the loads of the backends while that many requests are in flight."""
        self.gate.clear()
        with ThreadPoolExecutor(count) as pool:
            replies = [pool.submit(self.fetch, session, path="/held") for _ in range(count)]
            try:
                yield Counter(self.arrivals.get(timeout=60) for _ in range(count))
            finally:
                self.gate.set()
        assert {reply.result()[0] for reply in replies} == {200}


@pytest.fixture
def site(request):
    site = Site(getattr(request, "param", 4))
    yield site
    site.gate.set()
    for backend in site.backends.values():
        backend.spoil("refuses")


def test_sessions_stay_on_their_nodes_under_little_load(site):
    with site.proxy():
        assert list(map(site.fetch, SESSIONS)) == [(200, node) for node in site.cluster.lookup_many(SESSIONS)]
        with site.holding("one page", 6) as loads:
            assert loads == {site.cluster.lookup("one page"): 6}


@pytest.mark.parametrize("fault", ["refuses", "hangs up", "says 503"])
def test_no_request_fails_with_one_backend_broken(site, fault):
    broken = site.cluster.lookup(SESSIONS[0])
    site.backends[broken].spoil(fault)
    site.cluster.mark_down(broken)
    with site.proxy(), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(site.fetch, SESSIONS)) == [(200, node) for node in site.cluster.lookup_many(SESSIONS)]


def test_a_backend_that_hangs_is_given_up(site):
    first = site.cluster.lookup("s")
    site.backends[first].spoil("hangs")
    with site.proxy("--timeout=2"):
        status, node = site.fetch("s")
    assert status == 200 and node != first


def test_a_hot_session_spreads_within_the_bound(site):
    with site.proxy(), site.holding("hot", 48) as loads:
        assert loads[site.cluster.lookup("hot")] == max(loads.values()) == 1.25 * 48 / 4


def test_full_backends_give_503_and_failed_ones_502_and_no_lease_is_left(site):
    with site.proxy("--max-load=2"):
        for backend in site.backends.values():
            backend.spoil("hangs up")
        assert [site.fetch("s", method)[0] for method in ["GET", "POST"] * 3] == [502] * 6
        for backend in site.backends.values():
            backend.spoil(None)
        with site.holding("s", 8) as loads:
            assert loads == dict.fromkeys(site.backends, 2)
            assert site.fetch("s")[0] == 503


def test_a_client_that_leaves_frees_its_place(site):
    owner = site.cluster.lookup("s")
    with site.proxy("--max-load=1"):
        with socket.create_connection(("127.0.0.1", site.port)) as client:
            client.sendall(b"GET /held HTTP/1.1\r\nHost: h\r\nCookie: session=s\r\n\r\n")
            assert site.arrivals.get(timeout=60) == owner
        assert any(site.fetch("s") == (200, owner) for _ in range(1000))


def test_a_post_is_retried_only_if_it_never_arrived(site):
    first, second, third, _ = map(site.backends.get, site.cluster.replicas("s", 4))
    first.spoil("refuses")
    with site.proxy():
        assert site.fetch("s", "POST", body=b"pay") == (200, second.address)
        second.spoil("hangs up")
        assert site.fetch("s", "POST", body=b"pay again")[0] == 502
        assert site.fetch("s", "PUT", body=b"store") == (200, third.address)
    assert [request[3] for request in second.requests] == [b"pay", b"pay again", b"store"]
    assert [request[3] for request in third.requests] == [b"store"]


def test_a_request_arrives_whole_without_its_hop_headers(site):
    with site.proxy():
        headers = {"Connection": "X-Hop", "X-Hop": "1", "X-Kept": "2"}
        _, node = site.fetch("s", "DELETE", "/a?b=c", iter([b"in ", b"chunks"]), headers)
        assert site.fetch("s", "PUT", body=bytes(2**20 + 1))[0] == 413
    [(method, path, headers, body)] = site.backends[node].requests
    assert (method, path, headers["X-Hop"], headers["X-Kept"], body) == ("DELETE", "/a?b=c", None, "2", b"in chunks")


@pytest.mark.parametrize("site", [6], indirect=True)
def test_a_hot_session_is_bounded_while_half_of_the_backends_are_dead(site):
    for backend in list(site.backends.values())[:3]:
        backend.spoil("refuses")
    with site.proxy(), site.holding("hot", 180) as loads:
        assert len(loads) == 3 and max(loads.values()) <= 75, loads
