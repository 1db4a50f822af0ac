"""The programs of bindings/README.md give the answers and the messages that Python gets."""

import importlib.util
import shutil
from pathlib import Path

import pytest
from pages import blocks, run_block
from support import ROOT, STAGE, leave_out

from dxhash import Cluster, DxHash, DxHashError

pytestmark = pytest.mark.slow

BLOCKS = blocks(ROOT / "bindings/README.md")
CODE = dict(BLOCKS)
INSTALLED = {"PKG_CONFIG_PATH": f"{STAGE}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{STAGE}/lib"}

# Runs before the page's `main`, and uses its `check`. Each goroutine fails in its own words, and yields before they
# are read, which is when it would change threads.
GOROUTINES = """
package main

// #include <dxhash.h>
import "C"

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
)

func failOften(id int, done *sync.WaitGroup) {
	defer done.Done()
	var empty *C.DxHash
	C.dxhash_new(0, nil, &empty)
	defer C.dxhash_free(empty)
	for round := 0; round < 100; round++ {
		err := check(func() C.DxHashStatus {
			defer runtime.Gosched()
			return C.dxhash_remove(empty, C.uint32_t(id))
		})
		if !strings.Contains(err.Error(), fmt.Sprint(id)) {
			panic(fmt.Sprint("goroutine ", id, " read: ", err))
		}
	}
}

func init() {
	var done sync.WaitGroup
	for id := 1000; id < 1064; id++ {
		done.Add(1)
		go failOften(id, &done)
	}
	done.Wait()
}
"""


def require(program: str, package: str) -> None:
    if not shutil.which(program):
        leave_out(f"the test of calls from {program}. For it, install that: on Debian, apt-get install {package}")


def check_with_declarations(language: str, folder: Path) -> None:
    run_block("sh", CODE["sh"], folder, INSTALLED)
    printed = run_block(language, CODE[language] + "print(lib.DXHASH_NONE)", folder, INSTALLED)
    shards = DxHash(1000, seed=7)
    with pytest.raises(DxHashError) as refusal:
        shards.remove(5000)
    assert printed.splitlines() == [str(shards.lookup("user:1234")), refusal.value.args[0], str(2**32 - 1)]


def test_every_block_has_a_test() -> None:
    assert [language for language, _ in BLOCKS] == ["sh", "python", "lua", "go"]


def test_cffi(tmp_path: Path) -> None:
    if not importlib.util.find_spec("cffi"):
        leave_out("the test of calls from cffi. For it, run: pip install cffi")
    check_with_declarations("python", tmp_path)


def test_luajit(tmp_path: Path) -> None:
    require("luajit", "luajit")
    check_with_declarations("lua", tmp_path)


def test_cgo(tmp_path: Path) -> None:
    require("go", "golang-go")
    (tmp_path / "goroutines.go").write_text(GOROUTINES)
    printed = run_block("go", CODE["go"], tmp_path, INSTALLED)
    cluster = Cluster(["cache-1", "cache-2", "cache-3"], seed=7)
    with pytest.raises(DxHashError) as refusal:
        cluster.add("cache-1")
    assert printed.splitlines() == [cluster.lookup("user:1234"), refusal.value.args[0]]
