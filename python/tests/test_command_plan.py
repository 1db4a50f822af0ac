"""`dxhash plan` and `split`, and the other commands on a plan."""

import json

import pytest
from commands import call, listed, refusal, saved
from support import ROOT

from dxhash import Cluster, Plan
from dxhash._command import plan_reports

CLUSTER = Cluster({f"{zone}{number}": {"zone": zone} for zone in "xy" for number in (1, 2)}, seed=7, hash_tags=True)
GROWN = Cluster({name: {"zone": name[0]} for name in [*CLUSTER, "x3"]}, seed=7, hash_tags=True)
PLAN = Plan(CLUSTER, shards=12, replicas=2, spread_zones=True)
V1, V2 = (ROOT / f"tests/data/plans/v{version}.json" for version in (1, 2))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in {"state": CLUSTER, "grown": GROWN, "plan": PLAN, "target": PLAN.rebalance(GROWN)}.items():
        saved(tmp_path / name, value)


def printed(command, *more, stdin=b""):
    code, output, messages = call(*command.split(), *more, stdin=stdin)
    assert code == 0 and not any("warning" in message for message in messages), messages
    return output.decode()


def made(command, *more, stdin=b""):
    return Plan.from_json(printed(command, *more, stdin=stdin))


def test_it_prints_the_librarys_plans():
    assert printed("plan state --shards 12 -n 2 --spread-zones") == PLAN.to_json()
    assert made("plan grown --previous plan") == PLAN.rebalance(GROWN)
    assert made("plan grown --previous - -n 3", stdin=PLAN.to_json().encode("utf-16")) == PLAN.rebalance(
        GROWN, replicas=3
    )
    assert made("plan state --items - --integers", stdin=listed([7, -1])) == Plan(CLUSTER, items=[7, -1])
    assert (made("split plan"), made("split plan --factor 3")) == (PLAN.split(2), PLAN.split(3))
    summary = call("plan", "grown", "--previous=plan").messages
    assert summary[0].startswith("dxhash: 12 items; new copies: 4 of 24; copies to drop: 4; new leaders: ")


def test_a_layout_of_assign_is_adopted_only_if_it_is_said_how_keys_find_it(tmp_path):
    (tmp_path / "old").write_text(printed("assign state --count 12 -n 2 --spread-zones"))
    assert made("plan state --adopt old --shards 12 --spread-zones") == made("plan state --adopt plan") == PLAN
    by_items = made("plan state --adopt old --items - --integers", stdin=listed(range(12)))
    assert (by_items.shards, by_items.replicas, dict(by_items)) == (None, 2, dict(PLAN))
    assert "give --shards 12 if they went by partition" in refusal("plan", "state", "--adopt=old")
    assert "use --adopt" in refusal("plan", "state", "--previous=old")
    assert "version 1, which routes no key" in refusal("route", "old", "k")
    assert "another seed" in refusal("plan", "-", "--adopt=plan", stdin=listed(CLUSTER))
    assert dict(made("plan - --adopt", V1, stdin=b"a\nb\n")) == dict(Plan.from_json(V1.read_bytes()))


def test_adopting_a_plan_that_is_changing_warns_of_the_roles_that_it_drops(tmp_path):
    changing = PLAN.step(PLAN.rebalance(GROWN), GROWN).plan
    code, adopted, [warning, _] = call("plan", "grown", "--adopt", saved(tmp_path / "changing", changing))
    assert (code, dict(Plan.from_json(adopted))) == (0, dict(changing)) and "only its serving nodes" in warning
    assert "middle of a change" in refusal("plan", "grown", "--adopt=changing", "--strict")
    assert call("plan", "grown", "--adopt=plan", "--strict").code == 0


@pytest.mark.parametrize(
    "table",
    [
        b"item,size\nacme,40\n7,2.5\nbo,0\n",
        "Size;Owner;Item\r\n40;x;acme\r\n2,5;y;7\r\n0;z;bo\r\n\r\n".encode("utf-16"),
        b"\xef\xbb\xbfitem\tsize\nacme\t4e1\n7\t 2.5\nbo\t0",
    ],
)
def test_sizes_and_pins(tmp_path, table):
    (tmp_path / "sizes").write_bytes(table)
    sizes = {"acme": 40, "7": 2.5, "bo": 0}
    plan = made("plan state --items sizes --sizes sizes -n 2 --pin 7=y2,y1")
    assert plan == Plan(CLUSTER, items=sizes, sizes=sizes, replicas=2, pins={"7": ["y2", "y1"]})
    saved(tmp_path / "sized", plan)
    assert made("plan grown --previous sized").pins == plan.pins
    assert made("plan grown --previous sized --pin bo=x1,x2").pins == plan.pins | {"bo": ["x1", "x2"]}
    assert made("plan grown --previous sized --pin 7=").pins == {}
    assert "dxhash: no longer pinned: 7" in call("plan", "grown", "--previous=sized", "--pin=7=").messages
    assert printed("show sized").endswith("pinned\n  7: y2, y1\n")
    saved(tmp_path / "shrunk", Cluster(["x1", "x2", "y1"]))
    assert made("plan shrunk --previous sized --pin bo=x1,x2").pins == {"bo": ["x1", "x2"]}


def test_a_spreadsheet_keeps_its_own_headers(tmp_path):
    (tmp_path / "sheet").write_text("Tenant,Sizeable,Size (GB)\nacme,yes,40\nbo,no,2\n")
    plan = made("plan state --items sheet --sizes sheet --column tenant")
    assert plan.sizes == {"acme": 40, "bo": 2}
    saved(tmp_path / "sized", plan)
    assert made("plan state --previous sized --sizes sheet --column tenant") == plan
    new = b"item,size\nacme,1\nbo,1\nnewco,1\n"
    assert "to add items, give --items" in refusal("plan", "state", "--previous=sized", "--sizes=-", stdin=new)
    assert 'no item "amce"' in refusal("plan", "state", "--previous=sized", "--pin=amce=")


def test_the_items_of_a_table_are_integers_where_the_plans_are():
    table = b"item,size\n" + b"".join(b"%d,%d\n" % (shard, shard) for shard in range(12))
    sized = PLAN.rebalance(CLUSTER, sizes={shard: shard for shard in range(12)}, pins={3: ["x1", "x2"]})
    assert made("plan state --previous plan --sizes - --pin 3=x1,x2", stdin=table) == sized


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (b"item,bytes\n0,1\n", "line 1: a table of sizes needs the columns item and size"),
        (b"item,size\n0,1\n", "item 1: it has no size"),
        (b"item,size\n0,1\n1,\n", "line 3: item 1: a size is a number"),
        (b"item,size\n0,1\n1,3 GB\n", "line 3: item 1: a size is a number"),
        (b'item,size\n0,1\n1,"1,500"\n', "the size 1,500 is ambiguous"),
        (b"item,size\n0,1\n1,-1\n", "item 1: its size is -1.0"),
        (b"item,size\n0,1\n0,2\n", "line 3: item 0 has a size already"),
        (b"item,size\n0,1\n1,1\nTotal,2\n", 'no item "Total"'),
    ],
)
def test_bad_sizes(table, words):
    assert words in refusal("plan", "state", "--shards=2", "--sizes=-", stdin=table)


def test_a_footer_that_becomes_an_item_gets_a_warning(tmp_path):
    (tmp_path / "table").write_text("item,size\nacme,1\nbo,2\nTotal,3\n")
    assert "line 4: Total looks like a table's footer" in refusal(
        "plan", "state", "--items=table", "--sizes=table", "--strict"
    )


def test_route_goes_by_the_plan():
    keys = [f"user:{number}" for number in range(200)]
    expected = [[key, str(PLAN.item_of(key)), *PLAN.nodes(key)] for key in keys]
    assert [line.split("\t") for line in printed("route plan", stdin=listed(keys)).splitlines()] == expected
    assert json.loads(printed("route --json", V2, "x{tag}")) == {
        "key": "x{tag}",
        "item": "x{tag}\n🔑",
        "nodes": [*"cab"],
        "writers": Plan.from_json(V2.read_bytes()).writers("x{tag}"),
    }
    assert 'no item "43"; for integer items, give --integers' in refusal("route", V2, "43")


def test_route_gives_the_writers_of_a_plan_that_is_changing(tmp_path):
    entry = json.loads(printed("route --json --integers", V2, 42))
    assert (entry["nodes"], entry["writers"]) == ([*"ab"], [*"abcd"])
    changing = PLAN.step(PLAN.rebalance(GROWN), GROWN).plan
    lines = printed("route --json", saved(tmp_path / "changing", changing), stdin=listed(range(99))).splitlines()
    writers = [json.loads(line)["writers"] for line in lines]
    assert writers == [changing.writers(str(key)) for key in range(99)] and set(map(len, writers)) == {2, 3}


def test_show():
    lines = printed("show plan").splitlines()
    assert lines[:2] == [
        "a plan of 12 shards, 2 replicas spread over zones, seed 7, hash tags",
        f"fingerprint {PLAN.fingerprint():016x}",
    ]
    assert [line.split() for line in lines[4:]] == [[name, "6", "3", "6", "25.00%"] for name in CLUSTER]
    assert "  42: serving a, b; joining c; leaving d; stale e, f" in printed("show", V2).splitlines()
    report = json.loads(printed("show --json", V2))
    assert report["nodes"][1] == {"name": "b", "copies": 5, "leads": 2, "load": pytest.approx(9.6)}
    assert len(report["changing"]) == 4 and "version 1" in printed("show", V1)


def test_diff():
    lines, report = printed("diff plan target").splitlines(), json.loads(printed("diff plan target --json"))
    assert lines[0].startswith("copies to make: 4 of 24; to drop: 4;")
    assert [line.split() for line in lines[2:5]] == [["x1", "0", "2"], ["x2", "0", "2"], ["x3", "4", "0"]]
    moves = [(int(entry["integer"]), entry["added"], entry["dropped"], entry["leader"]) for entry in report["items"]]
    assert moves == PLAN.moves(PLAN.rebalance(GROWN))
    assert lines[6:10] == [f"  {item}: {dropped[0]} -> x3" for item, added, dropped, _ in moves if added]
    assert printed("diff", V1, V1).startswith("copies to make: 0 of 12")
    assert "12 and 24 shards" in refusal("diff", "plan", "-", stdin=PLAN.split().to_json().encode())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("diff state plan", "plan is a plan, and state is not"),
        ("route plan k -n 1", "-n is for a state"),
        ("show plan --keys state", "--keys is for a state"),
        ("add plan x9", "it is a plan, and not a state"),
        ("split state", "it is a state, and not a plan"),
        ("plan state --shards 2 --pin 0=x1", "pins need sizes"),
        (f"plan state --shards {10**30} --pin 0=x1", "the number of shards"),
    ],
)
def test_what_is_refused(command, words):
    assert words in refusal(*command.split())


@pytest.mark.parametrize(
    "flags",
    ["", "--shards 2 --items f", "--previous plan --shards 2", "--previous plan --adopt plan", "--shards 2 --pin 0"],
)
def test_wrong_usage(flags):
    assert call("plan", "state", *flags.split())[:2] == (2, b"")


@pytest.mark.parametrize("command", ["plan", "assign --count 12 -n 1"])
def test_the_summary_counts_the_items_that_lose_their_only_copy(tmp_path, command):
    name, *flags = command.split()
    saved(tmp_path / "single", Plan(CLUSTER, shards=12))
    removed, drained = CLUSTER.copy(), CLUSTER.copy()
    removed.remove("x1")
    drained.set_weight("x1", 0)
    code, _, [summary] = call(name, saved(tmp_path / "new", removed), "--previous=single", "--strict", *flags)
    assert code == 0 and "on a removed node: 3 " in summary and "dxhash weight STATE NAME 0" in summary
    assert "removed" not in call(name, "new", "--previous=plan", *flags).messages[-1]
    assert "removed" not in call(name, saved(tmp_path / "new", drained), "--previous=single", *flags).messages[-1]


@pytest.mark.parametrize(("role", "is_lost"), [("leaving", False), ("joining", True), ("stale", True)])
def test_only_a_leaving_node_stands_in_for_a_removed_one(role, is_lost):
    changing = json.loads(Plan(CLUSTER, items=["acme"]).to_json())
    changing["items"] = [{"text": "acme", "nodes": ["gone"], role: ["x1"]}]
    summary = call("plan", "state", "--previous=-", stdin=json.dumps(changing).encode()).messages[-1]
    assert "new copies: 1" in summary and ("on a removed node: 1 " in summary) == is_lost


@pytest.mark.parametrize("command", ["diff old new", "show old", "show changing"])
def test_only_a_terminal_gets_a_list_of_items_cut_short(tmp_path, monkeypatch, command):
    items = [f"{'t' * 90}{number}" for number in range(10, 40)]
    sizes = dict.fromkeys(items, 1)
    old = Plan(CLUSTER, items=items, sizes=sizes, pins={item: ["x1"] for item in items})
    new = old.rebalance(CLUSTER, pins={item: ["x2"] for item in items})
    changing = json.loads(Plan(CLUSTER, items=items).to_json())
    changing["items"] = [{"text": item, "nodes": ["x1"], "joining": ["x2"]} for item in items]
    saved(tmp_path / "old", old)
    saved(tmp_path / "new", new)
    (tmp_path / "changing").write_text(json.dumps(changing))

    def items_shown():
        return [line.split(":")[0].strip() for line in printed(command).splitlines() if line.startswith("  ttt")]

    assert items_shown() == items
    monkeypatch.setattr(plan_reports, "is_terminal", lambda stream: True)
    assert items_shown() == ["t" * 80] * 20 and "and 10 more" in printed(command)


def test_drop_says_that_an_item_is_meant_to_go(tmp_path):
    sizes = {"acme": 9, "bolt": 4, "cove": 1}
    sized = Plan(CLUSTER, items=sizes, sizes=sizes, pins={"acme": ["x1"]})
    saved(tmp_path / "sized", sized)
    (tmp_path / "new").write_text("item,size\nbolt,4\n")
    (tmp_path / "old").write_text("item,size\nacme,9\nbolt,4\ncove,1\n")
    daily = "plan state --previous sized --strict --drop acme"
    for flags in ["--items new --sizes new", "--sizes new", "--sizes old", ""]:
        assert made(f"{daily} --drop cove {flags}") == sized.rebalance(CLUSTER, items=["bolt"])
    assert len(made(f"{daily} --drop cove --drop bolt")) == 0
    for flags, words in {
        "--items new --sizes new": "lacks 1 item of sized: cove; if that is meant, give --drop",
        "--items old --sizes old": 'old still lists the item "acme"',
        "--drop blot": 'the previous plan has no item "blot"',
        "--pin acme=x2": 'the plan has no item "acme"',
    }.items():
        assert words in refusal(*daily.split(), *flags.split())


def test_drop_finds_an_integer_item(tmp_path):
    saved(tmp_path / "numbers", Plan(CLUSTER, items=[7, 8]))
    assert list(made("plan state --previous numbers --drop 7")) == [8]
    assert "a plan of shards keeps all" in refusal("plan", "state", "--previous=plan", "--drop=7")
    assert call("plan", "state", "--adopt=numbers", "--drop=7")[:2] == (2, b"")


def test_tolerance(tmp_path):
    sizes = {"acme": 100, "bolt": 100, "cove": 2, "dune": 2}
    rows = {"acme": ["a"], "bolt": ["b"], "cove": ["a"], "dune": ["a"]}
    saved(tmp_path / "sized", Plan.adopt(Cluster(["a", "b"]), rows, items=sizes, sizes=sizes))
    (tmp_path / "pair").write_text("a\nb\n")
    assert dict(made("plan pair --previous sized")) == rows
    tight = made("plan pair --previous sized --tolerance 0")
    assert tight.tolerance == 0 and sorted(tight["cove"] + tight["dune"]) == ["a", "b"]
    assert made("plan pair --previous", saved(tmp_path / "tight", tight)).tolerance == 0
    assert made("plan pair --adopt sized --tolerance 0.5").tolerance == 0.5
    assert made("plan pair --shards 1 --sizes - --tolerance 0.5", stdin=b"item,size\n0,1\n").tolerance == 0.5
    assert "--tolerance needs sizes" in refusal("plan", "state", "--previous=plan", "--tolerance=0.5")
    for bad in ["-1", "nan", "inf", "5%"]:
        assert call("plan", "pair", "--previous=sized", f"--tolerance={bad}")[:2] == (2, b"")
