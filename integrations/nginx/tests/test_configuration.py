"""What `nginx -t` refuses, and what the built modules need."""

import re

import pytest
from support import run

SERVERS = "server 127.0.0.1:1; server 127.0.0.1:2;"


@pytest.mark.parametrize(
    ("directives", "message"),
    [
        ("dxhash;", "invalid number of arguments"),
        ("dxhash bounded=1.25;", "needs a key with a variable"),
        ("dxhash $nonesuch;", 'unknown "nonesuch" variable'),
        ("dxhash $uri consistent;", '"consistent": use bounded, min_load'),
        ("dxhash $uri $args;", '"$args": use bounded'),
        ("dxhash $uri bound=2;", '"bound=2": use bounded'),
        ("dxhash $uri '';", '"": use bounded'),
        ("dxhash $uri seed=1 seed=2;", '"seed=2": it is given twice'),
        ("dxhash $uri seed;", "needs a whole number"),
        ("dxhash $uri seed=;", "needs a whole number"),
        ("dxhash $uri seed=-1;", "needs a whole number"),
        ("dxhash $uri seed=0x10;", "needs a whole number"),
        ("dxhash $uri seed=18446744073709551616;", "needs a whole number"),
        ("dxhash $uri bounded=;", "needs a number"),
        ("dxhash $uri bounded=1,25;", "needs a number"),
        ("dxhash $uri bounded=1.2.5;", "needs a number"),
        ("dxhash $uri bounded=inf;", "needs a number"),
        ("dxhash $uri bounded=0.9;", "at least 1"),
        ("dxhash $uri min_load=8;", '"min_load" without "bounded"'),
        ("dxhash $uri bounded min_load=1.5;", "needs a whole number"),
        ("dxhash $uri partitions=0;", "from 1 to 2^20"),
        ("dxhash $uri partitions=64k;", "from 1 to 2^20"),
        ("dxhash $uri partitions=1048577;", "1048577"),
        ("dxhash $uri partitions=4294967297;", "4294967297"),
        ("dxhash $uri hash_tags=off;", "takes no value"),
        ("dxhash $uri by;", "use by=address or by=server"),
        ("dxhash $uri by=name;", "use by=address or by=server"),
        ("dxhash $uri by=server by=address;", "it is given twice"),
        ("dxhash $uri; server 127.0.0.1:3 backup weight=1000000000000001;", "weight"),
        ("dxhash $uri; server 127.0.0.1:2 weight=1000000000000000;", "weight"),
        ("dxhash $uri; dxhash $uri;", "is duplicate"),
        ("least_conn; dxhash $uri;", "the only load balancing method"),
        ("dxhash $uri; least_conn;", "another load balancing method follows"),
        ("zone z 64k; dxhash $uri; server localhost:3 resolve;", "resolv"),
        ("dxhash $uri; server 127.0.0.1:3 weight=1000000000000001;", "weight"),
    ],
)
def test_refused(proxy, directives, message):
    checked = proxy.configure(directives + SERVERS).check()
    assert checked.returncode == 1
    assert re.search(rf"\[emerg\].*{re.escape(message)}", checked.stderr)


def test_other_upstreams_are_left_alone(proxy):
    others = f"upstream plain {{ least_conn; {SERVERS} server 127.0.0.1:3 backup; }}"
    checked = proxy.configure(
        "dxhash $uri;" + SERVERS, "location /x { proxy_pass http://127.0.0.1:4; }", others
    ).check()
    assert (checked.returncode, "[warn]" in checked.stderr) == (0, False)


def test_keepalive_may_come_first_where_nginx_allows_that(proxy, build):
    """Before 1.29.7 a method after `keepalive` switches it off, and nginx only warns."""
    theirs = proxy.configure("keepalive 8; hash $uri consistent;" + SERVERS).check()
    ours = proxy.configure("keepalive 8; dxhash $uri;" + SERVERS).check()
    if build.version < (1, 29, 7):
        assert "redefined" in theirs.stderr
        assert (ours.returncode, 'must come before "keepalive"' in ours.stderr) == (1, True)
    else:
        assert [(checked.returncode, "[warn]" in checked.stderr) for checked in (theirs, ours)] == [(0, False)] * 2


@pytest.mark.parametrize("protocol", ["http", "stream"])
def test_a_module_needs_and_exports_nothing_of_the_library_or_of_the_other(build, protocol):
    module = build.module(protocol)
    assert "libdxhash" not in run("readelf", "--dynamic", module)
    symbols = run("nm", "--dynamic", "--format=just-symbols", module).split()
    assert module.stem in symbols
    other = "ngx_stream_" if protocol == "http" else "ngx_http_"
    assert not [symbol for symbol in symbols if symbol.startswith(("dxhash_", "ngx_dxhash_", other))]
