"""Reads nodes from a list: names one a line, a table, or JSON."""

import json
import re
from typing import Any

from .node_tables import has_header, table_nodes
from .output import warn
from .text import BadInput, label, trimmed, unique_fields
from .weights import read_weight

# "[::1]:80" is a name.
JSON_LIST = re.compile(r'\s*\[\s*["{\]]')
_COMMENT = re.compile(r"(?:^|[\s\ufeff\u200b])#.*")
_NUMBER = r"\d+(?:[.,]\d+)?"
_AS_TABLE = "a table needs a header with the column name, and commas, semicolons or tabs"
# Patterns that no ordinary name starts with, and what each is a sign of.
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
_WITH_WEIGHT = re.compile(rf"\s{_NUMBER}$|[\s,;]weight=|^[^=?,;]*={_NUMBER}(?:[,;]|$)")


def _other_format(name: str, is_alone: bool) -> str | None:
    for pattern, reason in _OTHER_FORMATS.items():
        if re.match(pattern, name):
            return reason
    if re.search("[,;]", name) and not _ONE_ADDRESS.match(name) and (is_alone or not _PHRASE.match(name)):
        return f"names go one a line; {_AS_TABLE}"
    return None


def _doubt(name: str, is_alone: bool) -> str | None:
    if _WITH_WEIGHT.search(name):
        return "to give weights, use CSV with the header name,weight"
    if name.casefold() == "name":
        return "if it is a header, delete the lines above it"
    if ", " in name or ": " in name or (is_alone and " " in name):
        return "if it is more than that, give the names alone, one a line"
    return None


def _names(lines: list[str], path: str) -> list[str]:
    named = [(number, name) for number, name in enumerate(map(trimmed, lines), 1) if name]
    numbers: dict[str, int] = {}
    doubts: dict[str, str] = {}
    for number, name in named:
        place = f"{label(path)}, line {number}"
        if "\0" in name:
            raise BadInput(f"{place}: this is binary data, not a JSON state or a list of names")
        # The core refuses a longer name.
        if reason := _other_format(name[:1025], len(named) == 1):
            raise BadInput(f"{place}: {reason}; found {name[:80]} (if that is a name, give it in a JSON list)")
        if name in numbers:
            raise BadInput(f"{place}: {name} is on line {numbers[name]} too")
        if advice := _doubt(name[:1025], len(named) == 1):
            doubts.setdefault(advice, f"{place}: '{name[:80]}' is taken as one name; {advice}")
        numbers[name] = number
    for doubt in doubts.values():
        warn(doubt)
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
