"""The names and weights that the pymemcache hasher is given, matched to servers however each is spelled."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from . import Cluster, DuplicateNodeError, InvalidValueError


def shown(server: str) -> str:
    """Without a password. pymemcache takes none, but a table may be shared with a client that does."""
    return re.sub(r"^.*@|\?.*", "", server, flags=re.DOTALL) or "a server"


def _spelling(server: object) -> str:
    if isinstance(server, tuple):
        return ":".join(map(str, server))
    if not isinstance(server, str):
        raise TypeError(f"a server must be a str or a (host, port) tuple, not {type(server).__name__}")
    return server


def _for_pymemcache(server: str) -> str:
    """Without what only the clients of Node take: a scheme, a user and a password, and spare slashes."""
    if server.startswith(("/", "unix:")):
        return re.sub(r"^(?:unix:)?/{2,}", "/", server)
    return re.sub(r"^(?:memcache[ds]?|tcp)://|(?<=\d)/$", "", server.rpartition("@")[2])


def _overruled(servers: Collection[str]) -> set[str]:
    """Where a table has a server both in pymemcache's spelling and in another client's, the former counts."""
    own = {_canonical(server) for server in servers if _for_pymemcache(server) == server}
    return {server for server in servers if _for_pymemcache(server) != server and _canonical(server) in own}


def _canonical(server: str) -> str:
    """One spelling for all those that the clients take for a server. It is compared, and never hashed."""
    server = _for_pymemcache(server).removeprefix("unix:")
    if server.startswith("/"):
        return server
    host, port = (server, "11211") if ":" not in server or server.endswith("]") else server.rsplit(":", 1)
    return f"{host.strip('[]')}:{port.strip().lstrip('0')}"


class ServerTable:
    """Bad entries fail in the constructor, and not on the day that their server joins."""

    def __init__(self, names: Mapping[Any, str], weights: Mapping[Any, float]) -> None:
        if not isinstance(names, Mapping):
            raise TypeError(f"the names must be a dict from servers to names, not {type(names).__name__}")
        self._names: dict[str, str] = {}  # by canonical spelling
        self._unused_names: dict[str, str] = {}  # the spelling given, by name
        overruled = _overruled([*map(_spelling, names)])
        for server, name in names.items():
            self._add_name(_spelling(server), name, _spelling(server) in overruled)

        self._weights = {_spelling(server): weight for server, weight in dict(weights).items()}
        self._spellings: dict[str, list[str]] = {}
        overruled = _overruled(self._weights.keys() - self._unused_names.keys())
        for key, weight in self._weights.items():
            Cluster().add(key and shown(key), weight)
            # A name is never read as an address: another server may have that address by now.
            if key not in self._unused_names and key not in overruled:
                self._spellings.setdefault(_canonical(key), []).append(key)
        self._unused_weights = set(self._weights)

        for name in self._names.values():
            server = self._unused_names[name]
            given = {self._weights[key] for key in self._weight_keys(server, name)}
            if len(given) > 1:
                raise InvalidValueError(f"the weights given for {shown(server)} differ: {sorted(given)}")

    def _add_name(self, server: str, name: object, is_overruled: bool) -> None:
        if not isinstance(name, str):
            raise TypeError(f"the name of {shown(server)} must be a str, not {type(name).__name__}")
        try:
            Cluster([name])
        except ValueError:
            raise InvalidValueError(f"the name of {shown(server)} must be 1 to 1,024 bytes of UTF-8") from None
        if name in self._unused_names:
            raise DuplicateNodeError(f"{shown(self._unused_names[name])} and {shown(server)} are given one name")
        self._unused_names[name] = server
        if is_overruled:
            return
        if _canonical(server) in self._names:
            raise InvalidValueError(f"two names are given for {shown(server)}")
        self._names[_canonical(server)] = name

    def _weight_keys(self, server: str, name: str) -> list[str]:
        """The keys that weigh a node. Its exact name comes first."""
        return [key for key in (name, *self._spellings.get(_canonical(server), [])) if key in self._weights]

    def take(self, server: str) -> tuple[str, float]:
        """A server's name and weight. Their entries then count as used."""
        name = self._names.get(_canonical(server))
        if name is None:
            name = server
        else:
            self._unused_names.pop(name, None)
        keys = self._weight_keys(server, name)
        weight = self._weights[keys[0]] if keys else 1.0
        self._unused_weights -= {key for key in keys if self._weights[key] == weight}
        return name, weight

    def complaint(self, servers: Iterable[str]) -> str | None:
        """Says which entries no server has taken, if there are any."""
        unused = {"names": self._unused_names.values(), "weights": self._unused_weights}
        lists = [f"the {kind} given for {sorted(map(shown, keys))}" for kind, keys in unused.items() if keys]
        if not lists:
            return None
        return f"no server takes {', or '.join(lists)}; the servers are {sorted(map(shown, servers))}"
