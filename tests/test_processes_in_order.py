import multiprocessing
import os

import pytest

import tfsdb
from tfsdb import processes
from tfsdb.errors import warn
from tfsdb.processes import spread


@pytest.fixture(autouse=True)
def three_processors(monkeypatch):
    monkeypatch.setattr(processes, "all_processors", lambda: 3)
    yield
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize("room", [1, 1 << 20])
def test_results_keep_their_order_however_few_may_wait(monkeypatch, room):
    monkeypatch.setattr(processes, "_WAITING_BYTES", room)
    sizes = [3, 500, 0, 40, 1, 200] * 5
    assert list(spread(3, range, sizes)) == [n for size in sizes for n in range(size)]


def test_each_job_is_a_process_and_the_first_item_is_the_callers():
    ids = list(spread(2, lambda _: [os.getpid()], range(9)))
    assert (ids[0], len(set(ids[1:]) - {os.getpid()})) == (os.getpid(), 2)


def test_shared_object_is_not_copied():
    shared = lambda: None  # noqa: E731 (it cannot be pickled)
    assert list(spread(2, lambda _: [shared], range(3), [shared])) == [shared] * 3


def test_notice_and_error_come_after_the_results_before_them():
    def work(number):
        yield number
        if number == 3:
            warn("three")
            raise tfsdb.InputError("no further")

    found = []
    with pytest.warns(tfsdb.Notice, match="three"), pytest.raises(tfsdb.InputError, match="no fur"):
        found.extend(spread(3, work, range(9)))
    assert found == [0, 1, 2, 3]


def test_fault_in_the_items_comes_after_those_before_it():
    found = []
    with pytest.raises(ValueError, match="four"):
        found.extend(spread(2, lambda number: [number], map(int, ["1", "2", "3", "four"])))
    assert found == [1, 2, 3]


def test_death_of_a_worker_is_an_error():
    with pytest.raises(tfsdb.Error, match="worker process died"):
        list(spread(2, lambda number: [os._exit(1) if number == 2 else number], range(5)))
