"""The commands that write a state. Each makes all of its change, or none."""

from argparse import Namespace
from collections.abc import Callable

from .. import Cluster
from . import files
from .cluster_reports import compare, describe, fingerprint
from .inputs.states import blaming, is_state, load_nodes, refuse_plan
from .inputs.text import BadInput, check_not_a_list, read_text
from .output import tell, warn, write_json, write_lines


def _check_active(cluster: Cluster, path: str) -> None:
    if not cluster.shares():
        warn(f"no node of {path} is active")


def _report(options: Namespace, old: Cluster, new: Cluster) -> None:
    changes = compare(old, new)
    unchanged = "made with no nodes" if options.run is init else "nothing changed"
    try:
        if options.json:
            write_json(changes | {"fingerprint": fingerprint(new)})
        else:
            write_lines([*(describe(changes) or [unchanged]), f"fingerprint {fingerprint(new)}"])
    except OSError as error:
        # Exit code 1 would say that the edit failed, so --strict does not apply.
        tell(f"warning: the edit was made, but cannot be reported: {error.strerror}")


def _edit(options: Namespace, change: Callable[[Cluster], object]) -> None:
    path = options.state
    with files.editing(path) as replace:
        with open(path, "rb") as stream:
            text = read_text(stream, path)
        refuse_plan(text, path)
        if not is_state(text, path):
            raise BadInput(f"{path} is not a JSON state; to make one of a list: dxhash init NEW.json --from {path}")
        with blaming(path):
            old = Cluster.from_json(text)
        new = old.copy()
        change(new)
        _check_active(new, path)
        if new != old:
            replace(new.to_json())
    _report(options, old, new)


def _edit_each(options: Namespace, change: Callable[[Cluster, str], object]) -> None:
    _edit(options, lambda cluster: [change(cluster, name) for name in options.names])


def init(options: Namespace) -> None:
    empty = Cluster(
        placement=options.placement, seed=options.seed, hash_tags=options.hash_tags, partitions=options.partitions
    )
    cluster = empty.copy()
    if options.source is None:
        check_not_a_list(options.names, "--from")
        cluster.sync(options.names)
    else:
        with blaming(options.source):
            cluster.sync(load_nodes(options.source))
    _check_active(cluster, options.state)
    files.create(options.state, cluster.to_json())
    _report(options, empty, cluster)


def add(options: Namespace) -> None:
    check_not_a_list(options.names, "sync")
    _edit_each(options, lambda cluster, name: cluster.add(name, options.weight, options.zone, options.address))


def remove(options: Namespace) -> None:
    _edit_each(options, Cluster.remove)


def down(options: Namespace) -> None:
    _edit_each(options, Cluster.mark_down)


def up(options: Namespace) -> None:
    _edit_each(options, Cluster.mark_up)


def weight(options: Namespace) -> None:
    _edit(options, lambda cluster: cluster.set_weight(options.name, options.weight))


def sync(options: Namespace) -> None:
    # Before the lock is taken, since a pipe can be slow.
    nodes = load_nodes(options.source)

    def change(cluster: Cluster) -> None:
        with blaming(options.source):
            cluster.sync(nodes, keep=True)

    _edit(options, change)
