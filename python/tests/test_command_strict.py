"""`--strict` makes each warning an error, and then nothing has changed."""

import pytest
from commands import call, saved

from dxhash import Cluster


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "state.json", Cluster(["a", "b"]))
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "stdin"),
    [
        ("init new.json", b""),
        ("init new.json --from -", b"a b\n"),
        ("sync state.json -", b"name,owner\nc,me\n"),
        ("down state.json a b", b""),
        ("remove state.json a b", b""),
        ("route - key", b"a b\n"),
        ("route state.json", b'"quoted"\n'),
        ("route state.json --column id", b"id,x\n,1\n2,2\n"),
        ("show state.json --keys -", b"padded \n"),
        ("diff state.json -", b"a\n:80\n"),
        ("assign state.json --count 4 -n 3", b""),
    ],
)
def test_a_warning_becomes_an_error(folder, command, stdin):
    before = contents(folder)
    code, printed, [message] = call(*command.split(), "--strict", stdin=stdin)
    assert (code, printed, contents(folder)) == (1, b"", before)
    code, _, [warning, *_] = call(*command.split(), stdin=stdin)
    assert code == 0 and message == warning.replace("warning", "refused by --strict", 1)


def test_clean_input_passes(folder):
    assert call("sync", "--strict", "state.json", "-", stdin=b"a\nc\n").messages == []
    assert list(Cluster.from_json((folder / "state.json").read_bytes())) == ["a", "c"]
