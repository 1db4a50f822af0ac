"""`dxhash route`, and how all commands read lists and report errors."""

import codecs
import json
import os
import shutil
import subprocess
import sys
import sysconfig

import commands
import pytest
from commands import (
    COMMAND,
    attempt,
    call,
    lines,
    listed,
    output,
    output_of_process,
    posix_only,
    refusal,
    report,
    saved,
    warned,
)

import dxhash
from dxhash import Cluster

NAMES = ["cache-1:11211", "[::1]:80", "größer", "a#b", "two words"]
CLUSTER = Cluster({name: {"zone": f"z{number % 2}"} for number, name in enumerate(NAMES)}, seed=7)
KEYS = ["user:1", " padded ", "", "# no comment", "größe", "鍵", "a\rb", "\x0b\x0c\x85\u2028", "42"]
FORMS = {
    "clean": lambda text: text.encode(),
    "no last line end": lambda text: text[:-1].encode(),
    "last empty lines": lambda text: f"{text}\n\r\n".encode(),
    "CRLF with a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16LE without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-16BE without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
}


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", CLUSTER)


def routed(keys, cluster=CLUSTER):
    return commands.routed(keys, cluster)


def test_the_script_is_installed():
    script = shutil.which("dxhash", path=sysconfig.get_path("scripts"))
    assert subprocess.check_output([script, "--version"], text=True) == f"dxhash {dxhash.__version__}\n"


def test_keys_as_arguments(state):
    printed = output_of_process("route", state, "a", "", "größe", "--", "-n", "--")
    assert printed == routed(["a", "", "größe", "-n", "--"])
    assert lines("route", state, "a\nb") == ["a\\nb\t" + CLUSTER.lookup("a\nb")]


@pytest.mark.parametrize("count", [2, 3, 10**30])
def test_replicas(state, count):
    keys = [f"k{number}" for number in range(30)]
    for spread in [[], ["--spread-zones"]]:
        expected = ["\t".join([key, *CLUSTER.replicas(key, min(count, 5), bool(spread))]) for key in keys]
        assert lines("route", state, keys[0], "-n", count, *keys[1:], *spread) == expected


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(form, state, tmp_path):
    names = tmp_path / "names"
    names.write_bytes(FORMS[form]("# the pool\n\n" + "".join(f" \t{name}\xa0 # up\n" for name in NAMES)))
    code, printed, warnings = call("route", names, stdin=FORMS[form](listed(KEYS).decode()))
    assert (code, printed) == (0, routed(KEYS, Cluster(NAMES)))
    # The name with a space; then the padded key, the empty one and the one with a CR.
    of_names, *of_keys = [warning.split(": ")[2] for warning in warnings]
    assert of_names.endswith("names, line 7")
    assert sorted(place[-6:] for place in of_keys) == ["line 2", "line 3", "line 7"]
    state.write_bytes(FORMS[form](CLUSTER.to_json()))
    assert report("show", state)["fingerprint"] == f"{CLUSTER.fingerprint():016x}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines_and_characters_that_span_chunks(state, encoding):
    # An odd length, so that chunks end at every place of a line.
    keys = [f"{number:06}🔑{'x' * (encoding == 'utf-8')}" for number in range(70_000)]
    keys += [*[""] * 100_000, "x" * 200_000, "last"]
    text = "".join(f"{key}\r\n" for key in keys) + "\r\n" * 100_000
    printed, warning = warned("route", state, stdin=text.encode(encoding))
    assert printed == routed(keys) and "line 70001: this empty line" in warning


def test_keys_that_are_not_utf_8_pass_byte_for_byte(state):
    keys = [b"a\0b\0", b"caf\xe9", b"x\xef\xbb\xbf", b"\x1b[2J"]
    data = b"\n".join(keys)
    done = attempt("route", state, stdin=data)
    assert (done.returncode, done.stdout) == (0, routed(keys)) and b"line 2: this is not UTF-8" in done.stderr
    records = list(map(json.loads, attempt("route", state, "--json", "-n2", stdin=data).stdout.splitlines()))
    assert [record["key"].encode(errors="surrogateescape") for record in records] == keys
    assert [record["nodes"] for record in records] == [CLUSTER.replicas(key, 2) for key in keys]


@pytest.mark.parametrize("odd", ["plain ~", 'a"b', "a\\b", "a\tb", "a\x7fb", "café"])
def test_json_escapes_a_lone_odd_key(state, odd):
    keys = ["first", odd, "last"]
    expected = [json.dumps({"key": key, "nodes": [CLUSTER.lookup(key)]}) for key in keys]
    assert lines("route", state, "--json", stdin="\n".join(keys).encode()) == expected


def test_integers(state):
    keys = [0, 42, -1, -(2**63), 2**64 - 1, *range(100)]
    assert output("route", state, "--integers", stdin=listed(keys)) == routed(keys)
    assert output("route", state, "--integers", stdin=b" 1\t\n2 \n   \n") == routed([1, 2])
    assert output("route", state, "--integers", *keys) == routed(keys)
    assert report("route", state, "--integers", 42) == {"key": "42", "nodes": [CLUSTER.lookup(42)]}


@pytest.mark.parametrize("bad", ["1.0", "1e3", "1_000", "", "0x10", "٣", 2**64, -(2**63) - 1])
def test_a_bad_integer_is_named_by_its_line(state, bad):
    message = refusal("route", state, "--integers", stdin=listed([*range(20_000), bad, 1]))
    assert "standard input, line 20001: " in message and str(bad) in message


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\n" + b"x" * (17 << 20), "line 2: it is longer than 16 MiB"),
        ("a\nb\n".encode("utf-16")[:-1], "UTF-16-LE, but is damaged"),
    ],
    ids=["long", "cut"],
)
def test_bad_lists_of_keys(state, data, message):
    assert message in refusal("route", state, stdin=data)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("list", b"a\n\nb\n a\n", "list, line 4: a is on line 1 too"),
        ("list", b"a\ncaf\xe9\n", "list, line 2: this is not UTF-8"),
        ("list", b"# none\n", "list: it lists no nodes"),
        ("list", b'"a"\n"b"\n', "list, line 1: a list holds bare names"),
        ("list", b"x" * 2000, "list: "),
        ("list", b'# a comment\n{"nodes": ["a"]}', "list, line 2: "),
        ("list", b'["a", "b"', "list: bad JSON"),
        ("list", b"DXHS\1\0\0\0", "binary data"),
        ("state", b'{"nodes": [\n"a",', "line 2"),
        ("state", b'{"nodes": []}', "state: no node is active"),
        ("state.json", b"a\nb\n", "cannot load the JSON state"),
        ("state.json", b"", "cannot load the JSON state"),
    ],
    ids=range(12),
)
def test_bad_states(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    assert message in refusal("route", tmp_path / name, "key")


def test_files_that_cannot_be_read(tmp_path):
    assert refusal("route", tmp_path / "absent", "key").endswith("absent: No such file or directory")
    assert str(tmp_path) in refusal("route", tmp_path, "key")


@pytest.mark.parametrize(
    "arguments",
    ["", "lookup", "route", "route s -n 0", "route s --rep 2", "route -", "diff - -", "show s --integers", "add - a"],
)
def test_wrong_usage_exits_with_2(arguments):
    code, printed, messages = call(*arguments.split())
    assert (code, printed) == (2, b"") and messages[0].startswith("usage: dxhash")


def test_control_characters_in_names_are_escaped(tmp_path):
    name, escaped = "a\tb\n\x1b[2J\x9b\u202e", "a\\tb\\n\\x1b[2J\\x9b\\u202e"
    state = saved(tmp_path / "s", Cluster({name: {"zone": name, "address": name}}))
    other = saved(tmp_path / "t", Cluster(["b"]))
    assert lines("route", state, "k") == [f"k\t{escaped}"]
    assert report("route", state, "k")["nodes"] == [name]
    for arguments in [("show", state, "--keys", "-"), ("diff", state, other), ("add", other, name)]:
        text = output(*arguments, stdin=b"k").decode()
        assert escaped in text and text.replace("\n", "").isprintable()
    assert refusal("add", state, name).isprintable()


def started(state, **streams):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([*COMMAND, "route", state], bufsize=0, **pipes | streams)


def test_it_answers_each_line_as_it_comes_and_ends_quietly_on_a_closed_pipe(state):
    with started(state) as process:
        for key in "ab":
            process.stdin.write(listed([key]))
            assert process.stdout.readline() == routed([key])
        process.stdout.close()
        process.stdin.write(b"c\n")
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_full_disk_is_an_error(state):
    with open("/dev/full", "wb") as full, started(state, stdout=full) as process:
        assert process.communicate(b"a\n")[1] == b"dxhash: standard output: No space left on device\n"
        assert process.returncode == 1


@posix_only
def test_a_terminal_gets_escaped_keys_and_a_warning_of_a_code_page(state):
    screen, terminal = os.openpty()
    with started(state, stdout=terminal, stderr=terminal) as process:
        process.communicate(b"\x1b[2J\ncaf\xe9\n")
    seen = b""
    while seen.count(b"\n") < 3:
        seen += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    warning, *routes = seen.decode().splitlines()
    assert "line 2: this is not UTF-8" in warning
    assert [line.split("\t")[0] for line in routes] == ["\\x1b[2J", "caf\\udce9"]


@posix_only
def test_progress_shows_on_a_terminal_and_an_interrupt_erases_it(state):
    import select
    import signal

    screen, terminal = os.openpty()
    heed_interrupts = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started(state, stdout=subprocess.DEVNULL, stderr=terminal, **heed_interrupts) as process:
        os.close(terminal)
        for _ in range(6000):
            process.stdin.write(b"key\n")
            if select.select([screen], [], [], 0.01)[0]:
                break
        seen = os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while not seen.endswith(b" \r"):
            seen += os.read(screen, 4096)
        assert process.wait(60) == 130
    os.close(screen)
    assert seen.startswith(b"\r") and b" key" in seen and b"\n" not in seen


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    ["route STATE", "route STATE --column key-000000000000", "show STATE --keys -", "diff STATE STATE --keys -"],
)
def test_memory_does_not_grow_with_the_keys(state, arguments):
    program = "import sys, tracemalloc as t; from dxhash._command import main; t.start(); main();"
    program += "print(t.get_traced_memory()[1], file=sys.stderr)"
    command = [sys.executable, "-c", program, *(state if word == "STATE" else word for word in arguments.split())]

    def peak(count):
        keys = listed(f"key-{number:012}" for number in range(count))
        return int(subprocess.run(command, input=keys, capture_output=True, check=True).stderr)

    assert peak(300_000) < peak(75_000) + 2**20
