"""Lists and tables of nodes, as people save them."""

import gzip
import json

import pytest
from commands import call, refusal, saved, warned

from dxhash import Cluster

BEFORE = Cluster({"old": 1})
TABLE = "name,weight,zone,address\ncache-1,1.5,west,10.0.0.1:80\ngrößer,2,,\n"
TABLED = Cluster({"cache-1": {"weight": 1.5, "zone": "west", "address": "10.0.0.1:80"}, "größer": 2})
TABLES = {
    "clean": TABLE,
    "tabs": TABLE.replace(",", "\t"),
    "semicolons and a decimal comma": TABLE.replace(",", ";").replace("1.5", "1,5"),
    "a quoted decimal comma": TABLE.replace("1.5", '"1,5"'),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in TABLE.splitlines()),
    "spaces": TABLE.replace(",", " , "),
    "case": TABLE.replace("name,weight", "Name,WEIGHT"),
    "order": "address,zone,weight,name\n10.0.0.1:80,west,1.5,cache-1\n,,2,größer",
    "empty rows": "\n" + TABLE.replace("\n", "\n,,,\n\n"),
    "empty columns": TABLE.replace("\n", ",,\n"),
    "a title": "Our fleet, in May,,\n\n" + TABLE,
    "a title that is the column's name": "Name\n" + TABLE,
    "Excel's hint": "sep=;\n" + TABLE.replace(",", ";"),
    "comments": "# weight, name\n" + TABLE + "# gone,1,,\n",
    "CR": TABLE.replace("\n", "\r"),
    "CR CR LF": TABLE.replace("\n", "\r\r\n"),
    "joined": "\ufeff" + TABLE.replace("größer", '\ufeff"name",weight,zone,address\ngrößer'),
}


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", BEFORE)


def stored(path):
    return Cluster.from_json(path.read_bytes())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", TABLES)
def test_a_table(state, form, encoding):
    code, _, messages = call("sync", state, "-", stdin=TABLES[form].encode(encoding))
    assert (code, messages, stored(state)) == (0, [], TABLED)


def test_an_empty_cell_keeps_a_field(state):
    saved(state, Cluster({"a": 0}))
    assert call("sync", state, "-", stdin=b'name,weight\na,\n"b,c",3\n').code == 0
    assert stored(state) == Cluster({"a": 0, "b,c": 3})


def test_a_file_that_is_named_csv_may_have_one_column_and_a_title(state, tmp_path):
    (tmp_path / "pool.CSV").write_text("Name\na\nb\n")
    assert call("sync", state, tmp_path / "pool.CSV").messages == [] and list(stored(state)) == ["a", "b"]
    (tmp_path / "pool.CSV").write_text("Pool\nName\nc\n")
    assert "line 1: this is skipped" in warned("sync", state, tmp_path / "pool.CSV")[1] and list(stored(state)) == ["c"]


def test_ordinary_names(state):
    names = [
        *["cache-1.example.com.", "10.0.0.1:11211", "::1", "fe80::", "fe80::1%eth0", "[::1]", "[fe80::1%eth0]:80"],
        *["/run/a.sock", "unix:/run/x.sock", "@abstract", r"\\.\pipe\x", "redis://:p,w@h:6379/0?db=1", "7"],
        *[
            "mongodb://a:1,b:2/db",
            "jdbc:sqlserver://h;db=x",
            "h:6379,ssl=true",
            "O'Brien",
            "http://[::1]:80/",
            "unix:///x",
        ],
        *["null-1", "name-1", "2001:db8::1:80", "errors", "error:80", "-x", "東京", "a|b", "shard(old)", "1.2.3"],
    ]
    code, _, messages = call("sync", state, "-", stdin="\n".join(names).encode() + b" # role, name\n")
    assert (code, messages, list(stored(state))) == (0, [], sorted(names))


@pytest.mark.parametrize(
    "line",
    [
        *["null", "None", "undefined", "<nil>", "[", "]", "['a', 'b']", "[1, 2]", "('a',)", "'a'", "[web]", "a,b,c"],
        *["a, b", "a;b", "a,", "a,2", "a\t2", "http://a,http://b", "http://a:80,2", "/run/a,/run/b", "server a:80;"],
        *["- a", "nodes:", "a: 2", "---", "<!DOCTYPE html>", "| name |", "name|weight", "NAME   STATUS", "name weight"],
        *["Error: no such service", "curl: (7) Failed to connect", "\x1b[32ma\x1b[0m", "```", "(2 rows)"],
    ],
)
def test_another_format_is_refused_with_its_line(state, line):
    message = refusal("sync", state, "-", stdin=f"\n{line}\n".encode())
    assert "standard input, line 2: " in message and "in a JSON list" in message and stored(state) == BEFORE


def test_json_can_hold_any_name(state):
    assert call("sync", state, "-", stdin=b'["null", "a,b,c", "[", "name"]').messages == []
    assert list(stored(state)) == ["[", "a,b,c", "name", "null"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"name,weight\n", "it lists no nodes"),
        (b"name\n", "it lists no nodes"),
        (b"host,weight\na,1\n", "line 1: names go one a line; a table needs a header with the column name"),
        (b"name,wieght\na,1\n", "line 1: the column wieght is not known; if it is the weight"),
        (b"name,zone,zone\na,x,y\n", "line 1: two columns are named zone"),
        (b"name,weight\na,1,5\n", "line 2: this row has 3 cells"),
        (b"name,weight\na,heavy\n", "line 2: a weight is a number"),
        (b'name,weight\na,"1,500"\n', "line 2: the weight 1,500 is ambiguous; write 1500 or 1.5000"),
        (b"name;weight\na;1.500\n", "line 2: the weight 1.500 is ambiguous"),
        (b"name,weight\na,1\n,2\n", "line 3: this row has no name"),
        (b"name,weight\n#N/A,1\n", "line 2: the name is #N/A"),
        (b"name,weight\na,1\nTotal,1\n", "line 3: Total looks like a footer"),
        (b"```csv\nname,weight\na,1\n```\n", "line 4: ``` looks like a footer"),
        (b"name,weight\na,1\n(1 row)\n", "line 3: (1 row) looks like a footer"),
        (b"name,zone\na,NULL\n", "line 2: the zone is NULL"),
        (b"name,weight\na,1\n\na,2\n", "line 4: a is on line 2 too"),
        (b'name,weight\na,1\n"b,2\nc,3\n', "line 3: bad quotes"),
        (b"name,weight\ncaf\xe9,1\n", "line 2: this is not UTF-8"),
        (gzip.compress(b"a\n", mtime=0), "zcat"),
    ],
)
def test_a_bad_table_changes_nothing(state, data, message):
    code, _, messages = call("sync", state, "-", stdin=data)
    assert code == 1 and message in messages[-1] and stored(state) == BEFORE


@pytest.mark.parametrize(
    ("data", "names", "message"),
    [
        (b"name\na # first\n", ["a"], "line 1: this is taken as a header"),
        (b"name,zone\na,west\nb,West\n", ["a", "b"], "line 3: 'west' and 'West' are two zones"),
        ("name,zone\na,\xe9\nb,e\u0301\n".encode(), ["a", "b"], "are two zones"),
        (b"name,owner\na,me\n", ["a"], "and not owner"),
        (b",name\n0,a\n", ["a"], "line 2: a cell with no header"),
        (b"name,weight\na\n", ["a"], "line 2: this row has fewer cells"),
    ],
)
def test_what_is_in_doubt_gets_a_warning(state, data, names, message):
    assert message in refusal("sync", state, "-", "--strict", stdin=data) and stored(state) == BEFORE
    assert message in warned("sync", state, "-", stdin=data)[1] and list(stored(state)) == names


DOUBTS = {
    "white space": [
        *["web-0   1/1   Running   0   3m", "0 50 6379 db-1.example.", "db-1 ansible_host=192.0.2.7", "hosts (2):"],
        *["192.0.2.7 db-1", "No resources found in prod namespace.", "cache-1 2", "Dallas, TX", "/run/a b.sock"],
        *["two words", "[eu] west", "a\xa0b"],
    ],
    "a malformed address": [
        *["192.0.2.7:6379:3", "db-1:6379:3", "null:6379", ":6379", "db-1:<none>", "db-1:null", "redis://:6379/0"],
        *["redis://None:6379", "db-1:65536", "192.0.2.256:80", "192.0.2.7.6379", "[::g]:80", "b=2", "a=1,b=2"],
    ],
    "a range": ["db-[0:2]", "db[01-10].example", "db-{1..3}", "192.0.2.1-9", "192.0.2.0/28", "db-1:7000-7005"],
    "a header": ["name"],
}


@pytest.mark.parametrize(("doubt", "line"), [(doubt, line) for doubt in DOUBTS for line in DOUBTS[doubt]])
def test_a_doubtful_name_gets_a_warning_or_under_strict_is_refused(state, doubt, line):
    data = f"a\n{line}\n".encode()
    assert doubt in refusal("sync", state, "-", "--strict", stdin=data) and stored(state) == BEFORE
    message = warned("sync", state, "-", stdin=data)[1]
    assert "line 2: " in message and doubt in message and "a JSON list" in message
    assert set(stored(state)) == {"a", line}
    assert call("sync", state, "-", "--strict", stdin=json.dumps([line]).encode()).messages == []


def test_a_list_gets_one_warning(state):
    message = warned("sync", state, "-", stdin=b"a 1\nb\n:80\nc[1-2]\n")[1]
    assert "line 1: 'a 1'" in message and "3 lines" in message


@pytest.mark.parametrize("header", ["hostname", "Host", "Node Name", "servers", "ip_address"])
@pytest.mark.parametrize("file", ["pool.csv", "POOL.TSV"])
def test_another_header_of_one_column_gets_a_warning(state, tmp_path, file, header):
    (tmp_path / file).write_text(f"\n{header}\na\n", "utf-8-sig")
    message = refusal("sync", state, tmp_path / file, "--strict")
    assert f"line 2: '{header}' is taken as a node" in message and "write name in its place" in message
    assert stored(state) == BEFORE
    assert call("sync", state, tmp_path / file).code == 0 and set(stored(state)) == {header, "a"}


@pytest.mark.parametrize(
    ("file", "names"),
    [("pool.txt", ["server", "a"]), ("pool.csv", ["a", "server"]), ("pool.csv", ["host-1"]), ("pool.csv", ["backend"])],
)
def test_a_name_that_may_well_be_meant_is_no_header(state, tmp_path, file, names):
    (tmp_path / file).write_text("\n".join(names))
    assert call("sync", state, tmp_path / file, "--strict").messages == [] and set(stored(state)) == set(names)
