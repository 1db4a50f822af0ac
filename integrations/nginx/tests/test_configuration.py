"""What `nginx -t` refuses, and the build and the configuration that the docs show."""

import re
import shutil

import pytest
from support import ROOT, run

SERVERS = "server 127.0.0.1:1; server 127.0.0.1:2;"
MODULE = "ngx_http_upstream_dxhash_module"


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
        ("dxhash $uri; dxhash $uri;", "is duplicate"),
        ("keepalive 8; dxhash $uri;", 'must come before "keepalive"'),
        ("least_conn; dxhash $uri;", "the only load balancing method"),
        ("dxhash $uri; least_conn;", "another load balancing method follows"),
        ("dxhash $uri; server 127.0.0.1:3 backup;", 'does not support parameter "backup"'),
        ("server 127.0.0.1:3 backup; dxhash $uri;", '"backup" servers are not supported'),
        ("zone z 64k; dxhash $uri; server localhost:3 resolve;", "resolv"),
        ("dxhash $uri; server 127.0.0.1:2;", "127.0.0.1:2"),
        ("dxhash $uri; server 127.0.0.1; server 127.0.0.1:80;", "two servers have one address"),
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


def test_the_module_needs_and_exports_nothing_of_the_library(build):
    module = build.module
    assert "libdxhash" not in run("readelf", "--dynamic", module)
    symbols = run("nm", "--dynamic", "--format=just-symbols", module).split()
    assert MODULE in symbols
    assert not [symbol for symbol in symbols if symbol.startswith("dxhash_")]


def test_the_docs(proxy, build):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / "docs/nginx.md").read_text(), re.DOTALL | re.MULTILINE)
    (_, configuration), (_, commands) = sorted(blocks)
    tree = shutil.copytree(build.source, proxy.folder / "source", ignore=shutil.ignore_patterns("objs"))
    (proxy.folder / "dxhash").symlink_to(ROOT)
    run("bash", "-ec", commands, cwd=tree, DXHASH="../dxhash", MAKEFLAGS="")
    (proxy.folder / "modules").symlink_to(tree / "objs")
    main, http = re.fullmatch(r"(.*?;).*?\nhttp \{(.*)\}\n", configuration, re.DOTALL).groups()
    proxy.write(main, http.replace("listen 80;", f"listen {proxy.address};"))
    assert proxy.check().returncode == 0
