"""The commands that write a state."""

import os
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import (
    COMMAND,
    attempt,
    call,
    lines,
    output,
    output_of_process,
    posix_only,
    refusal,
    report,
    saved,
    warned,
)

from dxhash import Cluster


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", Cluster(["a", "b"]))


def stored(path):
    return Cluster.from_json(path.read_bytes())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--placement slots --seed 7 --hash-tags", {"placement": "slots", "seed": 7, "hash_tags": True}),
        ("--partitions 256", {"partitions": 256}),
    ],
)
def test_a_history_of_edits_writes_what_the_library_would(tmp_path, flags, options):
    state, cluster = tmp_path / "state.json", Cluster(["c", "b"], **options)
    for command, change, said in [
        (f"init c {flags} b", lambda: None, ["+ b", "+ c"]),
        ("add a --weight 2.5 --zone z", lambda: cluster.add("a", 2.5, "z"), ["+ a (weight 2.5, zone z)"]),
        ("add d --address h:1", lambda: cluster.add("d", address="h:1"), ["+ d (address h:1)"]),
        ("down b c", lambda: list(map(cluster.mark_down, "bc")), ["~ b: marked down", "~ c: marked down"]),
        ("down b", lambda: None, ["nothing changed"]),
        ("up b", lambda: cluster.mark_up("b"), ["~ b: marked up"]),
        ("weight a 0", lambda: cluster.set_weight("a", 0), ["~ a: weight 2.5 -> 0"]),
        ("remove c", lambda: cluster.remove("c"), ["- c (down)"]),
    ]:
        change()
        verb, *rest = command.split()
        assert lines(verb, state, *rest) == [*said, f"fingerprint {cluster.fingerprint():016x}"]
        assert state.read_bytes() == cluster.to_json().encode()
    assert os.listdir(tmp_path) == ["state.json"]


def test_sync_keeps_what_a_list_does_not_say(tmp_path):
    state = tmp_path / "state.json"
    records = b'["a", {"name": "b", "weight": 0, "zone": "z"}, {"name": "c", "weight": 3}]'
    output("init", state, "--placement=slots", "--from", "-", stdin=records)
    before = stored(state)
    changes = report("sync", state, "-", stdin=b"# discovered\r\nc\r\nb\r\nd\r\n")
    assert [[node["name"] for node in changes[kind]] for kind in ("added", "removed", "changed")] == [["d"], ["a"], []]
    assert [stored(state).node(name) for name in "bc"] == [before.node(name) for name in "bc"]
    assert {source for _, source, _ in before.moves(stored(state), range(1000))} == {"a"}
    changes = report("sync", state, "-", stdin=b'[{"name": "b", "weight": 2}, "c", "d"]')
    assert changes["changed"] == [{"name": "b", "weight": {"old": 0, "new": 2}}]


@pytest.mark.parametrize(
    ("command", "stdin", "message"),
    [
        ("init x", b"", "exists already"),
        ("add c a", b"", '"a"'),
        ("remove a x", b"", '"x"'),
        ("down a x", b"", '"x"'),
        ("weight a nan", b"", "weight"),
        ("weight a -1", b"", "weight"),
        ("sync -", b"\n", "lists no nodes"),
        ("sync -", b'{"nodes": ["a"]}', "expected names"),
        ("sync -", b'[{"name": "a", "wieght": 2}]', "wieght"),
        ("sync -", b'[{"name": "a", "weight": "2"}]', "weight"),
        ("sync -", b'[{"name": "a", "weight": 1e-400}]', "too small"),
        ("sync -", b'[{"name": "a", "weight": 2, "weight": 3}]', "repeated"),
    ],
)
def test_a_refused_edit_changes_nothing(state, command, stdin, message):
    before = state.read_bytes()
    verb, *rest = command.split()
    assert message in refusal(verb, state, *rest, stdin=stdin)
    assert (state.read_bytes(), os.listdir(state.parent)) == (before, [state.name])


def test_slips_of_the_hand(state, tmp_path):
    names, new = tmp_path / "names.txt", tmp_path / "new.json"
    names.write_text("a\nb\n")
    assert "use --from" in refusal("init", new, names)
    assert "use sync" in refusal("add", state, names)
    assert "is not a JSON state" in refusal("add", names, "c")
    assert "new.json: " in refusal("add", new, "c")
    assert "partitions" in refusal("init", new, "a", "--partitions", 2**20 + 1)
    assert "seed" in refusal("init", new, "a", "--seed", -1)
    assert "cannot write" in refusal("init", tmp_path / "absent/new.json", "a")
    assert [call("weight", state, "a", weight).code for weight in ["1e-400", "1,5"]] == [2, 2]
    assert (names.read_text(), new.exists(), stored(state)) == ("a\nb\n", False, Cluster(["a", "b"]))
    done = attempt("down", state, "a", "b")
    assert done.returncode == 0 and b"warning: no node" in done.stderr


def test_a_name_that_a_file_has_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").touch()
    (tmp_path / "pool").write_text("x\ny\n")
    code, _, messages = call("init", "s.json", "a")
    assert (code, messages) == (0, [])
    assert "pool is taken as a name" in warned("add", "s.json", "pool")[1]
    assert list(stored(tmp_path / "s.json")) == ["a", "pool"]


@pytest.mark.parametrize("arguments", ["X", "show s X", "show s -- -X", "show s --X", "init s --placement X"])
def test_a_usage_error_escapes_what_it_echoes(arguments):
    code, _, messages = call(*arguments.replace("X", "\x1b[2J").split())
    assert code == 2 and "\\x1b[2J" in messages[-1] and "\\x00" not in messages[-1]
    assert "".join(messages).isprintable()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has access lists as attributes")
@pytest.mark.parametrize("holder", ["state", "folder"])
def test_an_edit_neither_loses_nor_inherits_an_access_list(state, holder):
    # The owner and one more user may read and write; the group and others may not.
    entries = [(0x01, 6, -1), (0x02, 6, os.getuid()), (0x04, 0, -1), (0x10, 6, -1), (0x20, 0, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    path, kind = (state, "access") if holder == "state" else (state.parent, "default")
    try:
        os.setxattr(path, f"system.posix_acl_{kind}", access_list)
    except OSError:
        pytest.skip("this file system has no access lists")

    def access():
        return state.stat().st_mode, {name: os.getxattr(state, name) for name in os.listxattr(state)}

    before = access()
    assert call("add", state, "c").code == 0
    assert access() == before and "c" in stored(state)


def test_edits_at_once_are_all_kept_and_readers_see_whole_states(state):
    names = [f"n{number}" for number in range(16)]
    # A large state, so that the edits overlap.
    saved(state, Cluster([f"old-{number}" for number in range(3000)]))
    with ThreadPoolExecutor(8) as pool:
        edits = [pool.submit(output_of_process, "add", state, name) for name in names]
        for edit in edits:
            edit.result()
            assert output("route", state, "key")
    assert set(names) < set(stored(state)) and len(stored(state)) == 3016


def test_of_several_inits_one_wins(tmp_path):
    state = tmp_path / "state.json"
    with ThreadPoolExecutor(6) as pool:
        codes = dict(
            zip("abcdef", pool.map(lambda name: attempt("init", state, name).returncode, "abcdef"), strict=True)
        )
    assert [name for name, code in codes.items() if code != 1] == list(stored(state))


@posix_only
def test_an_edit_is_a_new_file_with_the_old_mode_and_owner_behind_the_same_link(state, tmp_path):
    link = tmp_path / "link.json"
    link.symlink_to(state.name)
    state.chmod(0o464)
    if os.geteuid() == 0:
        os.chown(state, 1234, 5678)
    before, text = state.stat(), state.read_bytes()
    with open(state, "rb") as reader:
        output("add", link, "c")
        assert reader.read() == text
    after = state.stat()
    assert link.is_symlink() and "c" in stored(state)
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)

    state.unlink()
    assert "exists already" in refusal("init", link, "a")
    subprocess.run([*COMMAND, "init", state, "a"], umask=0o027, check=True, capture_output=True)
    assert state.stat().st_mode & 0o777 == 0o640


@posix_only
def test_a_failed_write_leaves_the_old_state_and_no_litter(state):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    done = subprocess.run([*COMMAND[:1], "-B", *COMMAND[1:], "add", state, "c"], preexec_fn=limit, capture_output=True)
    assert done.returncode == 1 and done.stderr.startswith(b"dxhash: cannot write ")
    assert (stored(state), os.listdir(state.parent)) == (Cluster(["a", "b"]), [state.name])
