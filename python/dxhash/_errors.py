"""The exceptions. A call that raises one has changed nothing."""


class DxHashError(Exception):
    """The base of all of dxhash's errors. A wrong type is a plain TypeError."""


class NoNodesError(DxHashError, LookupError):
    """No node is active, or a plan's next step waits for one that is down."""


class UnknownNodeError(DxHashError, KeyError):
    """No node has that ID or name."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return Exception.__str__(self)


class UnknownItemError(DxHashError, KeyError):
    """A plan has no such item."""

    def __str__(self) -> str:
        return Exception.__str__(self)


class InvalidValueError(DxHashError, ValueError):
    """An argument breaks a rule or passes a limit."""


class DuplicateNodeError(DxHashError, ValueError):
    """A node has that ID or name already."""


class InvalidStateError(DxHashError, ValueError):
    """A snapshot, JSON state or plan file is damaged, inconsistent, too large or too new."""


class NotAcquiredError(DxHashError, ValueError):
    """A release has no matching acquire."""


class OverloadedError(DxHashError):
    """Every node that a Balancer could pick is at its max_load."""


class OutOfMemoryError(DxHashError, MemoryError):
    """An allocation failed."""
