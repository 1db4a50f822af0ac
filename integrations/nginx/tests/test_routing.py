"""Requests through nginx with two workers go where Python's Cluster and Balancer say."""

import math
import random
import select
import signal
import socket
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, takewhile
from pathlib import Path

import pytest

from dxhash import Balancer, Cluster

URLS = [f"/item/{i}?user={{{i % 40}}}" for i in range(200)]
ZONE = "zone nodes 256k;"
KEEPALIVE = "proxy_http_version 1.1; proxy_set_header Connection '';"


def servers(addresses, parameters=""):
    weights = addresses if isinstance(addresses, dict) else {}
    return "".join(f"server {address} weight={weights.get(address, 1)} {parameters};" for address in addresses)


def routes(proxy):
    return proxy.answers(URLS)


@pytest.mark.parametrize(
    ("directives", "options"),
    [
        ("dxhash $request_uri;", {}),
        (f"{ZONE} dxhash $request_uri seed=18446744073709551615;", {"seed": 2**64 - 1}),
        (f"dxhash $request_uri hash_tags; {ZONE}", {"hash_tags": True}),
        ("dxhash $request_uri partitions=271 seed=7;", {"partitions": 271, "seed": 7}),
        (f"{ZONE} dxhash $request_uri bounded;", {}),
    ],
)
def test_each_url_reaches_its_node(proxy, backends, directives, options):
    weights = dict(zip(backends(4), [1, 2, 1, 5], strict=True))
    proxy.configure(directives + servers(weights)).start()
    assert routes(proxy) == Cluster(weights, **options).lookup_many(URLS)


def test_both_workers_agree(proxy, backends, eventually):
    names = list(backends(3))
    proxy.configure("dxhash 'user:$arg_user';" + servers(names)).start()
    seen = []
    eventually(lambda: seen.append(proxy.get("/?user=7")) or len({reply.worker for reply in seen}) == 2)
    assert {reply.answer for reply in seen} == {Cluster(names).lookup("user:7")}


@pytest.mark.parametrize("parameters", ["", "bounded=1", "partitions=1000"])
def test_retries_walk_the_whole_ranking(proxy, closed, parameters):
    """With more servers than one word of nginx's bitmap holds."""
    *names, down = closed(71)
    proxy.configure(f"{ZONE} dxhash $uri {parameters}; server {down} down;" + servers(names, "max_fails=0")).start()
    cluster = Cluster(names, partitions=1000 if "partitions" in parameters else None)
    for url in ["/a", "/b", "/c"]:
        assert proxy.get(url)[:2] == (502, cluster.replicas(url, 70))


def test_a_node_is_named_by_its_address(proxy, closed):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        port = unheard.getsockname()[1]
        others = [*closed(2), "unix:absent.sock"]
        proxy.configure("dxhash $uri;" + servers([f"localhost:{port}", *others], "max_fails=0")).start()
        for url in "abcdefgh":
            tried = proxy.get(f"/{url}").tried
            assert set(tried) - {f"[::1]:{port}"} == {f"127.0.0.1:{port}", *others}
            assert tried == Cluster(tried).replicas(f"/{url}", 9)


@pytest.mark.parametrize(("setting", "tries"), [("proxy_next_upstream off;", 1), ("proxy_next_upstream_tries 2;", 2)])
def test_proxy_next_upstream_limits_the_retries(proxy, closed, setting, tries):
    names = closed(4)
    proxy.configure("dxhash $uri;" + servers(names), setting).start()
    assert proxy.get("/key")[:2] == (502, Cluster(names).replicas("/key", tries))


def test_max_fails_takes_a_server_out(proxy, backends):
    (broken,), names = backends(1, reply="try_files /absent =500"), list(backends(2))
    upstream = f"{ZONE} dxhash $request_uri;" + servers([broken, *names], "max_fails=3 fail_timeout=1h")
    proxy.configure(upstream, "proxy_next_upstream http_500;").start()
    replies = [proxy.get(url) for url in URLS]
    assert [reply.answer for reply in replies] == Cluster(names).lookup_many(URLS)
    its_urls = [url for url in URLS if Cluster([broken, *names]).lookup(url) == broken]
    assert [url for url, reply in zip(URLS, replies, strict=True) if broken in reply.tried] == its_urls[:3]


def test_with_no_server_left_nginx_says_so(proxy, closed):
    proxy.configure("dxhash $uri;" + servers(closed(2), "down")).start()
    assert proxy.get("/")[:2] == (502, ["nodes"])
    assert "no live upstreams" in proxy.log()


def test_a_lone_server_is_always_tried(proxy, closed):
    names = closed(1)
    proxy.configure(f"{ZONE} dxhash $uri;" + servers(names, "fail_timeout=1h")).start()
    assert [proxy.get("/").tried for _ in range(3)] == [names] * 3


def test_an_empty_key_goes_round_robin(proxy, backends):
    weights = dict(zip(backends(3), [1, 2, 3], strict=True))
    proxy.configure(f"{ZONE} dxhash $arg_user;" + servers(weights)).start()
    assert Counter(proxy.get("/").answer for _ in range(6)) == weights


def test_keepalive_reuses_connections(proxy, backends):
    names = list(backends(3, "$server_addr:$server_port/$connection"))
    proxy.configure("dxhash $request_uri; keepalive 8;" + servers(names), KEEPALIVE).start()
    connections = routes(proxy)
    assert [connection.split("/")[0] for connection in connections] == Cluster(names).lookup_many(URLS)
    assert len(set(connections)) <= 2 * 3


@pytest.mark.parametrize("keepalive", [False, True])
def test_a_backend_killed_under_load_loses_only_its_keys_until_it_returns(proxy, backends, eventually, keepalive):
    running = backends(4)
    victim, *others = running
    upstream = f"{ZONE} dxhash $request_uri; {'keepalive 8;' * keepalive}" + servers(list(running), "fail_timeout=1s")
    proxy.configure(upstream, KEEPALIVE * keepalive).start()
    before, after = Cluster(list(running)), Cluster(others)
    replies, done = [], threading.Event()

    def load():
        for url in takewhile(lambda _: not done.is_set(), cycle(URLS)):
            replies.append((url, proxy.get(url)))

    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(load) for _ in range(4)]
        try:
            eventually(lambda: len(replies) > 400)
            running[victim].kill()
            enough = len(replies) + 800
            eventually(lambda: len(replies) > enough)
        finally:
            done.set()
    assert [client.exception() for client in clients] == [None] * 4
    assert all(
        reply.status == 200 and reply.answer in (before.lookup(url), after.lookup(url)) for url, reply in replies
    )
    assert routes(proxy) == after.lookup_many(URLS) != before.lookup_many(URLS)

    running[victim].start()
    eventually(lambda: routes(proxy) == before.lookup_many(URLS))


def test_a_reload_that_adds_a_server_moves_only_its_share(proxy, backends):
    new, *old = backends(4)
    before = routes(proxy.configure(f"{ZONE} dxhash $request_uri;" + servers(old)).start())
    proxy.configure(f"{ZONE} dxhash $request_uri;" + servers([new, *reversed(old)])).reload()
    after = routes(proxy)
    assert {now for then, now in zip(before, after, strict=True) if then != now} == {new}
    assert after == Cluster([new, *old]).lookup_many(URLS)


@pytest.mark.parametrize("parameters", ["", "bounded=100"])
def test_max_conns_overflows_along_the_ranking(proxy, listeners, parameters):
    listening = listeners(3)
    proxy.configure(f"{ZONE} dxhash $uri {parameters};" + servers(list(listening), "max_conns=2")).start()
    held = [proxy.hold(listening, "/hot") for _ in range(6)]
    assert [request.node for request in held] == [
        name for name in Cluster(list(listening)).replicas("/hot", 3) for _ in "12"
    ]
    assert proxy.get("/hot").status == 502
    held[2].finish()
    assert proxy.hold(listening, "/hot").node == held[2].node


@pytest.mark.parametrize(
    ("parameters", "options"),
    [("bounded", {}), ("bounded=1", {"factor": 1}), ("bounded=1.1 min_load=4", {"factor": 1.1, "min_load": 4})],
)
def test_bounded_follows_the_balancer(proxy, listeners, closed, parameters, options):
    """A server that is down, and one that has failed, count for nothing."""
    listening, (down, failed) = listeners(4), closed(2)
    weights = dict(zip(listening, [1, 2, 1, 3], strict=True))
    inactive = f"server {down} weight=9 down; server {failed} weight=9 fail_timeout=1h;"
    proxy.configure(f"{ZONE} dxhash $uri {parameters}; {inactive}" + servers(weights)).start()
    proxy.hold(
        listening, next(f"/{i}" for i in range(999) if Cluster(weights | {failed: 9}).lookup(f"/{i}") == failed)
    ).finish()

    balancer, chance, held = Balancer(Cluster(weights), **options), random.Random(1), []
    for step in range(120):
        if held and chance.random() < 0.3:
            request = held.pop(chance.randrange(len(held)))
            request.finish()
            balancer.release(request.node)
        else:
            url = "/hot" if step % 4 else f"/{step}"
            held.append(proxy.hold(listening, url))
            assert held[-1].node == balancer.acquire(url)


@pytest.mark.parametrize("partitions", [None, 1000])
def test_hot_keys_that_walk_far_follow_the_balancer(proxy, listeners, partitions):
    """They take turns, and are more than a worker keeps rankings for. One is a prefix of others."""
    listening = listeners(80)
    weights = dict(zip(listening, cycle([1, 1, 2])))
    parameters = f"partitions={partitions}" if partitions else ""
    proxy.configure(f"{ZONE} dxhash $uri bounded=1 {parameters};" + servers(weights)).start()
    cluster = Cluster(weights, partitions=partitions)
    balancer, chance, held, far = Balancer(cluster, factor=1), random.Random(1), [], Counter()
    for step in range(1200):
        if len(held) == 50:
            request = held.pop(chance.randrange(len(held)))
            request.finish()
            balancer.release(request.node)
        url = f"/{step // 80 % 12 if step % 8 else 1}"
        held.append(proxy.hold(listening, url))
        assert held[-1].node == balancer.acquire(url)
        if held[-1].node not in cluster.replicas(url, 16):
            far[url] += 1
    assert len(far) > 8


def test_the_bound_holds_while_dead_servers_are_tried_and_excluded(proxy, listeners, closed):
    """They never count as failed, so their weight puts every other server over its first limit."""
    listening, dead = listeners(4), dict.fromkeys(closed(2), 6)
    weights = dict(zip(listening, [1, 2, 1, 3], strict=True))
    proxy.configure(f"{ZONE} dxhash $uri bounded;" + servers(weights | dead, "max_fails=0")).start()
    balancer, held = Balancer(Cluster(weights | dead)), []
    for _ in range(70):
        tried = []
        while (node := balancer.acquire("/hot", exclude=tried)) in dead:
            balancer.release(node)
            tried.append(node)
        held.append(proxy.hold(listening, "/hot"))
        assert held[-1].node == node
    loads = Counter(request.node for request in held)
    assert all(loads[node] <= math.ceil(1.25 * 70 * weight / 7) for node, weight in weights.items())


def test_the_bound_holds_while_a_server_is_at_its_max_conns(proxy, listeners):
    listening = listeners(5)
    full, *others = listening
    proxy.configure(f"{ZONE} dxhash $uri bounded=1; server {full} weight=20 max_conns=2;" + servers(others)).start()
    held = [proxy.hold(listening, "/hot") for _ in range(42)]
    assert Counter(request.node for request in held) == {full: 2} | dict.fromkeys(others, 10)


def test_bounded_counts_anew_after_a_reload(proxy, listeners, eventually):
    listening = listeners(2)
    proxy.configure(f"{ZONE} dxhash $uri bounded=1;" + servers(list(listening))).start()
    before = proxy.hold(listening, "/hot")
    eventually(lambda: len(proxy.workers()) == 2)
    old = proxy.workers()
    proxy.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(old & proxy.workers()) == 1)  # that one still has its request
    eventually(lambda: "shutting down" in Path(f"/proc/{(old & proxy.workers()).pop()}/cmdline").read_text())
    after = [proxy.hold(listening, "/hot") for _ in range(2)]
    assert [request.node for request in [before, *after]] == [
        before.node,
        *Cluster(list(listening)).replicas("/hot", 2),
    ]


def test_bounded_spreads_a_hot_url_that_both_workers_get_at_once(proxy, listeners):
    listening = listeners(5)
    proxy.configure(f"{ZONE} dxhash $uri bounded=1.25;" + servers(list(listening))).start()
    clients, accepted = [proxy.send("/hot") for _ in range(100)], []
    while len(accepted) < len(clients):
        accepted.append(select.select(listening.values(), [], [], 60)[0][0].accept()[0])
    loads = Counter("{}:{}".format(*connection.getsockname()) for connection in accepted)
    assert loads == dict.fromkeys(Cluster(list(listening)).replicas("/hot", 4), 25)


def test_a_huge_weight_costs_no_memory(proxy, backends):
    names = list(backends(3))
    light = proxy.configure("dxhash $request_uri;" + servers(names)).start().megabytes()
    proxy.kill()
    weights = dict(zip(names, [1_000_000, 500_000, 1], strict=True))
    proxy.configure("dxhash $request_uri;" + servers(weights)).start()
    assert routes(proxy) == Cluster(weights).lookup_many(URLS)
    assert proxy.megabytes() < light + 0.5


def test_reloads_leak_nothing(proxy, backends):
    """A table of 2^20 partitions has 2 MB, so that a leak of it shows, also from a reload that fails."""
    names = list(backends(2))
    upstream = f"{ZONE} dxhash $request_uri partitions=1048576;" + servers(names)
    proxy.configure(upstream).start()
    sizes = []
    for _ in range(10):
        proxy.configure(upstream).reload()
        proxy.configure(upstream, http=f"upstream bad {{ dxhash $uri; hash $uri; {servers(names)} }}").fail_to_reload()
        sizes.append(proxy.megabytes())
    assert min(sizes[-3:]) < max(sizes[:3]) + 4, sizes
    assert routes(proxy) == Cluster(names, partitions=2**20).lookup_many(URLS)
