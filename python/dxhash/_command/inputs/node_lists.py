"""Reads nodes from a list: names one a line, a table, or JSON."""

import ipaddress
import json
import re
from typing import Any

from ..output import counted, warn
from .header_words import heads_nodes, is_named_a_table
from .node_tables import has_header, table_nodes
from .text import BadInput, label, trimmed, unique_fields
from .weights import read_weight

# "[::1]:80" is a name.
JSON_LIST = re.compile(r'\s*\[\s*["{\]]')
_COMMENT = re.compile(r"(?:^|[\s\ufeff\u200b])#.*")
_NUMBER = r"\d+(?:[.,]\d+)?"
_AS_TABLE = "a table needs a header with the column name, and commas, semicolons or tabs"
# Lines that are refused, since no ordinary name starts so. Any other format is left to `_doubt`.
_OTHER_FORMATS = {
    r'[{}"]': "a list holds bare names, and a JSON state starts with {",
    r"(?:null|NULL|None|undefined|NaN|true|false)$|(?i:error|fatal|usage|curl)\b[^:]*: |Traceback \(": (
        "this looks like the output of a command that failed"
    ),
    r"'.*',?$|[\[(]\s*['\"]|\]|\[[^\]]*$|\[(?![\da-fA-F.]*:)[^\]]*\]$|\(\)$": (
        "a list holds bare names, with no quotes or brackets"
    ),
    r"<.*>|<[!?a-zA-Z]+\s": "this looks like HTML or XML",
    rf"[-*] |---|```|[\w.-]+:$|[\w.-]+: +{_NUMBER}$": "this looks like YAML or Markdown",
    r"\|.*\|$|\+--|\(\d+ rows?\b.*\)$|(?i:name(?:\s\s|\s*\||\s+(?:weight|zone|address)\b))|.*\t": _AS_TABLE,
    r".*[\x00-\x1f\x7f]": "this holds a control character, such as a terminal's colour code",
}
# Within a URL or a path, and before an option such as ssl=true, a comma or semicolon belongs to the name.
_ONE_ADDRESS = re.compile(
    rf"(?!.*://.*://|.*[,;]\s*$|[^=]*[,;]\s*{_NUMBER}(?:$|[,;]))(?:[^,;]*://|/[^,;]*[,;][^/]|.*=)"
)
# "Dallas, TX" may be one name.
_PHRASE = re.compile(r"[^,;]+, [^\d\s,;][^,;]*$")
_SCHEME_OR_PATH = re.compile(r"^[\w+.:-]*://(?:[^/]*@)?|[/?].*")
_MISSING = "(?:null|None|nil|undefined|<\\w+>)"
_MALFORMED = re.compile(rf"^(?:{_MISSING})?:\d*$|:{_MISSING}?$|:\d+:[^:]*$|^[^=?,;]*={_NUMBER}(?:[,;]|$)")
_RANGE = re.compile(r"\[\w+(?:[-:,]\w+)+\]|\{\w+\.\.\w+\}|^\d+(?:\.\d+){3}(?:-[\d.]+(?::\d+)?|/\d+)$|:\d+-\d+$")
_WAY_OUT = "give the names alone, one a line, or CSV with the header name,weight; if it is a name, give a JSON list"


def _other_format(name: str, is_alone: bool) -> str | None:
    for pattern, reason in _OTHER_FORMATS.items():
        if re.match(pattern, name):
            return reason
    if re.search("[,;]", name) and not _ONE_ADDRESS.match(name) and (is_alone or not _PHRASE.match(name)):
        return f"names go one a line; {_AS_TABLE}"
    return None


def _is_ip_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _is_malformed_address(name: str) -> bool:
    address = _SCHEME_OR_PATH.sub("", name)
    # Nothing is left of a socket's path but its prefix.
    if address in ("", "unix:") or _is_ip_address(address):
        return False
    host, port = re.findall(r"^(.*?)(?::(\d+))?$", address)[0]
    if int(port or 0) > 65535:
        return True
    if re.fullmatch(r"\[.*\]|\d+(?:\.\d+){3,}", host):
        return not _is_ip_address(host.strip("[]"))
    return bool(_MALFORMED.search(address))


def _doubt(name: str) -> str | None:
    if re.search(r"\s", name):
        return "has white space in it"
    if _RANGE.search(name) and not _is_ip_address(re.sub(r".*\[|\].*", "", name)):
        return "looks like a range"
    if _is_malformed_address(name):
        return "looks like a malformed address"
    return "looks like a header" if name.casefold() == "name" else None


def _warn_of_header(number: int, name: str, path: str) -> None:
    if heads_nodes(name):
        way_out = "write name in its place; if it is a name, give a JSON list"
        warn(f"{label(path)}, line {number}: '{name}' is taken as a node, but looks like a header; {way_out}")


def _names(lines: list[str], path: str) -> list[str]:
    named = [(number, name) for number, name in enumerate(map(trimmed, lines), 1) if name]
    numbers: dict[str, int] = {}
    doubts: list[str] = []
    for number, name in named:
        place = f"{label(path)}, line {number}"
        if "\0" in name:
            raise BadInput(f"{place}: this is binary data, not a JSON state or a list of names")
        # The core refuses a longer name.
        if reason := _other_format(name[:1025], len(named) == 1):
            raise BadInput(f"{place}: {reason}; found {name[:80]} (if that is a name, give it in a JSON list)")
        if name in numbers:
            raise BadInput(f"{place}: {name} is on line {numbers[name]} too")
        if doubt := _doubt(name[:1025]):
            doubts.append(f"{place}: '{name[:80]}' is taken as one name, but {doubt}")
        numbers[name] = number
    if named and is_named_a_table(path):
        _warn_of_header(*named[0], path)
    if doubts:
        others = f" ({counted(len(doubts), 'line')} are in doubt)" if len(doubts) > 1 else ""
        warn(f"{doubts[0]}{others}; {_WAY_OUT}")
    return list(numbers)


def parse_nodes(text: str, path: str) -> list[Any]:
    """Names, or names and records, as `Cluster` and `sync` take them."""
    nodes: list[Any]
    if JSON_LIST.match(text):
        try:
            nodes = json.loads(text, object_pairs_hook=unique_fields, parse_float=read_weight)
        except (ValueError, RecursionError) as error:
            raise BadInput(f"{label(path)}: bad JSON: {error}") from None
    else:
        lines = [line.lstrip("\ufeff") for line in re.split(r"(?<!\r)\r*\n|\r", text)]
        bare = [_COMMENT.sub("", line) for line in lines]
        nodes = table_nodes(lines, path) if has_header(lines, bare, path) else _names(bare, path)
    # More often a failure of whatever wrote it than a wish to have no nodes.
    if not nodes:
        raise BadInput(f"{label(path)}: it lists no nodes")
    return nodes
