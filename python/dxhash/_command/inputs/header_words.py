"""Tells the header of a one-column table from a first name or key, which only its word can do."""

import re

# Only words that hardly anyone gives to a node or an item. "backend" and "users" are names.
_ANY = r"names?|ids?|uuid|column ?1"
_OF_NODES = re.compile(
    rf"(?i){_ANY}|(?:host|node|server|instance|machine|member|pod|endpoint|dns|ip)(?:[ _-]?(?:name|id|ip|address))?s?"
    r"|(?:ip[ _-]?)?address(?:es)?|addr|fqdn|urls?|host[:_]port"
)
_OF_KEYS = re.compile(
    rf"(?i){_ANY}|(?:key|item|tenant|shard|partition)s?|slug|email"
    r"|(?:cache|key|item|tenant|shard|partition|customer|account|user|client|org|organi[sz]ation|table|database|topic)"
    r"[ _-]?(?:name|id|key)|customer|account|user|client|org|organi[sz]ation|table|database|topic"
)


def is_named_a_table(path: str) -> bool:
    return path.lower().endswith((".csv", ".tsv"))


def heads_nodes(cell: str) -> bool:
    return bool(_OF_NODES.fullmatch(cell))


def heads_keys(cell: str) -> bool:
    return bool(_OF_KEYS.fullmatch(cell))
