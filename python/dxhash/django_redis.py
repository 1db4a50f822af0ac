"""A sharding client for django-redis: `"CLIENT_CLASS": "dxhash.django_redis.ShardClient"`.

The rest of the package does not import Django, django-redis or redis.
"""

from typing import Any

from django_redis import client

from ._redis_servers import read_settings

__all__ = ["ShardClient"]


class ShardClient(client.ShardClient):  # type: ignore[misc]
    """Picks servers as a Cluster of their names would, with hash tags.

    The option "DXHASH" may hold a dict of "names" (by URL), "weights" (by URL or by name), "seed" and "hash_tags".
    A server that is not in "names" is named by its "host:port/db".
    """

    def __init__(self, server: Any, params: dict[str, Any], backend: Any) -> None:
        # The parent's constructor would only add its ring, which is slow to build, and Django makes many clients.
        client.DefaultClient.__init__(self, server, params, backend)
        self._cluster, self._urls = read_settings(self._server, self._options.get("DXHASH", {}))
        self._serverdict = self.connect()

    def connect(self, index: int = 0) -> dict[str, Any]:
        """A Redis client for each name."""
        return {name: self.connection_factory.connect(url) for name, url in self._urls.items()}

    def get_server_name(self, key: object) -> str:
        """The name of the server of a key as Redis holds it, with Django's prefix and version."""
        return self._cluster.lookup(key if isinstance(key, bytes) else str(key))
