"""The small examples, each run as its usage line says. The larger ones have their own files."""

import re
import sys

from support import ROOT, Conversation, compile_c, run

from dxhash import Cluster

EXAMPLES = ROOT / "examples"


def test_demo(tmp_path):
    keys = tmp_path / "keys.txt"
    keys.write_bytes(b"".join(b"line %d\r\n" % number for number in range(20_000)) + b"\n")
    for arguments in [[], [f"KEYS={keys}"]]:
        output = run("make", "-C", ROOT, "demo", *arguments)
        shares = re.findall(r"([\d.]+)% of the keys moved \(ideal ([\d.]+)%\)", output)
        assert len(shares) == 2
        assert all(abs(float(moved) - float(ideal)) < 3 for moved, ideal in shares)
    assert "20000 keys on 10 nodes" in output


def test_quickstarts_agree():
    in_python, in_node = (
        run(sys.executable, EXAMPLES / "python/quickstart.py"),
        run("node", EXAMPLES / "node/quickstart.mjs"),
    )
    assert in_python.replace(" ", "") == in_node.replace(" ", "")
    assert re.search(r"2[45]\.\d% of the keys move \(its share was 25.0%\)", in_python)


def test_reload(tmp_path):
    state = tmp_path / "state.json"

    def store(nodes):
        cluster = Cluster([f"n{node}" for node in range(nodes)], placement="slots")
        state.write_text(cluster.to_json())
        return f"serving {nodes} nodes, fingerprint {cluster.fingerprint():016x}"

    serving = store(1)
    with Conversation(compile_c(EXAMPLES / "c/reload.c", tmp_path), state) as program:
        assert program.hear() == serving
        for nodes in range(2, 40):
            serving = store(nodes)
            assert program.ask("") == serving
        state.write_text('{"nodes": [')
        assert program.ask("").startswith("refused: cannot load the JSON state")
        assert program.hear() == serving
    assert re.fullmatch(r"routed [1-9]\d* requests, 0 failed", program.hear())
