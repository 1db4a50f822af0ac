"""What one language stores, the others load, with the same answers."""

import sys

from support import ROOT, compile_c, run


def test_each_language_reads_what_each_writes(tmp_path):
    peers = ROOT / "tests/helpers/peers"
    languages = [
        [compile_c(peers / "peer.c", tmp_path)],
        [sys.executable, peers / "peer.py"],
        ["node", peers / "peer.mjs"],
    ]
    written, answers = [], set()
    for number, writer in enumerate(languages):
        folder = tmp_path / str(number)
        folder.mkdir()
        run(*writer, "write", cwd=folder)
        written.append({path.name: path.read_bytes() for path in folder.iterdir()})
        answers |= {run(*reader, "read", cwd=folder, PYTHONUTF8="1") for reader in languages}
    assert written[0] == written[1] == written[2]
    (lines,) = [answer.splitlines() for answer in answers]
    assert len(lines) == 3 * 1001
    assert set(lines[-1000:]) == {"a", "b", "c", "d", "e", "größer"}
