"""Lists and columns of keys, as people save them."""

import gzip
import json

import pytest
from commands import call, listed, refusal, routed, saved, warned

from dxhash import Cluster

CLUSTER = Cluster([f"n{number}" for number in range(20)])
KEYS = ["user:1", "Lee, Ann; Bo", 'a "b" c', "größe"]
TABLE = 'id,user,note\n1,user:1,x\n2,"Lee, Ann; Bo","two\nlines"\n3,"a ""b"" c",\n4,größe,y\n'
TABLES = {
    "clean": TABLE,
    "semicolons": TABLE.replace(",", ";").replace("Lee;", "Lee,"),
    "tabs": TABLE.replace(",", "\t").replace("Lee\t", "Lee,"),
    "spaces": TABLE.replace(",", ", ").replace(",  ", ", "),
    "a header in another case": TABLE.replace("id,user,note", '"ID"," User ","a\nnote"'),
    "a title": "Users of May\n\n" + TABLE,
    "a title that is the column's name": "User,,\n,,\n" + TABLE,
    "empty rows": TABLE.replace("x\n", "x\n\n,,\n , ,\n") + ",,\n\n",
    "a last delimiter": TABLE.replace("x\n", "x,\n"),
    "CR": TABLE.replace("\n", "\r"),
    "CR CR LF": TABLE.replace("\n", "\r\r\n"),
    "joined": "\ufeff" + TABLE.replace("4,", "\ufeffid,user,note\n4,"),
    "one column": 'user\nuser:1\n"Lee, Ann; Bo"\n\na "b" c\ngröße',
}


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", CLUSTER)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    ["a\r\r\nb\r\r\r\nc\r\r", "a\rb\rc\r\r", "\ufeffa\n\ufeffb\r\n\ufeff\ufeffc\n\ufeff", "a\r\nb\nc\r\r\n\r\r\n"],
)
def test_line_ends_and_marks(state, text, encoding):
    assert call("route", state, stdin=text.encode(encoding)) == (0, routed("abc", CLUSTER), [])


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(
    "text", ["ключ\nЊиви\n", "пользователь", "上海\r\n東京\r\n", "鍵" * 300 + "\n🔑", "κλειδί\rδύω"]
)
def test_any_script_with_no_mark(state, text, encoding):
    assert call("route", state, stdin=text.encode(encoding)) == (0, routed(text.split(), CLUSTER), [])


@pytest.mark.parametrize(
    ("key", "message"),
    [
        *[(key, "in quotes") for key in [b'"b"', b"'b'", b'="007"']],
        *[(key, "starts or ends with a space") for key in [b"b ", b" b", "b\xa0".encode(), "\u200bb".encode()]],
        (b"caf\xe9", "save the file as UTF-8"),
        (b"b\tc", "use --json"),
        (b"b\rc", "one kind of line end"),
        (b"b\xef\xbb\xbfc", "files were joined"),
        (b"\x1a", "Ctrl-Z"),
        (b"\0b", "NUL"),
        (b"\x1b[32mb\x1b[0m", "colour code"),
        (b"b,", "--column"),
        (b"1.23457E+11", "a spreadsheet has rounded"),
        (b"", "the empty key"),
    ],
)
def test_an_odd_key_keeps_its_node_and_gets_one_warning(state, key, message):
    # Each is in a later block than the first, and again in a third.
    keys = [b"a" * 100] * 700 + [key] + [b"a" * 100] * 700 + [key, b"z"]
    printed, warning = warned("route", state, stdin=b"\n".join(keys))
    assert printed == routed(keys, CLUSTER) and "standard input, line 701: " in warning and message in warning


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(listed(range(99)), mtime=0), "zcat"),
        (b"PK\x03\x04\t\xff", "save it as CSV"),
        (b'id,user\n1,"a" \n2,b', "--column"),
        (b'[\n  "a",\n  "b"\n]', "looks like JSON"),
    ],
    ids=["gzip", "zip", "CSV", "JSON"],
)
def test_another_format_keeps_its_nodes_and_gets_one_warning(state, data, message):
    printed, warning = warned("route", state, stdin=data)
    assert printed == routed(data.split(b"\n"), CLUSTER) and message in warning


def test_ordinary_keys_get_no_warning(state):
    keys = ["a,b", "two words", "it's", '{"id": 1}', '"a" b', "a+b", "voilà", "ｆｕｌｌ", "a–b"]  # noqa: RUF001
    assert call("route", state, stdin=listed(keys)) == (0, routed(keys, CLUSTER), [])


def test_a_tab_in_a_key_matters_only_where_tabs_part_the_output(state):
    assert "key 2: this key holds a tab" in warned("route", state, "a", "b\tc")[1]
    assert "line 2: this key holds a tab" in warned("route", state, "--column=k", stdin=b"k,v\nb\tc,1\n")[1]
    assert "line 1: this key holds a tab" in call("route", state, stdin=b"a\tb\nc\td\n").messages[-1]
    for arguments in [("route", state, "--json"), ("show", state, "--keys=-")]:
        assert call(*arguments, stdin=b"b\tc\n").messages == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", TABLES)
def test_a_column(state, form, encoding):
    assert call("route", state, "--column=user", stdin=TABLES[form].encode(encoding)) == (0, routed(KEYS, CLUSTER), [])


def test_a_column_serves_wherever_keys_are_read(state, tmp_path):
    for command in [("show", state), ("diff", state, saved(tmp_path / "new", Cluster(["n1", "n2"])))]:
        from_list = call(*command, "--keys=-", "--integers", stdin=listed([7, -1]))
        assert call(*command, "--keys=-", "--integers", "--column=id", stdin=b"id;by\n7;caf\xe9\n-1 ;x\n") == from_list
        assert from_list.code == 0 and call(*command, "--column=id").code == 2
    assert [call("route", state, *rest).code for rest in [("a", "--column=id"), ("--column=",)]] == [2, 2]


def test_of_columns_that_differ_in_case_the_exact_one_counts(state):
    assert call("route", state, "--column=ID", stdin=b"id,ID\na,b\n") == (0, routed("b", CLUSTER), [])


def test_rows_that_span_blocks_keep_their_lines(state):
    rows = "".join(f'{number},"{"x" * 60}\n{"y" * 60}"\n' for number in range(2000))
    code, printed, [message] = call("route", state, "--column=k", "--integers", stdin=f"k,v\n{rows}bad,z\n".encode())
    assert code == 1 and "line 4002: 'bad' is not an integer" in message
    assert printed and routed(range(2000), CLUSTER).startswith(printed)


def test_a_line_end_in_a_cell_is_part_of_its_key(state):
    data, node = b'k,v\n"a\nb",1\n', CLUSTER.lookup("a\nb")
    printed, warning = warned("route", state, "--column=k", stdin=data)
    assert printed == f"a\\nb\t{node}\n".encode() and "line 2: this key holds a line end" in warning
    assert json.loads(call("route", state, "--column=k", "--json", stdin=data).output)["key"] == "a\nb"


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (b"k,v\na,1\n,2\n,3\n", ["a"], "line 3: this row has no k"),
        (b"k,v\na ,1\n", ["a "], "line 2: this key starts or ends with a space"),
        (b"k,v\na,1\n(1 row)\n", ["a", "(1 row)"], "line 3: this row has fewer cells"),
        (b"k\na\nk\n", ["a", "k"], "line 3: this repeats the header"),
        (b"x,y\n1,2\nk,3\na,4\n", ["a"], "line 1: this is skipped as a title, since the header is on line 3"),
    ],
)
def test_a_doubtful_column(state, data, keys, message):
    printed, warning = warned("route", state, "--column=k", stdin=data)
    assert printed == routed(keys, CLUSTER) and message in warning


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"id,user\n1,a\n", "has a column k; it starts with: id,user"),
        (b"k,k\n1,2\n", "line 1: two columns are named k"),
        (b"k,v\na,1\nLee, Ann,2\n", "line 3: this row has 3 cells"),
        (b'k,v\na,1\n"b,2\nc,3\n', "line 3: bad quotes"),
        (b"k,v\na,1\ncaf\xe9,2\n", "line 3: this key is not UTF-8"),
        (gzip.compress(b"k\na\n", mtime=0), "zcat"),
    ],
)
def test_a_bad_column(state, data, message):
    assert message in refusal("route", state, "--column=k", stdin=data)


@pytest.mark.parametrize("command", ["show", "diff"])
@pytest.mark.parametrize(
    ("file", "keys", "words"),
    [
        ("keys.csv", ["user_id", "7"], "give --column 'user_id'"),
        ("keys.txt", ["[1, 2]"], "looks like JSON"),
        ("keys.txt", ['{"keys": ["a"]}'], "looks like JSON"),
        ("keys.txt", ['["a", "b"]'], "looks like JSON"),
        ("keys.txt", ["user_id", "7"], None),
        ("keys.txt", ['{"id": 1}', '{"id": 2}'], None),
    ],
)
def test_a_header_or_a_document_that_is_counted_as_a_key(state, tmp_path, command, file, keys, words):
    (tmp_path / file).write_bytes(listed(keys))
    states = [state] if command == "show" else [state, state]
    if words is None:
        assert call(command, *states, "--keys", tmp_path / file, "--strict").code == 0
    else:
        assert words in warned(command, *states, "--keys", tmp_path / file)[1]
