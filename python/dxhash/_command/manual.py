"""What `--help` says after each command's options."""

_OUTPUT = r"""
output:
  It is UTF-8. Control characters in names are shown escaped, as \t or \x1b; so
  are those in keys, on a terminal. Elsewhere a key's tab is printed as it is,
  with a warning. --json gives exact names. Warnings go to standard error, and
  long work shows its progress there on a terminal.

exit code:
  0 for success, with or without warnings, or a closed pipe; 1 for bad input;
  2 for wrong usage; 130 after an interrupt.
"""

_TEXT = """
text files:
  A file named - is standard input. A list may be UTF-8, UTF-16 or UTF-32, with
  LF, CRLF or CR. Doubled CRs, a byte-order mark at the start of any line, and
  empty lines at the end do not count.

  A table is CSV or TSV, with commas, semicolons or tabs. Its header is the first
  of the top 100 lines that has the column, in any case. A title above it, empty
  rows and repeats of the header are skipped. A row with more cells than the
  header, or with an unclosed quote, is refused; one with fewer gets a warning.
"""

_NODES = """
a list of nodes, in one of three forms:
  names   One a line. Blank lines, spaces around a name, and a # comment at the
          start of a line or after a space are dropped.
  table   Its header has name, and any of weight, zone and address. An empty cell
          omits its field. Other columns get a warning, and one that looks
          misspelt is refused, as is a footer such as Total. A weight may have a
          decimal comma, but 1,500 is refused as ambiguous.
  JSON    Names and records, as in ["a", {"name": "b", "weight": 2}].

  A repeated name, or none, is an error. So is a line that is plainly in another
  format, such as null, a,b,c or <html>. A list gets one warning if a name has
  white space in it, or looks like a malformed address (:6379) or a range
  (db-[0:2]). If you mean such a name, give it in JSON. A first line that is just
  name is a header, with a warning unless the file is .csv or .tsv. In such a
  file, another usual header, such as hostname, is a name and gets a warning.
"""

_STATE_AS_LIST = """
A list of nodes (see dxhash sync --help) is read as a cluster with the default
options.
"""

_KEYS = """
keys:
  One a line, of up to 16 MiB, taken byte for byte: spaces count, and an empty
  line before the last key is the empty key. 42 as text and with --integers are
  two keys. A warning names the first key that is quoted, padded, empty, not UTF-8
  or rounded by a spreadsheet, and a file that is compressed or looks like CSV or
  JSON. Those keys are still taken as they are.

  With --column, a row whose key is empty is left out, with a warning. That key
  must be UTF-8; the other columns need not be.
"""

_ITEMS = """
items:
  The file of --items is read as keys are. In a .csv or .tsv, a first line with
  the column item is a header. Any other first line is an item, with a warning if
  it looks like a header or JSON, or if the lines have columns. An item of the
  earlier plan is never taken for a header.
"""

_SLIP = """
A lone NAME or ITEM that is the path of a file, or a file such as nodes.txt, is
refused as a slip.
"""

_EDIT = """
An edit makes all of its change or none, and prints it with the new fingerprint.
It writes a new file and renames it, so a reader never meets half of one. It keeps
the mode, a symbolic link, on Linux the ACL and, where it may, the owner. Edits
that run at once take turns, under flock on the state or, on Windows, a passing
STATE.lock.

--json gives options, added, removed, changed and fingerprint.
"""

_ROUTE = r"""
Each line has the key, a tab, and its nodes; by a plan, the key's item comes
before them. After bad input among the keys, earlier ones may have been printed.

--json gives one object a line, with key and nodes. The key is always a string,
with a byte that is not UTF-8 as \udcXX. By a plan it also has item and writers.
Read from the nodes, and write to the writers, which are more during a change.
"""

_SHOW = """
With --keys it prints real loads, and the busiest node over its expected share. It
names a hot key that makes half or more of that node's excess. Keys stream in
constant memory, so among many distinct keys that key's count is a lower bound.

With -n it also prints each node's share of all copies (copies), and of the keys
that it has a copy of (holds). Without --keys, that counts the partitions, or else
a fixed sample of a million keys. Of a plan, it prints each node's copies, leads
and load, and the items that are pinned or changing.

--json of a state gives placement, partitions, seed, hash_tags, fingerprint and
nodes; with --keys also keys and busiest. With -n it has copies (replicas,
spread_zones, basis, total), and for each node copies and copy_share.
"""

_DIFF = """
It prints the share of keys that moves, and from where to where. The ideal beside
it is the least that could give the new shares. Without --keys it counts
partitions, exactly, if both states have the same number and seed, or else a fixed
sample of a million keys.

Without -n it counts first copies only, which a change of zone does not move. With
-n, or of two plans, it also prints the copies to make and to drop, by node. Of
two plans it lists the items that move: 20 on a terminal, and elsewhere all.

--json of two states gives options, added, removed, changed, fingerprint, and
moves (basis, total, moved, share, ideal, flows). With -n it has copies (replicas,
spread_zones, basis, total, affected keys, copies after, make, drop, nodes). moves
and copies are null if a state has no active node. Of two plans it gives
fingerprint, make, drop, leaders, nodes, and items (added, dropped, leader).
"""

_PLAN = """
example:
  dxhash plan state.json --items tenants.csv --sizes tenants.csv > plan.json
  dxhash plan state.json --previous plan.json > target.json

Write each plan to a new file, since > empties its file before it is read.

--previous keeps the rules, sizes and pins that you do not give anew. To retire a
node that an item is pinned to, lift the pin with --pin ITEM=.

An item of --previous that --items lacks gets a warning, unless --drop names it.
Without --items, --drop keeps all the other items.

A removed node is taken for dead, and the summary counts the items that have no
copy on any other. To retire a node that still runs, give it the weight 0.

The table of --adopt has the columns item and node, and a row for each copy. An
item's first row is its leader. If the items are numbers from 0, say how keys find
them: with --shards if by partition, or with --integers if a key is that number.

In a table, --column names the items' column if that is not item. The name of the
column of --sizes may go on, as in Size (GB). Give all sizes in one unit: a column
of units that differ gets a warning, as does size_limit beside other numbers. A
row of sizes with no item, such as a sum, is left out with a warning.
"""

OVERVIEW = (
    """example:
  dxhash init state.json cache-1 cache-2 cache-3
  dxhash route state.json user:1234
  dxhash show state.json
"""
    + _OUTPUT
)

DETAILS = {
    "route": _ROUTE + _STATE_AS_LIST + _KEYS + _TEXT,
    "show": _SHOW + _STATE_AS_LIST + _KEYS + _TEXT,
    "diff": _DIFF + _STATE_AS_LIST + _KEYS + _TEXT,
    "plan": _PLAN + _STATE_AS_LIST + _ITEMS + _KEYS + _TEXT,
    "assign": _SLIP + _STATE_AS_LIST + _ITEMS + _KEYS + _TEXT,
    "init": _SLIP + _NODES + _TEXT,
    "add": _EDIT + _SLIP,
    "sync": _EDIT + _NODES + _TEXT,
} | dict.fromkeys(["remove", "down", "up", "weight"], _EDIT)
