"""A sharding client for django-redis: `"CLIENT_CLASS": "dxhash.django_redis.ShardClient"`.

The rest of the package does not import Django, django-redis or redis.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import redis
from django.core.cache.backends.base import DEFAULT_TIMEOUT
from django_redis import client
from django_redis.client import DefaultClient
from django_redis.exceptions import ConnectionInterrupted

from ._redis_servers import read_settings

__all__ = ["ShardClient"]

# What django-redis reports as ConnectionInterrupted, and so what IGNORE_EXCEPTIONS covers.
_INTERRUPTIONS = (redis.ConnectionError, redis.TimeoutError, redis.ResponseError, TimeoutError)


class ShardClient(client.ShardClient):  # type: ignore[misc]
    """Picks servers as a Cluster of their names would, with hash tags.

    The option "DXHASH" may hold a dict of "names" (by URL), "weights" (by URL or by name), "seed" and "hash_tags".
    A server that is not in "names" is named by its "host:port/db".
    """

    def __init__(self, server: Any, params: dict[str, Any], backend: Any) -> None:
        # The parent's constructor would only add its ring, which is slow to build, and Django makes many clients.
        DefaultClient.__init__(self, server, params, backend)
        self._cluster, self._urls = read_settings(self._server, self._options.get("DXHASH", {}))
        self._serverdict = self.connect()

    def connect(self, index: int = 0) -> dict[str, Any]:
        """A Redis client for each name."""
        return {name: self.connection_factory.connect(url) for name, url in self._urls.items()}

    def get_server_name(self, key: object) -> str:
        """The name of the server of a key as Redis holds it, with Django's prefix and version."""
        return self._cluster.lookup(key if isinstance(key, bytes) else str(key))

    def get_many(self, keys: Iterable[Any], version: int | None = None, client: Any = None) -> Any:
        """One MGET for each server. As in the parent, a stored None counts as a miss."""
        if client is not None or self._overrides("get"):
            return super().get_many(keys, version=version, client=client)
        given = {self.make_key(key, version=version): key for key in keys or ()}
        found = {}
        for server, held in self._by_server(given).items():
            found.update(DefaultClient.get_many(self, held, client=server))
        return {key: found[made] for made, key in given.items() if found.get(made) is not None}

    def set_many(
        self, data: Mapping[Any, Any], timeout: Any = DEFAULT_TIMEOUT, version: int | None = None, client: Any = None
    ) -> None:
        """One pipeline for each server."""
        if client is not None or self._overrides("set"):
            super().set_many(data, timeout, version=version, client=client)
            return
        if timeout is DEFAULT_TIMEOUT:
            timeout = self._backend.default_timeout
        # `set` deletes what would last less than a millisecond. It would warn of being given the pipeline for that.
        if timeout is not None and int(timeout * 1000) <= 0:
            self.delete_many(data, version=version)
            return
        values = {self.make_key(key, version=version): value for key, value in data.items()}
        for server, held in self._by_server(values).items():
            # The call is not atomic across servers anyway, and some proxies refuse MULTI.
            pipeline = server.pipeline(transaction=False)
            for key in held:
                DefaultClient.set(self, key, values[key], timeout, client=pipeline)
            try:
                pipeline.execute()
            except _INTERRUPTIONS as error:
                raise ConnectionInterrupted(connection=server) from error

    def delete_many(self, keys: Iterable[Any], version: int | None = None, client: Any = None) -> Any:
        """One DEL for each server. Returns how many of the keys were there."""
        if client is not None or self._overrides("delete"):
            return super().delete_many(keys, version=version, client=client)
        batches = self._by_server(self.make_key(key, version=version) for key in keys)
        return sum(DefaultClient.delete_many(self, held, client=server) for server, held in batches.items())

    def _by_server(self, keys: Iterable[str]) -> dict[Any, list[str]]:
        batches: dict[Any, list[str]] = {}
        for key in keys:
            batches.setdefault(self.get_server(key), []).append(key)
        return batches

    def _overrides(self, method: str) -> bool:
        """The parent's batch calls pass each key to a subclass's own get, set or delete, which may change its value."""
        return getattr(type(self), method) is not getattr(ShardClient, method)
