"""A hasher for pymemcache's HashClient, and so for Django's cache. It does not import pymemcache."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from . import Cluster, DuplicateNodeError, NoNodesError, UnknownNodeError

__all__ = ["Hasher"]


def _canonical(server: str) -> str:
    """One spelling for all those that pymemcache takes for a server. It is compared, and never hashed."""
    server = server.removeprefix("unix:")
    if server.startswith("/"):
        return server
    host, port = (server, "11211") if ":" not in server or server.endswith("]") else server.rsplit(":", 1)
    return f"{host.strip('[]')}:{port.strip().lstrip('0')}"


class Hasher:
    """Picks servers as a Cluster of their names would: `HashClient(servers, hasher=Hasher)`.

    A name is "host:port" or a socket's path. The client makes its own instance, so give weights
    with `hasher=functools.partial(Hasher, weights={"big": 4})`, spelling a server in any way that the client takes.
    The default weight is 1. A weight that no server has taken by the first lookup gives a RuntimeWarning.
    """

    def __init__(self, *, weights: Mapping[Any, float] | None = None, seed: int = 0, hash_tags: bool = False) -> None:
        self._weights: dict[str, float] = {
            ":".join(map(str, server)) if isinstance(server, tuple) else server: weight
            for server, weight in dict(weights or {}).items()
        }
        # A bad weight fails here, and not on the day that its server joins.
        trial = Cluster()
        self._spellings: dict[str, list[str]] = {}
        for server, weight in self._weights.items():
            trial.add(server, weight)
            self._spellings.setdefault(_canonical(server), []).append(server)
        self._unused = set(self._weights)
        self._cluster = Cluster(seed=seed, hash_tags=hash_tags)

    def add_node(self, name: str) -> None:
        """Adds a server, unless it is there."""
        spellings = self._spellings.get(_canonical(name), []) if isinstance(name, str) else []
        weight = self._weights.get(name, self._weights[spellings[0]] if spellings else 1.0)
        with suppress(DuplicateNodeError):
            self._cluster.add(name, weight)
        self._unused -= {server for server in spellings if self._weights[server] == weight}

    def remove_node(self, name: str) -> None:
        """Removes a server, if it is there."""
        with suppress(UnknownNodeError):
            self._cluster.remove(name)

    def get_node(self, key: str | bytes) -> str | None:
        """The key's server, or None when none is left."""
        if self._unused and len(self._cluster):
            self._warn_of_unused_weights()
        try:
            return self._cluster.lookup(key)
        except NoNodesError:
            return None

    def _warn_of_unused_weights(self) -> None:
        # Not an error, since a server may join later, and several pools may share one table of weights.
        unused, self._unused = sorted(self._unused), set()
        message = f"no server takes the weights given for {unused}; the servers are {list(self._cluster)}"
        warnings.warn(f"dxhash: {message}", RuntimeWarning, stacklevel=2)
