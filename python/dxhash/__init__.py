"""Consistent hashing: each key goes to a node, evenly, and few keys move when nodes come and go.

`Cluster` routes to names, `DxHash` to integer IDs, and `Balancer` bounds the load of each node.
"""

from ._dxhash import Balancer, Cluster, DxHash, __version__, kernel
from ._errors import (
    DuplicateNodeError,
    DxHashError,
    InvalidStateError,
    InvalidValueError,
    NoNodesError,
    NotAcquiredError,
    OutOfMemoryError,
    UnknownNodeError,
)
from ._records import Changes, Node

__all__ = [
    "Balancer",
    "Changes",
    "Cluster",
    "DuplicateNodeError",
    "DxHash",
    "DxHashError",
    "InvalidStateError",
    "InvalidValueError",
    "NoNodesError",
    "Node",
    "NotAcquiredError",
    "OutOfMemoryError",
    "UnknownNodeError",
    "__version__",
    "kernel",
]

# Tracebacks and pickles then name the public home of each class, and not a private module.
for _name in __all__:
    if isinstance(_class := globals()[_name], type) and _class.__module__ != __name__:
        _class.__module__ = __name__
