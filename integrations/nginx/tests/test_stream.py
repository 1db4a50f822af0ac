"""The directive in `stream`, where a client's address is its key."""

import select
import socket

import pytest

from dxhash import Balancer, Cluster

SOURCES = [f"127.0.0.{i}" for i in range(1, 41)]
ZONE = "zone nodes 256k;"
SHORT_SESSIONS = "proxy_pass nodes; proxy_responses 1; proxy_timeout 2s;"


@pytest.fixture
def speakers(streams):
    """Starts backends that say their address over TCP and UDP."""

    def start(number):
        started = [streams().configure("", "return $server_addr:$server_port;").start() for _ in range(number)]
        return {backend.entrance: backend for backend in started}

    return start


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["tcp", "udp"])
def test_each_client_reaches_its_node_and_only_a_dead_ones_clients_move(streams, speakers, kind):
    running = speakers(3)
    weights = dict(zip(running, [2, 1, 3], strict=True))
    lines = "".join(f"server {address} weight={weight} fail_timeout=1h;" for address, weight in weights.items())
    stream = streams().configure(f"{ZONE} dxhash $remote_addr seed=7; {lines}", SHORT_SESSIONS).start()
    cluster = Cluster(weights, seed=7)
    assert [stream.ask(source, kind) for source in SOURCES] == cluster.lookup_many(SOURCES)

    victim = cluster.lookup(SOURCES[0])
    running[victim].kill()
    cluster.remove(victim)
    if kind == socket.SOCK_DGRAM:
        # nginx does not send a refused datagram again, and counts the failure when its session ends.
        with stream.connect(SOURCES[0], kind) as client:
            client.send(b"?")
            assert stream.tried(len(SOURCES) + 1)[-1] == [victim]
    assert [stream.ask(source, kind) for source in SOURCES] == cluster.lookup_many(SOURCES)


def test_retries_walk_the_ranking_and_then_the_backups(streams, closed):
    (a, b, c), spare = closed(3), closed(3)
    lines = [a, b, c, a, *(f"{address} backup" for address in spare)]
    upstream = "dxhash $remote_addr by=server;" + "".join(f"server {line} max_fails=0;" for line in lines)
    stream = streams().configure(upstream).start()
    for ended, source in enumerate(SOURCES[:10], 1):
        assert stream.ask(source) == ""
        expected = Cluster({a: 2, b: 1, c: 1}).replicas(source, 3) + Cluster(spare).replicas(source, 3)
        assert stream.tried(ended)[-1] == expected


def test_bounded_follows_the_balancer(streams, listeners):
    listening = listeners(4)
    lines = "".join(f"server {address};" for address in listening)
    stream = streams().configure(f"{ZONE} dxhash $remote_addr bounded; {lines}").start()
    balancer, held = Balancer(Cluster(list(listening))), []
    for source in SOURCES[:2] * 15:
        client = stream.connect(source)
        (ready,), _, _ = select.select(listening.values(), [], [], 60)
        held.append((client, ready.accept()))
        assert ready is listening[balancer.acquire(source)]


@pytest.mark.parametrize(
    ("directives", "message"),
    [
        ("dxhash key;", "such as $remote_addr"),
        ("dxhash $remote_addr by=name;", "use by=address or by=server"),
        ("least_conn; dxhash $remote_addr;", "must be the only load balancing method"),
        ("dxhash $remote_addr; least_conn;", "another load balancing method follows"),
    ],
)
def test_refused(streams, directives, message):
    checked = streams().configure(directives + "server 127.0.0.1:1;").check()
    assert (checked.returncode, message in checked.stderr) == (1, True)
