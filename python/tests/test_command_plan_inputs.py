"""The items, sizes and layouts that `dxhash plan` reads, as people save them."""

from pathlib import Path

import pytest
from commands import call, listed, refusal, saved

from dxhash import Cluster, Plan

CLUSTER = Cluster(["a", "b", "c"])


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "state", CLUSTER)


def made(command):
    """The plan of a run that has no warning."""
    code, printed, messages = call(*command.split(), "--strict")
    assert code == 0, messages
    return Plan.from_json(printed)


def doubted(command):
    """The plan of a run that --strict refuses, and its one warning."""
    assert "refused by --strict" in refusal(*command.split(), "--strict")
    code, printed, [warning, _] = call(*command.split())
    assert code == 0
    return Plan.from_json(printed), warning


@pytest.mark.parametrize("command", ["plan", "assign"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["item\nacme\n7\n", '\n"Item"\r\n"acme"\r\n\r\n"7"', "size;item\n1;acme\n2;7\n"])
def test_item_is_the_header_of_a_table(command, text, encoding):
    Path("items.csv").write_bytes(text.encode(encoding))
    assert set(made(f"{command} state --items items.csv")) == {"acme", "7"}


def test_integers_may_have_a_header():
    Path("items.tsv").write_text("item\n7\n")
    assert list(made("plan state --items items.tsv --integers")) == [7]


@pytest.mark.parametrize("command", ["plan", "assign"])
@pytest.mark.parametrize(
    ("file", "lines", "words"),
    [
        ("items.csv", ["tenant", "acme"], "give --column 'tenant'"),
        ("items.tsv", ["Customer ID", "7"], "give --column 'Customer ID'"),
        ("items.txt", ["item", "acme"], "give --column 'item'"),
        ("items.csv", ["# Exported: May", "Our tenants", "item", "acme"], "a title above the header"),
        ("items.txt", ["900\tacme", "20\tbolt"], "CSV or TSV"),
        ("items.txt", ["item,size (GB)", "acme,9"], "CSV or TSV"),
        ("items.txt", ["item,size", "acme,9"], "CSV or TSV"),
        ("items.csv", ["acme;900", "bolt;20"], "CSV or TSV"),
        ("items.csv", ["item,1", "order,2"], "CSV or TSV"),
        ("items.txt", ['{"acme": 900, "bolt": 20}'], "JSON"),
        ("items.txt", ['[{"item": "acme"}]'], "JSON"),
        ("items.txt", ["[1, 2, 3]"], "JSON"),
        ("items.txt", ['["acme", "bolt"]'], "JSON"),
        ("items.txt", ['{"item": "acme"}', '{"item": "bolt"}'], "JSON"),
    ],
)
def test_items_in_another_form_get_one_warning(command, file, lines, words):
    Path(file).write_bytes(listed(lines))
    plan, warning = doubted(f"{command} state --items {file}")
    assert set(plan) == set(lines) and f"{file}, line 1: " in warning and words in warning


@pytest.mark.parametrize(
    ("file", "lines"),
    [
        ("items.txt", ["customer", "item", "order"]),
        ("items.csv", ["users", "item", "tenant"]),
        ("items.csv", ["Lee, Ann", "Bo"]),
        ("items.txt", ["orders,0", "orders,1"]),
        ("items.txt", ["[0, 99]", "[100, 199]"]),
        ("items.txt", ["{acme}"]),
        ("items.txt", ["7"]),
        ("items.txt", ["a\tb", "c", "d"]),
    ],
)
def test_items_that_may_well_be_meant_get_no_warning(file, lines):
    Path(file).write_bytes(listed(lines))
    assert set(made(f"plan state --items {file}")) == set(lines)


@pytest.mark.parametrize("command", ["plan", "assign"])
@pytest.mark.parametrize("lines", [["item", "order"], ["tenant", "acme"], ["db1\tusers", "db1\torders"]])
def test_an_item_of_the_previous_plan_stays_one(command, lines):
    Path("items.csv").write_bytes(listed(lines))
    previous = Plan(CLUSTER, items=lines)
    saved(Path("previous"), previous)
    assert dict(made(f"{command} state --items items.csv --previous previous")) == dict(previous)


@pytest.mark.parametrize("items", ["sizes.csv", "items.txt"])
def test_a_row_of_sizes_with_no_item_is_left_out(items):
    Path("sizes.csv").write_text("item,size\nacme,9\nbolt,4\n,13\n,6.5\n")
    Path("items.txt").write_text("acme\nbolt\n")
    plan, warning = doubted(f"plan state --items {items} --sizes sizes.csv")
    assert plan.sizes == {"acme": 9, "bolt": 4} and "line 4: this row has no item" in warning


def test_the_empty_item_has_a_size_where_the_plan_has_it():
    saved(Path("previous"), Plan(CLUSTER, items=["", "acme"]))
    Path("sizes.csv").write_text("item,size\nacme,9\n,13\n")
    assert made("plan state --previous previous --sizes sizes.csv").sizes == {"": 13, "acme": 9}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("item,size,unit\nx,2,TB\ny,900,MB", "line 3: this size is in MB, and that of line 2 in TB"),
        ("Units;Item;Size\nGi;x;2\nMi;y;900", "line 3: this size is in Mi"),
        ("item,size,\nx,2,terabytes\ny,900, gb", "line 3: this size is in gb"),
        ("item,size,owner,size_unit\nx,2,me,GiB\ny,900,me,GB", "line 3: this size is in GB"),
        (
            "item,size_limit,bytes\nx,2,5\ny,900,6",
            "line 1: the column size_limit is taken for the sizes, and not bytes",
        ),
        ("item,rows,Size quota (GB)\nx,5,2\ny,6,900", "and not rows"),
        ("item,size_2019,disk_gb\nx,2,5\ny,900,6", "and not disk_gb"),
    ],
)
def test_numbers_that_are_probably_not_the_sizes_get_a_warning(table, words):
    Path("sizes.csv").write_text(table)
    plan, warning = doubted("plan state --items sizes.csv --sizes sizes.csv")
    assert plan.sizes == {"x": 2, "y": 900} and words in warning


@pytest.mark.parametrize(
    "table",
    [
        "item,size,unit\nx,2,GB\ny,900,gigabytes\nz,0,B",
        "item,size,unit\nx,2,sales\ny,900,billing",
        "item,size,tier\nx,2,M\ny,900,B",
        "item,size,region\nx,2,GB\ny,900,MB\nz,0,\nw,1,US",
        "item,size,quota,unit\nx,2,1,TB\ny,900,950,GB",
        "item,size_mb,unit\nx,2,MB\ny,900,GB",
        "item,size_limit,size\nx,5,2\ny,950,900",
        "item,size_limit,owner\nx,2,me\ny,900,me",
        "item,Size on disk (GiB),bytes\nx,2,5\ny,900,6",
        "item,size_compressed,id\nx,2,5\ny,900,6",
    ],
)
def test_sizes_that_may_well_be_meant_get_no_warning(table):
    Path("sizes.csv").write_text(table)
    sizes = made("plan state --items sizes.csv --sizes sizes.csv").sizes
    assert (sizes["x"], sizes["y"]) == (2, 900)


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (b"item,node\nacme,b\n7,c\nacme,a\n", ""),
        ('Layout\r\n\r\nNode;Item;\r\n b ;"acme"\r\n;\r\nc;7;\r\na;acme'.encode("utf-16"), ""),
        (b"tenant\tnode\nacme\tb\nacme\ta\n7\tc\n", "--column tenant"),
    ],
)
def test_a_table_is_adopted_with_a_row_for_each_copy(table, flags):
    Path("layout").write_bytes(table)
    plan = made(f"plan state --adopt layout {flags}")
    assert plan == Plan.adopt(CLUSTER, {"acme": ["b", "a"], "7": ["c"]}, items=["acme", "7"], replicas=2)


def test_an_adopted_table_takes_rules_and_sizes():
    Path("layout").write_text("item,node,size\nacme,b,9\nbolt,b,4\n")
    plan = made("plan state --adopt layout --sizes layout -n 2 --pin acme=b,c")
    assert (dict(plan), plan.sizes) == ({"acme": ["b"], "bolt": ["b"]}, {"acme": 9, "bolt": 4})
    assert (plan.replicas, plan.pins) == (2, {"acme": ["b", "c"]})


def test_a_table_of_numbers_is_adopted_only_if_it_is_said_how_keys_find_them():
    Path("layout").write_text("item,node\n1,a\n0,c\n")
    Path("items").write_text("0\n1\n")
    rows = {0: ["c"], 1: ["a"]}
    assert "give --shards 2 if they went by partition" in refusal("plan", "state", "--adopt=layout")
    assert made("plan state --adopt layout --shards 2") == Plan.adopt(CLUSTER, rows, shards=2)
    assert made("plan state --adopt layout --integers") == Plan.adopt(CLUSTER, rows, items=[0, 1])
    assert dict(made("plan state --adopt layout --items items")) == {"0": ["c"], "1": ["a"]}
    assert "item 2: it is missing" in refusal("plan", "state", "--adopt=layout", "--shards=3")


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("item,node,role\nx,a,replica\nx,b,primary", {"x": ["a", "b"]}, "line 1: only the items and nodes are read"),
        ("item,node\nx,a\nx,B", {"x": ["a", "B"]}, "line 3: state has no node 'B'"),
        ("item,node\nx,a\nX,b", {"x": ["a"], "X": ["b"]}, "line 3: 'x' and 'X' are two items"),
        ("item,node\nx,a\nx ,b", {"x": ["a"], "x ": ["b"]}, "line 3: this key starts or ends with a space"),
    ],
)
def test_a_doubtful_layout(table, rows, words):
    Path("layout").write_text(table)
    plan, warning = doubted("plan state --adopt layout")
    assert dict(plan) == rows and words in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *[
            (text, "--adopt takes a plan file, or a table with the columns item and node")
            for text in ["acme\nbolt\n", "item,host\nx,a\n", '[["x", "a"]]', '{"x": ["a"]}', "x: a\n", ""]
        ],
        ("item,node\n", "it lists no copies"),
        ("item,node\nx,a\n,b\n", "line 3: this row has no item"),
        ("item,node\nx,a\ny,\n", "line 3: this row has no node"),
        ("item,node\nx,a\nx,a\n", "line 3: item x is on a already"),
        ("item,node\nx,a,b\n", "line 2: this row has 3 cells"),
    ],
)
def test_a_bad_layout(text, words):
    assert words in refusal("plan", "state", "--adopt=-", stdin=text.encode())


def test_a_column_is_not_ignored_where_the_layout_is_a_plan():
    saved(Path("layout"), Plan(CLUSTER, shards=2))
    assert "--column needs a table" in refusal("plan", "state", "--adopt=layout", "--column=tenant")


@pytest.mark.parametrize("command", ["plan state --previous -", "assign state x --previous -", "split -"])
def test_a_table_in_place_of_a_plan_is_told_what_a_plan_is(command):
    assert "the JSON that `dxhash plan` prints" in refusal(*command.split(), stdin=b"item,node\nx,a\n")
