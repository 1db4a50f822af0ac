"""Running programs and servers for the tests that span languages."""

import functools
import getpass
import json
import os
import queue
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STAGE = ROOT / "target/stage"


def leave_out(reason):
    """Skips a test that lacks a tool. CI has them all, so there it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"LEFT OUT: {reason}")


def require_backend(backend):
    if backend == "wasm" and not (ROOT / "node/wasm/embedded.js").exists():
        leave_out("the tests of WebAssembly. For them, run: rustup target add wasm32-unknown-unknown")


def run(*command, cwd=None, **environment):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, encoding="utf-8", timeout=1500
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_c(source, folder):
    compiler = ["c++", "-std=c++17"] if source.suffix == ".cpp" else ["cc", "-std=c11"]
    program = folder / source.stem
    flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-pthread", f"-I{STAGE}/include"]
    run(*compiler, *flags, source, f"-L{STAGE}/lib", "-ldxhash", f"-Wl,-rpath,{STAGE}/lib", "-o", program)
    return program


@functools.cache
def core_options():
    """What rustc needs to link the core that is built already. Naming the Rust tests' packages keeps it as it is."""
    built = run("cargo", "build", "--locked", "-pdxhash-core", "-pdxhash-sys", "--message-format=json", cwd=ROOT)
    files = [Path(file) for line in built.splitlines() for file in json.loads(line).get("filenames", [])]
    # Each crate has a folder of its own, and its code and its metadata are two files.
    folders = [f"-Ldependency={folder}" for folder in sorted({file.parent for file in files})]
    return folders + [f"--extern=dxhash_core={file}" for file in files if file.name.startswith("libdxhash_core")]


def compile_rust(source, folder):
    program = folder / source.stem
    run("rustc", "--edition=2024", source, *core_options(), "-o", program, cwd=ROOT)
    return program


class Conversation:
    """A program that is told lines and answers with lines."""

    def __init__(self, *command):
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.lines = queue.Queue()
        threading.Thread(
            target=lambda: [self.lines.put(line.rstrip()) for line in self.process.stdout], daemon=True
        ).start()

    def hear(self):
        return self.lines.get(timeout=30)

    def ask(self, line):
        print(line, file=self.process.stdin)
        return self.hear()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.process.stdin.close()
            assert self.process.wait(timeout=30) == 0
        finally:
            self.process.kill()


class Server:
    """A memcached or redis-server of the test's own, on a free loopback port, or for memcached a Unix socket."""

    def __init__(self, program, folder, unix=False):
        if not shutil.which(program):
            leave_out(f"the tests against a real {program}. For them, install it: on Debian, apt-get install {program}")
        with socket.create_server(("127.0.0.1", 0)) as placeholder:
            self.port = placeholder.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        options = {
            "memcached": ["--listen=127.0.0.1", f"--port={self.port}", "--udp-port=0", "--threads=1", "--user=nobody"],
            "redis-server": ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", folder],
        }
        if unix:
            self.address = f"{folder}/{self.port}.sock"
            options["memcached"] = [f"--unix-socket={self.address}", "--threads=1", f"--user={getpass.getuser()}"]
        self.command = [program, *options[program.replace("valkey", "redis")]]
        self.start()

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL)
        for _ in range(1000):
            assert self.process.poll() is None, f"{self.command} ended"
            unix = self.address.startswith("/")
            with socket.socket(socket.AF_UNIX if unix else socket.AF_INET) as probe:
                if probe.connect_ex(self.address if unix else ("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.01)
        self.kill()
        pytest.fail(f"{self.command} does not listen")

    def kill(self):
        self.process.kill()
        self.process.wait()
