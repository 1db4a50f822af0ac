"""The command line and its help."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from .. import __version__
from . import edits
from .assign import assign
from .diff import diff
from .inputs.weights import read_weight
from .manual import DETAILS, OVERVIEW
from .output import escaped
from .plan import plan, split
from .route import route
from .show import show

_READ = "a JSON state, or a list of nodes"
_ROUTED = "a JSON state, a list of nodes, or a plan"
_EDITED = "a JSON state"


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(escaped(message.replace("\0", "")))


def _weight(text: str) -> float:
    try:
        return read_weight(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _tolerance(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"must be a number from 0 up, such as 0.05 for 5%, not {text!r}")


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _pin(text: str) -> str:
    if "=" not in text:
        raise ArgumentTypeError(f"must be ITEM=NODE[,NODE], not {text!r}")
    return text


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    top = _Parser(
        prog="dxhash",
        description="Says where keys go, makes plans, and edits the state of a cluster.",
        epilog=OVERVIEW,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"dxhash {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[[Namespace], None], purpose: str, **states: str) -> ArgumentParser:
        parser = commands.add_parser(
            run.__name__,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=DETAILS.get(run.__name__),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        parser.set_defaults(run=run)
        for name, meaning in states.items():
            parser.add_argument(name, metavar=name.upper(), help=meaning)
        parser.add_argument("--json", action="store_true", help="print JSON, for programs")
        parser.add_argument("--strict", action="store_true", help="make any warning an error, and change nothing")
        return parser

    router = command(route, "print the node of each key", state=_ROUTED)
    router.add_argument("given", metavar="KEY", nargs="*", default=[], help="if none, the lines of standard input")
    router.add_argument("-n", "--replicas", type=_count, metavar="N", help="print the first N nodes")
    shower = command(show, "print the nodes, their shares and the fingerprint", state=_ROUTED)
    differ = command(diff, "print what changed, and how many keys move", old=_ROUTED, new="the same")
    for parser in (shower, differ):
        parser.add_argument("--keys", metavar="FILE", help="count these keys, one a line; - is standard input")
        parser.add_argument("-n", "--replicas", type=_count, metavar="N", help="count N copies of each key")

    planner = command(plan, "print an even plan for a store's shards or items, as JSON", state=_READ)
    items = planner.add_mutually_exclusive_group()
    items.add_argument("--shards", type=_count, metavar="N", help="a key goes to its partition among N shards")
    items.add_argument("--items", metavar="FILE", help="the keys to place, one a line; - is standard input")
    earlier = planner.add_mutually_exclusive_group()
    earlier.add_argument("--previous", metavar="PLAN", help="rebalance this plan, and keep what is not given")
    earlier.add_argument("--adopt", metavar="FILE", help="take the rows of this plan or table, as they are")
    planner.add_argument("-n", "--replicas", type=_count, metavar="N", help="give each item N nodes; default: 1")
    planner.add_argument("--sizes", metavar="FILE", help="a table with the columns item and size; may be --items too")
    planner.add_argument(
        "--tolerance",
        type=_tolerance,
        metavar="FRACTION",
        help="move no copy between nodes whose loads differ by less; needs sizes; default: 0.1, which is 10%%",
    )
    planner.add_argument(
        "--pin",
        dest="pins",
        action="append",
        type=_pin,
        metavar="ITEM=NODE[,NODE]",
        help="fix an item's nodes; needs sizes; ITEM= alone lifts its pin",
    )
    planner.add_argument(
        "--drop",
        dest="drops",
        action="append",
        default=[],
        metavar="ITEM",
        help="take this item out of --previous, with no warning; may be repeated",
    )
    parser = command(split, "print a plan with more shards, in which no key moves", plan="a plan of shards")
    parser.add_argument("--factor", type=_count, default=2, metavar="N", help="default: 2")

    assigner = command(assign, "print bare lists of nodes for items, as a plan file of version 1", state=_READ)
    assigner.add_argument("given", metavar="ITEM", nargs="*", default=[], help="a key, such as a shard's name")
    assigner.add_argument("--items", metavar="FILE", help="take the items from a list; - is standard input")
    assigner.add_argument("--count", type=_count, metavar="N", help="the items are the N integers from 0")
    assigner.add_argument("-n", "--replicas", type=_count, metavar="N", help="give each item N nodes; default: 1")
    assigner.add_argument("--previous", metavar="FILE", help="make the fewest new copies, given this plan")
    for parser in (router, shower, differ, planner, assigner):
        parser.add_argument("--spread-zones", action="store_true", help="spread a key's nodes over zones")
        parser.add_argument("--column", metavar="NAME", help="the keys are this column of CSV or TSV")
        parser.add_argument("--integers", action="store_true", help="read the keys as integers, not as text")

    parser = command(edits.init, "make a new state", state="a file that does not exist yet")
    parser.add_argument("names", metavar="NAME", nargs="*", default=[], help="a node")
    parser.add_argument("--from", dest="source", metavar="FILE", help="take the nodes from a list, as sync does")
    parser.add_argument("--placement", choices=["names", "slots"], default="names", help="default: names")
    parser.add_argument("--partitions", type=_count, metavar="N", help="route through a table of N partitions")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--hash-tags", action="store_true", help="hash only the part of a key within { and }")

    adder = command(edits.add, "add nodes", state=_EDITED)
    adder.add_argument("--weight", type=_weight, default=1.0, help="default: 1")
    adder.add_argument("--zone", help="where the nodes are, for spreading replicas")
    adder.add_argument("--address", help="carried, and never hashed")
    for parser in (
        adder,
        command(edits.remove, "remove nodes for good", state=_EDITED),
        command(edits.down, "mark nodes down; they get the same keys back", state=_EDITED),
        command(edits.up, "mark nodes up", state=_EDITED),
    ):
        parser.add_argument("names", metavar="NAME", nargs="+", help="a node")

    parser = command(edits.weight, "set the weight of a node", state=_EDITED, name="a node")
    parser.add_argument("weight", metavar="WEIGHT", type=_weight, help="0 drains it")
    parser = command(edits.sync, "make the nodes those of a list; one that stays keeps its fields", state=_EDITED)
    parser.add_argument(
        "source", metavar="FILE", help="names, one a line, CSV, TSV or a JSON list; - is standard input"
    )
    return top, commands.choices


def _misuse_of_plan(options: Namespace) -> str | None:
    if options.shards and options.previous is not None:
        return "--previous keeps its shards; to multiply them, use split"
    if options.drops and options.previous is None:
        return "--drop needs --previous"
    if (options.items, options.sizes, options.adopt) == (None, None, None) and options.column is not None:
        return "--column needs --items, --sizes or --adopt"
    if not options.shards and (options.items, options.previous, options.adopt) == (None, None, None):
        return "give --shards, --items, --previous or --adopt; the table of --sizes can be --items too"
    return None


def _misuse(options: Namespace) -> str | None:
    given = vars(options)
    inputs = ("state", "old", "new", "keys", "items", "previous", "adopt", "sizes")
    readers = [given.get(name) for name in inputs].count("-")
    if options.run is route and not options.given:
        readers += 1
    if readers > 1:
        return "only one input can be standard input"
    if given.get("state") == "-" and options.run not in (route, show, plan, assign):
        return "STATE must be a file, since it is written"
    if options.run in (show, diff) and options.keys is None and (options.integers or options.column is not None):
        return f"{'--integers' if options.integers else '--column'} needs --keys"
    if options.run is assign and bool(options.given) + (options.items is not None) + (options.count is not None) != 1:
        return "give the items in one way: as arguments, with --items, or with --count"
    if options.run is plan and (misuse := _misuse_of_plan(options)):
        return misuse
    if given.get("column") is not None:
        if given.get("given") or given.get("count"):
            return f"--column needs a table, {'from --items' if options.run is assign else 'on standard input'}"
        if not options.column.strip():
            return "--column needs the name of a column"
    if options.run is edits.init and options.names and options.source is not None:
        return "give names or --from, not both"
    return None


def parse(arguments: Sequence[str]) -> Namespace:
    top, commands = _parsers()
    if not arguments:
        top.exit(2, top.format_help())
    if arguments[0] not in commands:
        return top.parse_args(arguments)
    # Only a command's own parser lets options stand between its names or keys, and it mishandles "--".
    parser, rest = commands[arguments[0]], list(arguments[1:])
    end = rest.index("--") if "--" in rest else len(rest)
    # No argument can hold a NUL, so one hides a leading dash.
    options = parser.parse_intermixed_args(rest[:end] + [_hide(argument) for argument in rest[end + 1 :]])
    for name, value in vars(options).items():
        setattr(options, name, [_reveal(item) for item in value] if isinstance(value, list) else _reveal(value))
    if misuse := _misuse(options):
        parser.error(misuse)
    return options


def _hide(argument: str) -> str:
    return f"\0{argument}" if argument.startswith("-") else argument


def _reveal(value: object) -> object:
    return value.removeprefix("\0") if isinstance(value, str) else value
