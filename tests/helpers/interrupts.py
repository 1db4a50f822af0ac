"""Runs an example in a process of its own, and kills it before a chosen step. The example needs no hook for it."""

import io
import multiprocessing
import os
import runpy
import signal
import socket
import sqlite3
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from itertools import count
from subprocess import CompletedProcess

KILLED = -signal.SIGKILL


class Example:
    """A step is a write to Redis or SQLite, or an audit event among `events`. It is killed with the signal `by`.

    Runs are forked with `imports` loaded, to save time.
    """

    def __init__(self, script, imports, events=("os.rename", "os.mkdir"), by=signal.SIGKILL):
        self.script, self.imports = script, imports
        self.events = events
        self.by = by

    def start(self, *arguments, kill_before_step=None):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["pytest", "dxhash", *self.imports])
        reader, writer = context.Pipe(duplex=False)
        command = [str(word) for word in (self.script, *arguments)]
        options = (command, self.events, self.by, kill_before_step, writer)
        process = context.Process(target=_run, args=options, daemon=True)
        process.start()
        writer.close()
        return process, reader

    def run(self, *arguments, kill_before_step=None):
        process, reader = self.start(*arguments, kill_before_step=kill_before_step)
        try:
            assert reader.poll(120), f"{arguments} does not end"
            output = reader.recv()
        except EOFError:
            output = "", ""
        finally:
            process.join(10)
            process.kill()
        return CompletedProcess(arguments, process.exitcode, *output)


def _run(command, events, by, kill_before_step, writer):
    steps, sendall = count(), socket.socket.sendall

    def step():
        if next(steps) == kill_before_step:
            os.kill(os.getpid(), by)

    def send(connection, data):
        if b"\r\nEVAL\r\n" in data or b"\r\nDEL\r\n" in data:
            step()
        sendall(connection, data)

    class Database(sqlite3.Connection):
        def execute(self, statement, *values):
            if not statement.startswith("SELECT"):
                step()
            return super().execute(statement, *values)

        def commit(self):
            step()
            super().commit()

        def backup(self, target):
            super().backup(target, pages=3, progress=lambda *_: step())

    socket.socket.sendall = send
    sqlite3.connect = partial(sqlite3.connect, factory=Database)
    # A job that a shell put in the background inherits SIGINT as ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.addaudithook(lambda event, _: step() if event in events else None)
    sys.argv, sys.dont_write_bytecode = command, True
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        try:
            runpy.run_path(command[0], run_name="__main__")
        except SystemExit as ending:
            print(ending.code, file=stderr)
            raise
        finally:
            writer.send((stdout.getvalue(), stderr.getvalue()))
