"""`resolve` and `service`, against a real DNS server."""

import select
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle

import pytest

from dxhash import Cluster

URLS = [f"/item/{i}" for i in range(60)]
ZONE = "zone nodes 256k;"


def port_of(addresses):
    return addresses[0].split(":")[1]


def routes(addresses, **options):
    return Cluster(addresses, **options).lookup_many(URLS) if addresses else [None] * len(URLS)


@contextmanager
def traffic(proxy):
    """Gives the list of URLs and replies, which grows until the block ends."""
    replies, done = [], threading.Event()

    def load():
        for url in cycle(URLS):
            replies.append((url, proxy.get(url)))
            if done.wait(0.005):
                return

    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(load) for _ in range(3)]
        try:
            yield replies
        finally:
            done.set()
    assert [client.exception() for client in clients] == [None] * 3


def test_addresses_come_and_go_under_traffic_down_to_none_and_back(proxy, dns, fleet, eventually):
    addresses = fleet(24)
    # Without `valid`, nginx waits ten seconds after a name is missing.
    resolver = dns.resolver.replace("ipv6", "valid=1s ipv6")
    line = f"server app.test:{port_of(addresses)} resolve;"
    dns.serve({"app.test": addresses[:3]})
    proxy.configure(f"{ZONE} {resolver} dxhash $uri; {line}").start()
    eventually(lambda: proxy.answers(URLS) == routes(addresses[:3]))
    before = addresses[:3]
    for after in [addresses[1:], addresses[5:6], [], addresses[:4]]:
        with traffic(proxy) as replies:
            dns.serve({"app.test": after})
            eventually(
                lambda after=after: (
                    proxy.get(URLS[0]).answer == routes(after)[0] and proxy.answers(URLS) == routes(after)
                )
            )
        allowed = dict(zip(URLS, zip(routes(before), routes(after), strict=True), strict=True))
        assert replies
        assert [(url, reply) for url, reply in replies if reply.answer not in allowed[url]] == []
        before = after
    proxy.reload()
    assert proxy.answers(URLS) == routes(before)


@pytest.mark.parametrize("parameters", ["", "bounded partitions=64"])
def test_a_request_goes_on_after_its_server_has_left(proxy, dns, siblings, listeners, eventually, parameters):
    """The list grows past one word of nginx's bitmap, and every position shifts. No address is tried twice."""
    addresses = siblings(6)
    listening, old, port = listeners(at=addresses), addresses[:4], port_of(addresses)
    options = {"partitions": 64} if parameters else {}
    # 78 peers that are down, as three lines of one name.
    padding = f"server many.test:{port} resolve down;" * 3
    dns.serve({"app.test": old, "many.test": addresses[:1]})
    lines = f"{padding} server app.test:{port} resolve max_fails=0; server {addresses[5]} backup;"
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri {parameters}; {lines}", "proxy_next_upstream http_500;").start()

    def reaches(url, address):
        return proxy.hold(listening, url).finish().tried == [address]

    first, second, *rest = Cluster(old, **options).replicas("/key", 4)
    eventually(lambda: reaches("/key", first))
    request = proxy.hold(listening, "/key").retry(listening)
    assert request.node == second

    new = [first, *rest, addresses[4]]
    dns.serve({"app.test": new, "many.test": siblings(26)})
    url = next(url for url in URLS if Cluster(new, **options).lookup(url) == addresses[4])
    eventually(lambda: reaches(url, addresses[4]))
    following = [address for address in Cluster(new, **options).replicas("/key", 4) if address != first]
    assert request.retry(listening).retry(listening).finish().tried == [first, second, *following[:2]]


@pytest.mark.parametrize("parameters", ["", "bounded"])
def test_a_worker_builds_its_table_outside_the_lock(proxy, dns, fleet, preloadable, eventually, parameters):
    """While one worker is stopped in a build, the other frees every peer of that build, and serves."""
    addresses, waiting = fleet(6), []
    old, new = addresses[:3], addresses[3:]
    proxy.environment["LD_PRELOAD"] = preloadable("stall.c")
    dns.serve({"app.test": old})
    line = f"server app.test:{port_of(addresses)} resolve;"
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri partitions=1000 {parameters}; {line}").start()

    def is_served_by(nodes):
        """The kernel picks the worker, so some requests wait."""
        waiting.append(proxy.send(URLS[0]))
        ready = select.select(waiting, [], [], 0.2)[0]
        waiting[:] = [client for client in waiting if client not in ready]
        return routes(nodes, partitions=1000)[0] in [proxy.receive(client).answer for client in ready]

    eventually(lambda: proxy.get(URLS[0]).answer in old)
    # A reload keeps the addresses, and each new worker builds at its first request.
    proxy.reload()
    (proxy.folder / "stall").touch()
    eventually(lambda: is_served_by(old) and (proxy.folder / "stalled").exists())
    dns.serve({"app.test": new})
    eventually(lambda: is_served_by(new))
    (proxy.folder / "stall").unlink()
    assert waiting and all(proxy.receive(client).answer in new for client in waiting)
    assert proxy.answers(URLS) == routes(new, partitions=1000)


def test_a_hot_key_takes_its_new_ranking(proxy, dns, siblings, listeners, eventually):
    addresses = siblings(26)
    listening = listeners(at=addresses)
    line = f"server app.test:{port_of(addresses)} resolve;"
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri bounded=1; {line} server {addresses[0]} backup;")
    ranking = Cluster(addresses[1:]).replicas("/hot", 25)
    for now in [ranking[3:], ranking[:22]]:
        dns.serve({"app.test": now})
        if not proxy.process:
            proxy.start()
        eventually(lambda now=now: proxy.hold(listening, "/hot").finish().tried == now[:1])
        for _ in range(3):
            held = [proxy.hold(listening, "/hot") for _ in now]
            assert [request.finish().tried[0] for request in held] == now


def test_by_server_keeps_keys_with_their_names(proxy, dns, fleet, eventually):
    addresses = fleet(9)
    port = port_of(addresses)
    weights = {f"a.test:{port}": 1, f"b.test:{port}": 2, addresses[8]: 1}
    lines = f"server a.test:{port} resolve; server b.test:{port} resolve weight=2; server {addresses[8]};"
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri by=server; {lines}")
    for a, b in [(addresses[:1], addresses[1:2]), (addresses[2:6], addresses[6:8])]:
        dns.serve({"a.test": a, "b.test": b})
        if not proxy.process:
            proxy.start()
        races = dict(zip(weights, map(Cluster, [a, b, addresses[8:]]), strict=True))
        expected = [races[node].lookup(url) for url, node in zip(URLS, routes(weights), strict=True)]
        eventually(lambda expected=expected: proxy.answers(URLS) == expected)


def test_by_server_takes_each_target_of_a_service_with_its_weight(proxy, dns, fleet, eventually):
    addresses = fleet(4)
    port, hosts = port_of(addresses), {"a.test": addresses[:2], "b.test": addresses[2:3], "c.test": addresses[3:]}
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri by=server; server app.test service=http resolve;")
    for weights in [{"a.test": 1, "b.test": 3}, {"a.test": 2, "b.test": 0, "c.test": 2}]:
        dns.serve(hosts, [(target, port, 0, weight) for target, weight in weights.items()])
        if not proxy.process:
            proxy.start()
        nodes = routes({target: max(weight, 1) for target, weight in weights.items()})
        expected = [Cluster(hosts[node]).lookup(url) for url, node in zip(URLS, nodes, strict=True)]
        eventually(lambda expected=expected: proxy.answers(URLS) == expected)


def test_a_service_counts_an_address_once_and_has_later_priorities_as_backups(proxy, dns, siblings, eventually):
    a, b, *spare = addresses = siblings(4)
    port = port_of(addresses)
    hosts = {"a.test": [a], "alias.test": [a], "b.test": [b], "spare.test": spare}
    dns.serve(
        hosts, [("a.test", port, 1, 2), ("alias.test", port, 1, 1), ("b.test", port, 1, 2), ("spare.test", port, 2, 1)]
    )
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri; server app.test service=http resolve max_fails=0;").start()
    eventually(lambda: len(proxy.get("/").tried) == 4)
    for url in URLS:
        assert proxy.get(url).tried == Cluster([a, b]).replicas(url, 2) + Cluster(spare).replicas(url, 2)


def test_stream_follows_dns(streams, dns, siblings, eventually):
    addresses, sources = siblings(5), [f"127.0.0.{i}" for i in range(1, 11)]
    dns.serve({"app.test": addresses[:3]})
    line = f"server app.test:{port_of(addresses)} resolve max_fails=0;"
    stream = streams().configure(f"{ZONE} {dns.resolver} dxhash $remote_addr; {line}").start()

    def tried(source):
        ended = len(stream.tried(0))
        stream.ask(source)
        return stream.tried(ended + 1)[-1]

    for now in [addresses[:3], addresses[2:]]:
        dns.serve({"app.test": now})
        eventually(lambda now=now: set(tried(sources[0])) == set(now))
        assert [tried(source) for source in sources] == [Cluster(now).replicas(source, 3) for source in sources]


def test_a_weight_is_checked_before_its_name_is_resolved(proxy, dns):
    checked = proxy.configure(
        f"{ZONE} {dns.resolver} dxhash $uri; server app.test resolve weight={10**15 + 1};"
    ).check()
    assert (checked.returncode, "dxhash: " in checked.stderr and "weight" in checked.stderr) == (1, True)
