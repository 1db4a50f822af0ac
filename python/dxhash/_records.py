"""What a Cluster and a Plan report. These are not tuples, so that they can gain fields."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._dxhash import Plan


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


@dataclass(frozen=True)
class Roles:
    """The nodes of a plan's item. Serving ones are read, all but the stale are written, and those are to be emptied."""

    serving: list[str]
    joining: list[str]
    leaving: list[str]
    stale: list[str]


@dataclass(frozen=True)
class Step:
    """Empty each (item, node) of `drops`, merge each (item, source, node) of `copies`, and then publish `plan`."""

    drops: list[tuple[Any, str]]
    copies: list[tuple[Any, str, str]]
    plan: "Plan"
