import os
import signal
import subprocess
import sys
from itertools import count

import pytest
from approximation.languages import language, nonterminals

import tfsdb
from tfsdb.approximation.progress import Progress

# Signals itself in the second round, when earlier steps of that round are on disk.
SIGNALLED = """
import os, signal, sys
from tfsdb.cli import main
from tfsdb.approximation import fixpoint, progress, run

signal.signal(signal.SIGINT, signal.default_int_handler)
run._STEP_RECORDS, fixpoint._BATCH = 1, 2
number, save, steps = int(sys.argv.pop(1)), progress.Progress.end_step, []

def save_or_stop(self):
    steps.append(self.rounds)
    if steps.count(1) == 4:
        os.kill(os.getpid(), number)
    return save(self)

progress.Progress.end_step = save_or_stop
main()
"""


class StopError(Exception):
    pass


def stop(state):
    if state.rounds:
        raise StopError


def test_run_of_single_rounds_writes_only_at_the_fixpoint(english, output, unbroken):
    for rounds in count(1):
        done = english.approximate(output, rounds=1)
        assert (done.rounds, output.exists()) == (rounds, done.complete)
        if done.complete:
            break
    assert rounds > 1
    assert language(output, 4) == unbroken


def test_command_says_that_it_is_incomplete_and_leaves_an_old_file(folder, output, run, unbroken):
    output.write_text("old")
    stopped = run("approximate", folder, "-o", output, "--rounds", 1).stderr
    assert "no fixpoint after 1 round, so no grammar is written" in stopped
    assert output.read_text() == "old"
    resumed = run("approximate", folder, "-o", output).stderr
    assert resumed.startswith("round 2: ")
    assert "the fixpoint is reached" in resumed
    assert language(output, 4) == unbroken


def test_exception_from_progress_loses_no_round(english, output, unbroken):
    with pytest.raises(StopError):
        english.approximate(output, progress=stop)
    assert not output.exists()
    states = []
    english.approximate(output, progress=states.append)
    assert states[0].rounds == 2
    assert language(output, 4) == unbroken


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_signal_within_a_round_loses_no_sentence(folder, output, run, unbroken, name, status):
    output.write_text("old")
    arguments = [str(getattr(signal, name).value), "approximate", folder, "-o", output]
    stopped = subprocess.run(
        [sys.executable, "-c", SIGNALLED, *arguments], capture_output=True, text=True, timeout=60
    )
    assert stopped.returncode == status, stopped.stderr
    assert ("no grammar is written" in stopped.stderr) == (name == "SIGINT")
    assert output.read_text() == "old"
    assert sorted(output.parent.iterdir()) == [folder, output]
    assert run("approximate", folder, "-o", output).stderr.startswith("round 2: ")
    assert language(output, 4) == unbroken
    with tfsdb.open(folder) as db:
        assert not db.check()


def test_run_that_fails_in_every_third_step_gives_the_same_language(
    english, output, unbroken, small_steps, monkeypatch
):
    save, steps = Progress.end_step, count(1)

    def save_or_fail(self):
        if next(steps) % 3 == 0:
            raise StopError
        return save(self)

    monkeypatch.setattr(Progress, "end_step", save_or_fail)
    for _ in range(200):
        try:
            english.approximate(output)
            break
        except StopError:
            assert not output.exists()
    assert next(steps) > 20
    assert language(output, 4) == unbroken
    assert not english.check()


def test_second_complete_run_adds_no_records(english, output):
    english.approximate(output)
    text, ids, states = output.read_text(), [record.id for record in english], []
    output.unlink()
    assert english.approximate(output, progress=states.append).complete
    assert (output.read_text(), [record.id for record in english], states) == (text, ids, [])


@pytest.mark.parametrize("rounds", [1, None])
def test_changed_options_start_anew_and_leave_no_orphans(english, output, unbroken, rounds):
    entries = {record.id for record in english}
    english.approximate(output, rounds=rounds, depth=4)
    old = {record.id for record in english} - entries
    with pytest.warns(tfsdb.Notice, match="starts anew"):
        english.approximate(output)
    assert {record.id for record in english} & (old | entries) == entries
    assert language(output, 4) == unbroken
    assert not english.check()


def test_other_spelling_of_a_restrictor_resumes(english, output):
    english.approximate(output, rounds=1, restrict=["CASE", "SYNSEM.LOCAL.AGR"])
    done = english.approximate(output, rounds=1, restrict=["synsem.local.agr", "case", "rels"])
    assert done.rounds == 2


def test_deleted_entry_starts_anew(english, output, unbroken):
    english.approximate(output)
    english.delete(next(record.id for record in english if record.label == "kim_pn"))
    with pytest.warns(tfsdb.Notice, match="starts anew"):
        english.approximate(output)
    assert language(output, 4) == {each for each in unbroken if "kim" not in each}


@pytest.mark.filterwarnings("ignore:the approximation starts anew")
@pytest.mark.parametrize("pick", [min, max])
def test_deleted_nonterminal_is_made_again(english, output, unbroken, pick):
    english.approximate(output)
    size = len(english)
    english.delete(pick(nonterminals(output)))
    english.approximate(output)
    assert len(english) == size
    assert all(id_ in english for id_ in nonterminals(output))
    assert language(output, 4) == unbroken


def test_run_that_another_overtakes_stops(english, output):
    with pytest.raises(tfsdb.DatabaseError, match="run it again"):
        english.approximate(output, progress=lambda _: english.approximate(output, rounds=1))
    assert english.approximate(output).complete
