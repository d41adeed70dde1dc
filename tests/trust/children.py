"""Forked children for tests, and the writes of tools/crash."""

import importlib.util
import multiprocessing
import os
import sys
import traceback
from contextlib import contextmanager
from pathlib import Path

import pytest

PATIENCE = 120
"""Seconds after which something counts as stuck, however busy the machine."""

needs_fork = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and signals"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]

_spec = importlib.util.spec_from_file_location(
    "crashes", Path(__file__).resolve().parents[2] / "tools" / "crashes.py"
)
crashes = sys.modules["crashes"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(crashes)


class Line:
    """One end of a pipe between a test and its child."""

    def __init__(self, pipe, process=None):
        self._pipe = pipe
        self.process = process

    def say(self, message=None):
        self._pipe.send((True, message))

    def hear(self):
        assert self._pipe.poll(PATIENCE), "the other process is stuck"
        is_well, message = self._pipe.recv()
        assert is_well, message
        return message


@contextmanager
def child(work):
    """Run `work(line)` in a forked child. Its last message is what that returns."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def run():
        try:
            Line(theirs).say(work(Line(theirs)))
        except BaseException:
            theirs.send((False, traceback.format_exc()))

    process = context.Process(target=run)
    process.start()
    theirs.close()
    try:
        yield Line(ours, process)
    finally:
        process.kill()
        process.join()


def in_child(work):
    """What `work()` returns in a forked child."""
    with child(lambda _: work()) as line:
        return line.hear()


def fill(db, count, name="old"):
    """Add records that take a few pages."""
    with db.transaction():
        for n in range(count):
            db.add({"NAME": f"{name}{n}"}, {"n": n, "padding": os.urandom(200)})


def numbers(records):
    return [record.meta["n"] for record in records]


def churn(db):
    """Delete all and write more, so that any page that no reader holds is written over."""
    for turn in range(4):
        db.delete(db.query("*top*").ids)
        fill(db, 200, f"turn{turn}-")
