from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import (
    Any,
    ClassVar,
    Literal,
    Protocol,
    Self,
    SupportsFloat,
    SupportsIndex,
    TypeAlias,
    TypeVar,
    final,
    overload,
    type_check_only,
)
from uuid import UUID

from ._errors import (
    DuplicateNodeError,
    DxHashError,
    InvalidStateError,
    InvalidValueError,
    NoNodesError,
    NotAcquiredError,
    OutOfMemoryError,
    OverloadedError,
    UnknownItemError,
    UnknownNodeError,
)
from ._records import Changes, Node, Roles, Step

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

_Bytes: TypeAlias = bytes | bytearray | memoryview
_Key: TypeAlias = SupportsIndex | str | _Bytes | UUID
_Default = TypeVar("_Default")
_KeyT = TypeVar("_KeyT", bound=_Key)
_Sequence: TypeAlias = Literal["nested", "crc32c"]
_Layout: TypeAlias = Literal["bits", "bytes"]
_Allocator: TypeAlias = Literal["lowest", "queue", "probe"]
_Placement: TypeAlias = Literal["names", "slots"]
_Fields: TypeAlias = Mapping[str, object]
_Nodes: TypeAlias = Iterable[str | _Fields] | Mapping[str, SupportsFloat | _Fields]

@type_check_only
class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...

@type_check_only
class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...

@type_check_only
class _PandasSeries(Protocol):
    """Stands for pandas.Series, whose stubs lack the Arrow methods."""

    @property
    def iloc(self) -> Any: ...

_Column: TypeAlias = _ArrowArray | _ArrowStream | _PandasSeries

@type_check_only
class _Version:
    """One version of an instance, as the extension hands it to `_columns`."""

    def names(self) -> list[str] | None: ...
    def nodes(self, keys: object, start: int) -> list[Any]: ...
    def codes(self, keys: object, start: int) -> bytes: ...
    def code_column(self, keys: object, start: int) -> _ArrowArray: ...
    def column(self, keys: object) -> _ArrowArray: ...

@type_check_only
class _NumPyArray(Protocol):
    """Stands for numpy.ndarray, since NumPy need not be installed."""

    @property
    def __array_interface__(self) -> Any: ...

__version__: str

def kernel() -> str:
    """The kernel that runs lookups: "avx512", "avx2", "sse4.2", "neon" or "portable"."""

def _replica_lines(
    cluster: Cluster,
    keys: Iterable[_Key],
    count: int,
    spread_zones: bool,
    starts: list[bytes],
    labels: Mapping[str, bytes],
    punctuation: tuple[bytes, bytes, bytes],
) -> bytes: ...

@final
class DxHash:
    """Routes keys to nodes that are integer IDs, starting with the IDs below `nodes`.

    A key is an int, a str, bytes or a UUID. `len`, `in` and iteration see the active IDs, and `==`
    compares the whole state. Instances pickle, and threads may share one.
    """
    def __new__(
        cls,
        nodes: SupportsIndex = 0,
        *,
        seed: SupportsIndex = 0,
        sequence: _Sequence = "nested",
        capacity: SupportsIndex | None = None,
        layout: _Layout = "bits",
        allocator: _Allocator = "lowest",
    ) -> Self: ...
    @staticmethod
    def from_weights(
        weights: Iterable[SupportsFloat],
        *,
        seed: SupportsIndex = 0,
        sequence: _Sequence = "nested",
        capacity: SupportsIndex | None = None,
        layout: _Layout = "bits",
        allocator: _Allocator = "lowest",
    ) -> DxHash:
        """Builds from an array of weights. A weight's position is its ID, and weight 0 is inactive."""
    @staticmethod
    def from_bytes(data: _Bytes) -> DxHash:
        """Loads a snapshot made by `to_bytes`, in any language."""
    def lookup(self, key: _Key) -> int:
        """The key's node. Raises NoNodesError if none is active."""
    @overload
    def lookup_many(self, keys: _NumPyArray) -> Any:
        """The node of each key, all from one version of the state.

        An iterable or a column gives a list. A NumPy integer array gives a uint32 array, and any other
        integer buffer an array('I'), with no Python object per key.
        """
    @overload
    def lookup_many(self, keys: array[int] | memoryview) -> array[int]:  # type: ignore[overload-overlap]
        """The node of each key, all from one version of the state.

        An iterable or a column gives a list. A NumPy integer array gives a uint32 array, and any other
        integer buffer an array('I'), with no Python object per key.
        """
    @overload
    def lookup_many(self, keys: Iterable[_Key] | _Column) -> list[int]:
        """The node of each key, all from one version of the state.

        An iterable or a column gives a list. A NumPy integer array gives a uint32 array, and any other
        integer buffer an array('I'), with no Python object per key.
        """
    def lookup_column(self, column: _Column) -> Any:
        """The node of each key of a pandas or Polars Series, or of an Arrow array or stream.

        It gives the caller's kind of column, of uint32 IDs, with a null for each null.
        """
    def ranking(self, key: _Key) -> Iterator[int]:
        """An iterator over the key's active nodes from best to worst. It is lazy, and sees one version of the state."""
    def replicas(self, key: _Key, n: SupportsIndex) -> list[int]:
        """The first `n` nodes of the key's ranking, or all active nodes if there are fewer."""
    def add(self, id: SupportsIndex | None = None, weight: SupportsFloat = 1.0) -> int:
        """Adds a node with a weight from 1e-9 to 1, and returns its ID. It scales if it must."""
    def remove(self, id: SupportsIndex) -> None:
        """Removes a node. Only its keys move."""
    def set_weight(self, id: SupportsIndex, weight: SupportsFloat) -> None:
        """Changes an active node's weight; 0 removes it."""
    def weight(self, id: SupportsIndex) -> float:
        """An active node's weight, as the shortest decimal that routes the same."""
    def diff(self, after: DxHash) -> list[tuple[int, float]]:
        """The changes that make this array route as `after` does: an (id, weight) for each ID whose weight differs.

        The IDs ascend, and the weight is 0 for one that is no longer active. The two arrays must have the same seed and
        sequence, and with crc32c the same capacity.
        """
    def apply(self, changes: Iterable[Sequence[float]] | Mapping[int, float]) -> None:
        """Gives each ID its weight, whether or not it was active: so it adds, removes and reweights, in order.

        `changes` is (id, weight) pairs or a mapping, and has each ID once. Weight 0 is inactive. It makes all of the
        changes or none, and other threads see them as one.
        """
    def scale(self) -> None:
        """Doubles the capacity. No key moves with the nested sequence; half do with crc32c."""
    def shrink(self) -> list[tuple[int, int]]:
        """Halves the capacity. Nodes of the upper half get new IDs: returns each (old, new) pair."""
    def compact(self) -> list[tuple[int, int]]:
        """Like `shrink`, but straight to the smallest capacity that holds the nodes."""
    def search_length(self, key: _Key) -> int:
        """How many probes of the key's sequence it takes to find its node or reach the race."""
    @property
    def expected_search_length(self) -> float:
        """The paper's mean search length: the slots probed over their total weight."""
    @property
    def capacity(self) -> int:
        """The number of slots, a power of two."""
    @property
    def memory_bytes(self) -> int:
        """The memory that this instance holds."""
    @property
    def seed(self) -> int:
        """The seed, which selects one of 2^64 mappings."""
    @property
    def sequence(self) -> _Sequence:
        """ "nested" or "crc32c"."""
    @property
    def layout(self) -> _Layout:
        """ "bits" or "bytes"."""
    @property
    def allocator(self) -> _Allocator:
        """ "lowest", "queue" or "probe"."""
    def fingerprint(self) -> int:
        """A 64-bit hash of all that decides routing: equal fingerprints route alike."""
    def to_bytes(self) -> bytes:
        """The whole state as a snapshot, which every language and every later release can load."""
    def copy(self) -> DxHash:
        """An independent copy."""
    def __len__(self) -> int: ...
    def __contains__(self, id: object, /) -> bool: ...
    def __iter__(self) -> Iterator[int]: ...
    def __eq__(self, other: object, /) -> bool: ...
    __hash__: ClassVar[None]  # type: ignore[assignment]

@final
class Cluster:
    """Routes keys to named nodes.

    `nodes` is names, or records {"name": ..., "weight": ..., "zone": ..., "address": ...}, or a
    mapping from names to weights or to such fields.

    With placement "names", answers depend on the names and weights alone. With "slots", lookups
    take constant time, and routers must share the JSON state. With `partitions`, keys are
    grouped into that many, and a table of their owners answers in constant time.

    `len`, `in` and iteration see all nodes, sorted by name, and `==` compares the whole state.
    Instances pickle, and threads may share one.
    """
    def __new__(
        cls,
        nodes: _Nodes = (),
        *,
        placement: _Placement = "names",
        seed: SupportsIndex = 0,
        hash_tags: bool = False,
        partitions: SupportsIndex | None = None,
    ) -> Self: ...
    @staticmethod
    def from_json(text_or_bytes: str | _Bytes) -> Cluster:
        """Loads JSON state: a str, or the bytes of a file in UTF-8 or UTF-16."""
    def lookup(self, key: _Key) -> str:
        """The name of the key's node. Raises NoNodesError if none is active."""
    def lookup_bounded(
        self,
        key: _Key,
        loads: Mapping[str, float],
        factor: float = 1.25,
        *,
        min_load: int = 0,
        max_load: int | None = None,
        exclude: Iterable[str] = (),
    ) -> str:
        """The node that a Balancer would pick if its nodes had these loads, such as the servers' queue depths.

        It counts nothing. `loads` maps names to finite numbers of at least 0. A missing name has the load 0, so
        `exclude` a server that has stopped reporting. An unknown name is ignored, but it is an error if all are
        unknown.
        """
    def lookup_many(self, keys: Iterable[_Key] | _Column) -> list[str]:
        """A list with the name of each key's node, all from one version of the state."""
    def lookup_column(self, column: _Column) -> Any:
        """The node of each key of a pandas or Polars Series, or of an Arrow array or stream.

        It gives the caller's kind of column, of dictionary-encoded names, with a null for each null.
        """
    def ranking(self, key: _Key) -> Iterator[str]:
        """An iterator over the key's active nodes from best to worst. It is lazy, and sees one version of the state."""
    def replicas(self, key: _Key, n: SupportsIndex, spread_zones: bool = False) -> list[str]:
        """The first `n` nodes of the key's ranking, or all active nodes if there are fewer.

        With `spread_zones` it goes through the ranking in passes, and each takes the best
        remaining node of every zone.
        """
    def assign(
        self,
        items: Iterable[_KeyT],
        replicas: SupportsIndex = 1,
        *,
        spread_zones: bool = False,
        previous: Mapping[Any, Iterable[str]] | None = None,
    ) -> dict[_KeyT, list[str]]:
        """A plan: for each item, `replicas` names with the leader first, as even by weight as whole numbers allow.

        An item is a key. With `previous`, an earlier plan, it makes the fewest new copies that evenness allows.
        Other threads run meanwhile.
        """
    def partition(self, key: _Key) -> int:
        """The key's partition. This and the other partition calls need a cluster with `partitions`."""
    def partition_owners(self) -> list[str]:
        """A list with the name of each partition's node."""
    def partition_replicas(self, partition: SupportsIndex, n: SupportsIndex, spread_zones: bool = False) -> list[str]:
        """What `replicas` gives for the keys of a partition."""
    def add(self, name: str, weight: SupportsFloat = 1.0, zone: str | None = None, address: str | None = None) -> None:
        """Adds a node. Its weight is 0 (drained) or from 1e-9 to 1e15. Keys move only to it."""
    def remove(self, name: str) -> None:
        """Removes a node. Only its keys move."""
    def set_weight(self, name: str, weight: SupportsFloat) -> None:
        """Changes a node's weight; 0 drains it. Keys move only to or from that node."""
    def set_address(self, name: str, address: str | None) -> None:
        """Changes a node's address, or clears it for None. No key moves."""
    def mark_down(self, name: str) -> None:
        """Takes a node out of every ranking until it is marked up. It keeps its slots."""
    def mark_up(self, name: str) -> None:
        """Brings a node back, with the keys that it had."""
    def sync(self, nodes: _Nodes, *, keep: bool = False) -> Changes:
        """Makes the membership equal to `nodes` in one step, and says what changed.

        A field that is left out takes its default, or with `keep` stays as it is. A node that is
        down stays down.
        """
    def copy_from(self, other: Cluster) -> None:
        """Becomes equal to another cluster, options included, in one step. A Balancer follows."""
    def node(self, name: str) -> Node:
        """Describes the node of this name."""
    def shares(self) -> dict[str, float]:
        """The fraction of keys that each active node can expect."""
    def moves(self, other: Cluster, keys: Iterable[_KeyT]) -> list[tuple[_KeyT, str, str]]:
        """A (key, name here, name there) for each key that `other` routes to another name."""
    @property
    def placement(self) -> _Placement:
        """ "names" or "slots"."""
    @property
    def seed(self) -> int:
        """The seed, which selects one of 2^64 mappings."""
    @property
    def hash_tags(self) -> bool:
        """Whether only the part of a key in braces is hashed, as in Redis Cluster."""
    @property
    def partitions(self) -> int | None:
        """The number of partitions, or None."""
    def fingerprint(self) -> int:
        """A 64-bit hash of all that decides routing: equal fingerprints route alike."""
    def to_json(self) -> str:
        """The whole state as JSON, which every language and every later release can load."""
    def copy(self) -> Cluster:
        """An independent copy."""
    def __len__(self) -> int: ...
    def __contains__(self, name: object, /) -> bool: ...
    def __iter__(self) -> Iterator[str]: ...
    def __eq__(self, other: object, /) -> bool: ...
    __hash__: ClassVar[None]  # type: ignore[assignment]

@final
class Plan(Mapping[Any, list[str]]):
    """The nodes of each shard of a store, or of each of its tenants, topics or tables.

    With `shards=n` the items are 0 to n - 1, and a key goes to its partition among them. With
    `items`, a key is one of them, or has the hash tag of one. A node that is down counts as up.
    `sizes` maps every item to a number, and the plan then evens out their sums to within
    `tolerance`. `pins` maps some items to their whole rows.

    A plan is an immutable mapping from items to their serving nodes, with the leader first. It gives
    an item back as an int, a str, or bytes if it is not UTF-8. Plans compare with `==`, and pickle.
    """

    _MAX_ITEMS: ClassVar[int]
    def __new__(
        cls,
        cluster: Cluster,
        *,
        shards: SupportsIndex | None = None,
        items: Iterable[_Key] | None = None,
        replicas: SupportsIndex = 1,
        spread_zones: bool = False,
        sizes: Mapping[Any, SupportsFloat] | None = None,
        pins: Mapping[Any, Iterable[str]] | None = None,
        tolerance: SupportsFloat = 0.1,
    ) -> Self: ...
    @staticmethod
    def adopt(
        cluster: Cluster,
        rows: Mapping[Any, Iterable[str]] | Sequence[Iterable[str]],
        *,
        shards: SupportsIndex | None = None,
        items: Iterable[_Key] | None = None,
        replicas: SupportsIndex | None = None,
        spread_zones: bool = False,
        sizes: Mapping[Any, SupportsFloat] | None = None,
        pins: Mapping[Any, Iterable[str]] | None = None,
        tolerance: SupportsFloat = 0.1,
    ) -> Plan:
        """A plan of a running layout, exactly as it is. The rules hold from the next `rebalance`.

        `rows` maps each item to its nodes; with `shards` it may be a list. `replicas` is by default the
        longest row. Give `shards` only if keys were routed by `Cluster.partition`. If `DxHash(n)` chose
        their shards, give `items=range(n)`, and go on passing the shard as the key. The wrong choice
        misroutes nearly every key.
        """
    @staticmethod
    def from_json(text_or_bytes: str | _Bytes) -> Plan:
        """Loads a plan file: a str, or its bytes. One of version 1 has no rules, and routes no key: adopt it."""
    def rebalance(
        self,
        cluster: Cluster,
        *,
        items: Iterable[_Key] | None = None,
        replicas: SupportsIndex | None = None,
        spread_zones: bool | None = None,
        sizes: Mapping[Any, SupportsFloat] | None = ...,
        pins: Mapping[Any, Iterable[str]] | None = ...,
        tolerance: SupportsFloat | None = None,
    ) -> Plan:
        """The plan for the cluster as it is now, with as few new copies as evenness allows.

        What is left out stays as it is, and None clears `sizes` or `pins`.
        """
    def with_item(
        self, item: _Key, cluster: Cluster, size: SupportsFloat | None = None, pin: Iterable[str] | None = None
    ) -> Plan:
        """This plan with one more item, at once, also during a change. No other item moves.

        The item gets the emptiest nodes that are up, or else it raises NoNodesError. `pin` gives its row
        instead. `size` is needed in a plan with sizes, and refused in one without.
        """
    def without_item(self, item: _Key) -> Plan:
        """This plan without one of its items. Emptying the item's nodes is the caller's job."""
    def with_items_of(self, plan: Plan) -> Plan:
        """This plan with just the items of `plan`. One that it lacks comes with its row, size and pin.

        It catches up a target, or a step's plan, with the items that have come and gone since it was made.
        """
    def item_of(self, key: _Key) -> Any:
        """The key's shard, or its item. This and the next three raise UnknownItemError if it has none."""
    def lookup(self, key: _Key) -> str:
        """The leader of the key's item."""
    def nodes(self, key: _Key) -> list[str]:
        """The nodes to read the key from, with the leader first."""
    def writers(self, key: _Key) -> list[str]:
        """The nodes to write the key to: its `nodes`, and then those that are joining or leaving."""
    def roles(self, item: _Key) -> Roles:
        """The nodes of an item, by role. With shards, the item is a shard's number, and not a key."""
    def moves(self, target: Plan) -> list[tuple[Any, list[str], list[str], str | None]]:
        """An (item, added, dropped, leader) for each item that differs. `leader` is None unless it changes."""
    def split(self, factor: SupportsIndex = 2) -> Plan:
        """A plan with `factor` times the shards, in which every key has the same nodes."""
    def step(self, target: Plan, cluster: Cluster, per_node: SupportsIndex = 1) -> Step | None:
        """The next Step toward `target`, or None if this plan equals it.

        No node is in more than `per_node` copies. A node that is down is waited for, and one that the
        cluster lacks is taken for dead. Raises NoNodesError if no item can advance.
        """
    def fingerprint(self) -> int:
        """A 64-bit hash of what `nodes` and `writers` answer, and of nothing else."""
    def to_json(self) -> str:
        """The plan file, which every language and every later release can load."""
    @property
    def shards(self) -> int | None:
        """The number of shards, or None for a plan of items."""
    @property
    def replicas(self) -> int | None:
        """The number of copies of each item. This and the other rules are None for a file of version 1."""
    @property
    def spread_zones(self) -> bool | None:
        """Whether an item's copies are spread over the zones."""
    @property
    def tolerance(self) -> float | None:
        """With sizes, by what fraction two loads may differ before a copy moves."""
    @property
    def seed(self) -> int | None:
        """The seed of the cluster that it was first made on."""
    @property
    def hash_tags(self) -> bool | None:
        """Whether only the part of a key in braces is hashed."""
    @property
    def sizes(self) -> dict[Any, float] | None:
        """A new dict with the size of each item, or None."""
    @property
    def pins(self) -> dict[Any, list[str]]:
        """A new dict with the row of each item that is pinned."""
    @overload
    def get(self, item: object, default: None = None, /) -> list[str] | None:
        """The serving nodes of an item, or `default` if the plan lacks it."""
    @overload
    def get(self, item: object, default: _Default, /) -> list[str] | _Default:
        """The serving nodes of an item, or `default` if the plan lacks it."""
    def __getitem__(self, item: _Key, /) -> list[str]: ...
    def __contains__(self, item: object, /) -> bool: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@final
class Balancer:
    """Consistent hashing with bounded loads: no node takes more than `factor` times its share.

    A node may always take `min_load` requests, so that keys stay on their nodes while the load is
    light, and it never takes more than `max_load`.

    It follows changes to its cluster and keeps the loads. Threads may share one.
    """
    def __new__(
        cls,
        cluster: Cluster,
        factor: SupportsFloat = 1.25,
        *,
        min_load: SupportsIndex = 0,
        max_load: SupportsIndex | None = None,
    ) -> Self: ...
    def acquire(self, key: _Key, *, exclude: Iterable[str] = ()) -> str:
        """Picks the first node of the key's ranking that is below its limit, and adds one to its load.

        It skips the names in `exclude`, such as those already tried. It raises NoNodesError if no
        other node is active, and OverloadedError if all others are at `max_load`.
        """
    def lease(self, key: _Key, exclude: Iterable[str] = ()) -> Lease:
        """Like `acquire`, but for a `with` statement, which gives the name and releases it at its end."""
    def release(self, name: str) -> None:
        """Takes one from a node's load, also after the node has left."""
    def load(self, name: str) -> int:
        """How many acquires of this node are not yet released."""
    @property
    def factor(self) -> float:
        """The bound on a node's load, as a multiple of its share."""
    @property
    def min_load(self) -> int:
        """The load that a node may always take."""
    @property
    def max_load(self) -> int | None:
        """The load that no node passes, or None."""

@final
class Lease:
    """One acquire of a Balancer. It is released once: by `release`, at the end of a `with`
    statement, or else when the lease is collected.
    """
    @property
    def name(self) -> str:
        """The name of the node."""
    def release(self) -> None:
        """Takes one from the node's load, the first time that it is called."""
    def __enter__(self) -> str: ...
    def __exit__(self, *_exception: object) -> None: ...
