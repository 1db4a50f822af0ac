"""Reads django-redis's LOCATION and the option DXHASH into a cluster.

A URL can hold a password, so no message shows one.
An *address* is "host:port/db" or "path/db": what says where the data is, and not how to reach it.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from django.core.exceptions import ImproperlyConfigured
from redis.connection import parse_url

from . import Cluster, DxHashError

_DEFAULTS: dict[str, Any] = {"weights": {}, "seed": 0, "hash_tags": True, "names": {}}


class _Server(NamedTuple):
    url: str
    address: str
    shown: str  # what a message calls it


def _parse(url: object, where: str) -> _Server:
    # The parsers' own errors quote the URL, so they are dropped and not chained.
    with suppress(ValueError):
        if isinstance(url, str) and not _has_unescaped_password(url):
            fields = parse_url(url)  # type: ignore[no-untyped-call]
            host = fields.get("host", "localhost")
            host = f"[{host}]" if ":" in host else host
            place = fields.get("path") or f"{host}:{fields.get('port', 6379)}"
            address = f"{place}/{fields.get('db', 0)}"
            # A later "@" may be the true end of a password, and the address then a piece of it.
            is_doubtful = url.count("@") > urlsplit(url).netloc.count("@")
            return _Server(url, address, where if is_doubtful else address)
    raise ImproperlyConfigured(f"{where} is not a Redis URL; in a password, percent-encode / ? # [ and ]")


def _has_unescaped_password(url: str) -> bool:
    """Such a URL can parse, with a piece of its password for a host, a port or a socket's path."""
    parts = urlsplit(url)
    if "@" in parts.fragment or any("@" in field.partition("=")[0] for field in parts.query.split("&")):
        return True
    if parts.scheme != "unix" or "@" not in parts.path:
        return "@" in parts.path
    # A socket's path may hold an "@" of its own. It is suspect only after what looks like the start of a password.
    is_suspect = ":" in (parts.netloc if "@/" in parts.path else parts.netloc.rpartition("@")[2])
    return is_suspect and not os.path.exists(unquote(parts.path))


def _servers(location: Iterable[object]) -> dict[str, _Server]:
    """By address."""
    servers: dict[str, _Server] = {}
    for number, url in enumerate(location, 1):
        server = _parse(url.strip() if isinstance(url, str) else url, f"server {number} of LOCATION")
        if server.address in servers:
            raise ImproperlyConfigured(f"LOCATION lists {server.shown} twice; give it a weight instead")
        servers[server.address] = server
    return servers


def _find(spelling: object, servers: Mapping[str, _Server], kind: str, number: int) -> _Server:
    """The server of an entry of the names or the weights."""
    if isinstance(spelling, str) and "://" not in spelling:
        if spelling in servers:
            return servers[spelling]
        spelling = f"unix://{spelling}" if spelling.startswith("/") else f"redis://{spelling}"
    wanted = _parse(spelling, f"the server of {kind} {number}")
    if wanted.address not in servers:
        present = ", ".join(server.shown for server in servers.values())
        raise ImproperlyConfigured(f"a {kind} is given for {wanted.shown}, but the servers are {present}")
    return servers[wanted.address]


def _nodes(given: object, servers: Mapping[str, _Server]) -> dict[str, _Server]:
    """The servers by name. No message shows a name, since a URL is easily given as one."""
    if not isinstance(given, Mapping):
        raise ImproperlyConfigured("the names must be a dict from servers to names")
    names: dict[str, str] = {}
    for number, (spelling, name) in enumerate(given.items(), 1):
        server = _find(spelling, servers, "name", number)
        if server.address in names:
            raise ImproperlyConfigured(f"two names are given for {server.shown}")
        if not _is_name(name):
            raise ImproperlyConfigured(f"the name of {server.shown} must be a str of 1 to 1,024 bytes")
        names[server.address] = name
    nodes: dict[str, _Server] = {}
    for address, server in servers.items():
        first = nodes.setdefault(names.get(address, address), server)
        if first is not server:
            raise ImproperlyConfigured(f"{first.shown} and {server.shown} would have one name")
    return nodes


def _is_name(name: object) -> bool:
    with suppress(ValueError):
        return isinstance(name, str) and name in Cluster([name])
    return False


def _weights(given: object, servers: Mapping[str, _Server], nodes: Mapping[str, _Server]) -> dict[str, Any]:
    """By address."""
    if not isinstance(given, Mapping):
        raise ImproperlyConfigured("the weights must be a dict from servers to numbers")
    weights: dict[str, Any] = {}
    for number, (key, weight) in enumerate(given.items(), 1):
        # A name is never read as an address: another server may have that address by now.
        server = nodes.get(key) or _find(key, servers, "weight", number)
        try:
            Cluster().add(server.shown, weight)
        except (DxHashError, TypeError) as error:
            raise ImproperlyConfigured(f"{server.shown}: {error}") from None
        if weights.setdefault(server.address, weight) != weight:
            raise ImproperlyConfigured(f"two weights are given for {server.shown}, and they differ")
    return weights


def read_settings(location: Iterable[object], given: object) -> tuple[Cluster, dict[str, str]]:
    """The cluster, and the URL of each of its names."""
    servers = _servers(location)
    if not isinstance(given, Mapping) or not given.keys() <= _DEFAULTS.keys():
        raise ImproperlyConfigured(f"the option DXHASH must be a dict with no keys but {', '.join(_DEFAULTS)}")
    options = _DEFAULTS | dict(given)
    nodes = _nodes(options.pop("names"), servers)
    weights = _weights(options.pop("weights"), servers, nodes)
    subject = "the option DXHASH"
    try:
        cluster = Cluster(**options)
        for name, server in nodes.items():
            subject = server.shown
            cluster.add(name, weights.get(server.address, 1))
    except (DxHashError, TypeError) as error:
        raise ImproperlyConfigured(f"{subject}: {error}") from None
    if not cluster.shares():
        raise ImproperlyConfigured("every server has a weight of 0")
    return cluster, {name: server.url for name, server in nodes.items()}
