"""Consistent hashing: each key goes to a node, evenly, and few keys move when nodes come and go.

`Cluster` routes to names, `DxHash` to integer IDs, and `Balancer` bounds the load of each node.
A `Plan` places the shards of a store.
"""

# The extension hands on the exceptions and records, so that a second import gives those that it raises and returns.
from ._dxhash import (
    Balancer,
    Changes,
    Cluster,
    DuplicateNodeError,
    DxHash,
    DxHashError,
    InvalidStateError,
    InvalidValueError,
    Lease,
    Node,
    NoNodesError,
    NotAcquiredError,
    OutOfMemoryError,
    OverloadedError,
    Plan,
    Roles,
    Step,
    UnknownItemError,
    UnknownNodeError,
    __version__,
    kernel,
)

__all__ = [
    "Balancer",
    "Changes",
    "Cluster",
    "DuplicateNodeError",
    "DxHash",
    "DxHashError",
    "InvalidStateError",
    "InvalidValueError",
    "Lease",
    "NoNodesError",
    "Node",
    "NotAcquiredError",
    "OutOfMemoryError",
    "OverloadedError",
    "Plan",
    "Roles",
    "Step",
    "UnknownItemError",
    "UnknownNodeError",
    "__version__",
    "kernel",
]

# Tracebacks and pickles then name the public home of each class, and not a private module.
for _name in __all__:
    if isinstance(_class := globals()[_name], type) and _class.__module__ != __name__:
        _class.__module__ = __name__
