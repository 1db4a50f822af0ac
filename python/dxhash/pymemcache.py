"""A hasher for pymemcache's HashClient, and so for Django's cache. It does not import pymemcache."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from . import Cluster, DuplicateNodeError, NoNodesError, UnknownNodeError
from ._memcached_servers import ServerTable, shown

__all__ = ["Hasher"]


def _server(name: object) -> str:
    """What the client calls a node's name is its address."""
    if not isinstance(name, str):
        raise TypeError(f"a server must be a str, not {type(name).__name__}")
    return name


class Hasher:
    """Picks servers as a Cluster of their names would: `HashClient(servers, hasher=Hasher)`.

    The client makes its own instance, so give options with
    `hasher=functools.partial(Hasher, names={"10.0.0.7": "big"}, weights={"big": 4})`,
    spelling a server in any way that the client takes.

    A server that is not in `names` is named by its "host:port" or its socket's path. A weight is given by server or by
    name, and is 1 by default. An entry that no server has taken by the first lookup gives a RuntimeWarning.
    """

    def __init__(
        self,
        *,
        names: Mapping[Any, str] | None = None,
        weights: Mapping[Any, float] | None = None,
        seed: int = 0,
        hash_tags: bool = False,
    ) -> None:
        self._table = ServerTable({} if names is None else names, weights or {})
        self._cluster = Cluster(seed=seed, hash_tags=hash_tags)
        # Both keep the servers that were removed, for a lookup that another thread has begun and for their return.
        self._servers: dict[str, str] = {}  # by name
        self._names: dict[str, str] = {}  # by server
        self._has_routed = False

    def add_node(self, name: str) -> None:
        """Adds a server, unless it is there. Raises DuplicateNodeError if another has the name that it would take."""
        server = _server(name)
        name, weight = self._table.take(server)
        if name in self._cluster and self._servers[name] != server:
            clash = f"{shown(self._servers[name])} and {shown(server)} would have one name"
            if server not in self._names:
                raise DuplicateNodeError(f"{clash}; remove one, or give it another in names")
            # The client takes a dead server back by itself, within a command. An error would fail every command.
            warnings.warn(f"dxhash: {clash}, so the second is not taken back", RuntimeWarning, stacklevel=2)
            return
        self._servers[name], self._names[server] = server, name
        with suppress(DuplicateNodeError):
            self._cluster.add(name, weight)

    def remove_node(self, name: str) -> None:
        """Removes a server, if it is there."""
        server = _server(name)
        if server in self._names and self._servers[self._names[server]] == server:
            with suppress(UnknownNodeError):
                self._cluster.remove(self._names[server])

    def get_node(self, key: str | bytes) -> str | None:
        """The key's server, as the client spells it, or None when none is left."""
        if not self._has_routed and len(self._cluster):
            self._has_routed = True
            # Not an error, since a server may join later, and several pools may share one table.
            if complaint := self._table.complaint(self._servers[name] for name in self._cluster):
                warnings.warn(f"dxhash: {complaint}", RuntimeWarning, stacklevel=2)
        try:
            return self._servers[self._cluster.lookup(key)]
        except NoNodesError:
            return None
