"""A sharding client for django-redis: `"CLIENT_CLASS": "dxhash.django_redis.ShardClient"`.

Only this module imports Django, django-redis and redis. A URL can hold a password, so no message shows one.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured
from django_redis import client
from redis.connection import parse_url

from . import Cluster, DxHashError

__all__ = ["ShardClient"]

_DEFAULTS: dict[str, Any] = {"weights": {}, "seed": 0, "hash_tags": True}


def _name(url: object, where: str) -> str:
    """A server's "host:port/db" or "path/db": what says where the data is, and not how to reach it."""
    # The parsers' own errors quote the URL, so they are dropped and not chained.
    with suppress(ValueError):
        if isinstance(url, str) and not _has_unescaped_password(url):
            fields = parse_url(url)  # type: ignore[no-untyped-call]
            host = fields.get("host", "localhost")
            host = f"[{host}]" if ":" in host else host
            place = fields.get("path") or f"{host}:{fields.get('port', 6379)}"
            return f"{place}/{fields.get('db', 0)}"
    raise ImproperlyConfigured(f"{where} is not a Redis URL; in a password, percent-encode / ? # [ and ]")


def _has_unescaped_password(url: str) -> bool:
    """Such a URL can parse, with the start of its password for a host or a port."""
    parts = urlsplit(url)
    names = [field.partition("=")[0] for field in parts.query.split("&")]
    return "@" in "".join(["" if parts.scheme == "unix" else parts.path, parts.fragment, *names])


def _weights(given: object, names: Mapping[str, str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ImproperlyConfigured("the weights must be a dict from servers to numbers")
    weights = {}
    for number, (server, weight) in enumerate(given.items(), 1):
        if isinstance(server, str) and "://" not in server and server not in names:
            server = f"unix://{server}" if server.startswith("/") else f"redis://{server}"
        name = server if server in names else _name(server, f"the server of weight {number}")
        if name not in names:
            raise ImproperlyConfigured(f"a weight is given for {name}, but the servers are {', '.join(names)}")
        if name in weights:
            raise ImproperlyConfigured(f"two weights are given for {name}")
        weights[name] = weight
    return weights


def _cluster(names: Mapping[str, str], given: object) -> Cluster:
    if not isinstance(given, Mapping) or not given.keys() <= _DEFAULTS.keys():
        raise ImproperlyConfigured(f"the option DXHASH must be a dict with no keys but {', '.join(_DEFAULTS)}")
    options = _DEFAULTS | dict(given)
    weights = _weights(options.pop("weights"), names)
    subject = "the option DXHASH"
    try:
        cluster = Cluster(**options)
        for subject in names:
            cluster.add(subject, weights.get(subject, 1))
    except (DxHashError, TypeError) as error:
        raise ImproperlyConfigured(f"{subject}: {error}") from None
    if not cluster.shares():
        raise ImproperlyConfigured("every server has a weight of 0")
    return cluster


class ShardClient(client.ShardClient):  # type: ignore[misc]
    """Picks servers as a Cluster of their "host:port/db" would, with hash tags.

    The option "DXHASH" may hold a dict of "weights" (by URL or by name), "seed" and "hash_tags".
    """

    def __init__(self, server: Any, params: dict[str, Any], backend: Any) -> None:
        # The parent's constructor would only add its ring, which is slow to build, and Django makes many clients.
        client.DefaultClient.__init__(self, server, params, backend)
        self._urls: dict[str, str] = {}
        for number, url in enumerate(self._server, 1):
            url = url.strip() if isinstance(url, str) else url
            name = _name(url, f"server {number} of LOCATION")
            if name in self._urls:
                raise ImproperlyConfigured(f"LOCATION lists {name} twice; give it a weight instead")
            self._urls[name] = url
        self._cluster = _cluster(self._urls, self._options.get("DXHASH", {}))
        self._serverdict = self.connect()

    def connect(self, index: int = 0) -> dict[str, Any]:
        """A Redis client for each name."""
        return {name: self.connection_factory.connect(url) for name, url in self._urls.items()}

    def get_server_name(self, key: object) -> str:
        """The name of the server of a key as Redis holds it, with Django's prefix and version."""
        return self._cluster.lookup(key if isinstance(key, bytes) else str(key))
