"""`sticky`, `drain`, and `keepalive` before the directive. They need a newer nginx: see NGINX_TREE in conftest.py."""

import pytest

from dxhash import Cluster

URLS = [f"/item/{i}" for i in range(40)]
ZONE = "zone nodes 256k;"


@pytest.fixture(autouse=True)
def has_sticky(build):
    build.require("sticky", 1, 30)


def test_a_cookie_keeps_the_server_that_the_first_key_chose(proxy, fleet):
    addresses = fleet(4)
    lines = "".join(f"server {address};" for address in addresses)
    proxy.configure(f"{ZONE} dxhash $uri; sticky cookie id; {lines}").start()
    replies = [proxy.get(url) for url in URLS]
    assert [reply.answer for reply in replies] == Cluster(addresses).lookup_many(URLS)
    cookies = {reply.answer: reply.cookie for reply in replies}
    for address in addresses:
        assert {proxy.get(url, cookies[address]).answer for url in URLS[:10]} == {address}
    assert [proxy.get(url, "id=unknown").answer for url in URLS] == Cluster(addresses).lookup_many(URLS)


@pytest.mark.parametrize("method", ["dxhash $uri", "dxhash $uri by=server bounded", "hash $uri consistent"])
def test_routes_and_drain_work_as_with_hash(proxy, fleet, closed, method):
    (live, draining, down), (dead,) = fleet(3), closed(1)
    lines = f"""server {live} route=live; server {draining} route=draining drain;
        server {down} route=down down; server {dead} route=dead fail_timeout=1h;"""
    proxy.configure(f"{ZONE} {method}; sticky route $arg_route; {lines}").start()
    assert proxy.get("/?route=dead").tried == [dead, live]
    for route, address in {"live": live, "draining": draining, "down": live, "dead": live, "": live, "x": live}.items():
        assert [proxy.get(f"{url}?route={route}").tried for url in URLS[:10]] == [[address]] * 10


def test_drain_moves_only_that_servers_keys(proxy, fleet):
    draining, *others = fleet(4)
    lines = f"server {draining} drain;" + "".join(f"server {address};" for address in others)
    proxy.configure(f"dxhash $uri; sticky cookie id; {lines}").start()
    assert proxy.answers(URLS) == Cluster(others).lookup_many(URLS)


def test_a_learnt_session_keeps_its_server(proxy, fleet):
    addresses = fleet(4)
    learn = "sticky learn create=$upstream_http_x_answer lookup=$arg_session zone=sessions:1m;"
    proxy.configure(f"dxhash $uri; {learn}" + "".join(f"server {address};" for address in addresses)).start()
    first = proxy.get("/").answer
    assert first == Cluster(addresses).lookup("/")
    assert set(proxy.answers(f"{url}?session={first}" for url in URLS)) == {first}


def test_a_session_passes_the_bound_but_not_max_conns(proxy, listeners):
    listening = listeners(2)
    a, b = listening
    lines = f"server {a} route=a max_conns=4; server {b} route=b;"
    proxy.configure(f"{ZONE} dxhash $uri bounded=1; sticky route $arg_route; {lines}").start()
    held = [proxy.hold(listening, "/?route=a") for _ in range(5)]
    assert [request.node for request in held] == [a] * 4 + [b]


def test_a_cookie_keeps_an_address_from_dns_until_that_leaves(proxy, dns, fleet, eventually):
    addresses = fleet(4)
    dns.serve({"app.test": addresses[:3]})
    line = f"server app.test:{addresses[0].split(':')[1]} resolve;"
    proxy.configure(f"{ZONE} {dns.resolver} dxhash $uri; sticky cookie id; {line}").start()
    eventually(lambda: proxy.get("/").status == 200)
    first = proxy.get("/")
    assert {proxy.get(url, first.cookie).answer for url in URLS} == {first.answer}
    others = [address for address in addresses if address != first.answer]
    dns.serve({"app.test": others})
    eventually(lambda: [proxy.get(url, first.cookie).answer for url in URLS] == Cluster(others).lookup_many(URLS))


def test_sticky_before_the_directive_is_refused(proxy):
    checked = proxy.configure("sticky cookie id; dxhash $uri; server 127.0.0.1:1;").check()
    assert (checked.returncode, 'must come before "sticky"' in checked.stderr) == (1, True)


def test_keepalive_before_the_directive_reuses_connections(proxy, backends):
    names = list(backends(3, "$server_addr:$server_port/$connection"))
    proxy.configure("keepalive 8; dxhash $uri;" + "".join(f"server {name};" for name in names)).start()
    connections = proxy.answers(URLS)
    assert [connection.split("/")[0] for connection in connections] == Cluster(names).lookup_many(URLS)
    assert len(set(connections)) <= 2 * 3
