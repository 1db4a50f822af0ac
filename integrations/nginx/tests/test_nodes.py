"""How `server` lines become nodes: `by=server`, repeated addresses and `backup`."""

from collections import Counter

import pytest

from dxhash import Balancer, Cluster

URLS = [f"/item/{i}?user={{{i % 20}}}" for i in range(100)]
ZONE = "zone nodes 256k;"


def port_of(addresses):
    return addresses[0].split(":")[1]


@pytest.mark.parametrize("by", ["address", "server"])
def test_an_address_that_the_hosts_file_gives_twice_counts_once(proxy, hosts, fleet, by):
    twice, other = addresses = fleet(2)
    name = f"localhost:{port_of(addresses)}"
    hosts({"localhost": [twice, twice]})
    proxy.configure(f"{ZONE} dxhash $args by={by}; server {name}; server {other};").start()
    nodes = {name if by == "server" else twice: twice, other: other}
    assert proxy.answers(f"/?{url}" for url in URLS) == [nodes[node] for node in Cluster(list(nodes)).lookup_many(URLS)]
    assert Counter(proxy.answers(["/"] * 4)) == {twice: 2, other: 2}


@pytest.mark.parametrize("directives", ["dxhash $request_uri;", f"{ZONE} dxhash $request_uri by=server;"])
def test_lines_of_one_node_add_their_weights_unless_down_or_backup(proxy, fleet, directives):
    a, b = fleet(2)
    lines = (
        f"server {a} weight=9 down; server {a}; server {b} weight=2; server {a} weight=2; server {b} weight=9 backup;"
    )
    proxy.configure(directives + lines).start()
    assert proxy.answers(URLS) == Cluster({a: 3, b: 2}).lookup_many(URLS)


def test_two_names_of_one_address_add_their_weights(proxy, hosts, fleet):
    a, b = addresses = fleet(2)
    hosts({"one.test": [a], "both.test": [a, b]})
    port = port_of(addresses)
    proxy.configure(f"dxhash $request_uri; server one.test:{port} weight=2; server both.test:{port};").start()
    assert proxy.answers(URLS) == Cluster({a: 3, b: 1}).lookup_many(URLS)


def test_a_repeated_address_gets_one_try_and_the_last_answer_is_passed_on(proxy, backends):
    a, b, spare = backends(3, reply="try_files /absent =500")
    lines = "".join(f"server {line} max_fails=0;" for line in [a, b, a, f"{spare} backup", f"{spare} backup"])
    proxy.configure("dxhash $uri;" + lines, "proxy_next_upstream http_500;").start()
    for url in ["/a", "/b", "/c", "/d"]:
        assert proxy.get(url)[:2] == (500, [*Cluster({a: 2, b: 1}).replicas(url, 2), spare])


def test_each_line_of_an_address_has_its_own_max_conns(proxy, listeners):
    listening = listeners(1)
    (address,) = listening
    proxy.configure(f"{ZONE} dxhash $uri; server {address} max_conns=1; server {address} max_conns=2;").start()
    held = [proxy.hold(listening, "/") for _ in range(3)]
    assert proxy.get("/").status == 502
    held[0].finish()
    assert proxy.hold(listening, "/").node == address


def test_by_server_moves_no_key_when_every_address_changes(proxy, hosts, fleet):
    addresses, weights = fleet(8), {"a.test": 1, "B.test": 2, "c.test": 1, "d.test": 3}
    port = port_of(addresses)
    lines = "".join(f"server {name}:{port} weight={weight};" for name, weight in weights.items())
    proxy.configure(f"{ZONE} dxhash $request_uri by=server; {lines}")
    nodes = Cluster({f"{name}:{port}": weight for name, weight in weights.items()}).lookup_many(URLS)
    for now, begin in [(addresses[:4], proxy.start), (addresses[4:], proxy.reload)]:
        address_of = dict(zip(weights, now, strict=True))
        hosts({name: [address] for name, address in address_of.items()})
        begin()
        assert proxy.answers(URLS) == [address_of[node.split(":")[0]] for node in nodes]


@pytest.mark.parametrize(
    ("parameters", "options", "partitions"),
    [("", {}, None), ("bounded seed=7 hash_tags", {"seed": 7, "hash_tags": True}, None), ("partitions=16", {}, 16)],
)
def test_a_servers_addresses_race_before_the_next_server(proxy, hosts, siblings, parameters, options, partitions):
    addresses = siblings(8)
    names = {"a.test": addresses[:4], "b.test": addresses[4:7], "c.test": addresses[7:]}
    hosts(names)
    nodes = {f"{name}:{port_of(addresses)}": its for name, its in names.items()}
    lines = "".join(f"server {node} max_fails=0;" for node in nodes)
    proxy.configure(f"{ZONE} dxhash $request_uri by=server {parameters}; {lines}").start()
    for url in URLS[:20]:
        ranking = Cluster(list(nodes), partitions=partitions, **options).replicas(url, 3)
        races = [Cluster(nodes[node], **options).replicas(url, 4) for node in ranking]
        assert proxy.get(url).tried == [address for race in races for address in race]


def test_bounded_counts_a_servers_addresses_together(proxy, hosts, siblings, listeners):
    addresses = siblings(5)
    listening, port = listeners(at=addresses), port_of(addresses)
    hosts({"a.test": addresses[:4], "b.test": addresses[4:]})
    nodes = {f"a.test:{port}": addresses[:4], f"b.test:{port}": addresses[4:]}
    proxy.configure(f"{ZONE} dxhash $uri by=server bounded=1;" + "".join(f"server {node};" for node in nodes)).start()
    balancer, held = Balancer(Cluster(list(nodes)), factor=1), []
    for url in [f"/{i}" for i in range(40)]:
        held.append(proxy.hold(listening, url))
        assert held[-1].node == Cluster(nodes[balancer.acquire(url)]).lookup(url)


@pytest.mark.parametrize("directives", ["dxhash $uri; {}", "{} dxhash $uri bounded partitions=64;" + ZONE])
def test_backups_follow_all_others_in_a_ranking_of_their_own(proxy, closed, directives):
    """With more backups than one word of nginx's bitmap holds."""
    first, spare = closed(3), closed(70)
    lines = "".join(f"server {address} max_fails=0 {'backup' * (address in spare)};" for address in spare + first)
    proxy.configure(directives.format(lines)).start()
    partitions = 64 if "partitions" in directives else None
    for url in ["/a", "/b", "/c"]:
        rankings = [Cluster(names, partitions=partitions).replicas(url, 70) for names in (first, spare)]
        assert proxy.get(url).tried == rankings[0] + rankings[1]


def test_backups_serve_only_while_no_other_can(proxy, backends, fleet, eventually):
    ((address, backend),), spare = backends(1).items(), fleet(3)
    lines = f"server {address} fail_timeout=1s;" + "".join(f"server {address} backup;" for address in spare)
    proxy.configure(f"{ZONE} dxhash $request_uri; {lines}").start()
    assert set(proxy.answers(URLS)) == {address}
    backend.kill()
    assert proxy.answers(URLS) == Cluster(spare).lookup_many(URLS)
    backend.start()
    eventually(lambda: set(proxy.answers(URLS[:10])) == {address})


def test_a_backup_takes_what_passes_max_conns_but_not_what_passes_the_bound(proxy, listeners):
    listening = listeners(3)
    a, b, spare = listening
    lines = f"server {a} max_conns=1 weight=9; server {b} max_conns=4; server {spare} backup;"
    proxy.configure(f"{ZONE} dxhash $uri bounded=1; {lines}").start()
    held = [proxy.hold(listening, "/hot") for _ in range(7)]
    assert Counter(request.node for request in held[:5]) == {a: 1, b: 4}
    assert [request.node for request in held[5:]] == [spare] * 2
