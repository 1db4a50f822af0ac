"""A hasher for pymemcache's HashClient, and so for Django's cache. It does not import pymemcache."""

from collections.abc import Mapping
from contextlib import suppress

from . import Cluster, DuplicateNodeError, NoNodesError, UnknownNodeError

__all__ = ["Hasher"]


class Hasher:
    """Picks servers as a Cluster of their names would: `HashClient(servers, hasher=Hasher)`.

    A name is "host:port" or a socket's path. The client makes its own instance, so give weights
    with `hasher=functools.partial(Hasher, weights={"big:11211": 4})`. The default weight is 1.
    """

    def __init__(self, *, weights: Mapping[str, float] | None = None, seed: int = 0, hash_tags: bool = False) -> None:
        self._weights = dict(weights or {})
        self._cluster = Cluster(seed=seed, hash_tags=hash_tags)

    def add_node(self, name: str) -> None:
        """Adds a server, unless it is there."""
        with suppress(DuplicateNodeError):
            self._cluster.add(name, self._weights.get(name, 1.0))

    def remove_node(self, name: str) -> None:
        """Removes a server, if it is there."""
        with suppress(UnknownNodeError):
            self._cluster.remove(name)

    def get_node(self, key: str | bytes) -> str | None:
        """The key's server, or None when none is left."""
        try:
            return self._cluster.lookup(key)
        except NoNodesError:
            return None
