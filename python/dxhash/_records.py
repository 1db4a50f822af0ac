"""What a Cluster reports. These are not tuples, so that they can gain fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    """A node of a Cluster, as it was when asked for."""

    name: str
    weight: float
    zone: str | None
    address: str | None
    down: bool


@dataclass(frozen=True)
class Changes:
    """What Cluster.sync did, as sorted names. `changed` is for weights, zones and addresses."""

    added: list[str]
    removed: list[str]
    changed: list[str]
