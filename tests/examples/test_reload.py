"""examples/c/reload.c: its connections and its health checks."""

import re
from pathlib import Path

from support import ROOT, Conversation, compile_c, run

from dxhash import Cluster


def test_a_worker_never_misses_a_change_of_address(tmp_path: Path) -> None:
    run(compile_c(ROOT / "tests/helpers/routers/reload_workers.c", tmp_path))


def cluster_of(names: str, down: str) -> Cluster:
    """Each letter is a node."""
    cluster = Cluster(list(names))
    for name in down:
        cluster.mark_down(name)
    return cluster


def serving(names: str, down: str) -> str:
    return f"serving {len(names)} nodes, fingerprint {cluster_of(names, down).fingerprint():016x}"


def test_neither_the_file_nor_a_health_check_undoes_the_others_marks(tmp_path: Path) -> None:
    state = tmp_path / "state.json"
    state.write_text(cluster_of("abc", down="").to_json())
    with Conversation(compile_c(ROOT / "examples/c/reload.c", tmp_path), state) as program:

        def reload(names: str, down: str) -> str:
            state.write_text(cluster_of(names, down).to_json())
            return program.ask("")

        assert program.hear() == serving("abc", down="")
        assert program.ask("down a") == serving("abc", down="a")
        assert program.ask("down a") == serving("abc", down="a")
        assert reload("abcd", down="") == serving("abcd", down="a")

        assert reload("abcd", down="b") == serving("abcd", down="ab")
        assert program.ask("up b") == serving("abcd", down="ab")
        assert reload("abcd", down="") == serving("abcd", down="a")
        assert program.ask("up a") == serving("abcd", down="")

        # A node that leaves and returns starts healthy.
        assert program.ask("down c") == serving("abcd", down="c")
        assert program.ask("down d") == serving("abcd", down="cd")
        assert reload("abd", down="") == serving("abd", down="d")
        assert reload("abcd", down="") == serving("abcd", down="d")

        assert re.fullmatch("refused: .*stranger.*", program.ask("down stranger"))
        assert program.hear() == serving("abcd", down="d")
    assert re.fullmatch(r"routed [1-9]\d* requests, 0 failed", program.hear())
