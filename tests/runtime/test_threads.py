"""Threads keep order, bound what is under way, and report the first fault."""

import threading
from functools import partial

import pytest

from cpstream.runtime.threads import shared_work


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_each_task_runs_once_and_not_too_early(threads):
    begun = []

    def task(number):
        begun.append(number)
        return number

    answers = shared_work((partial(task, number) for number in range(500)), threads, ahead=3)
    for number, answer in enumerate(answers):
        assert answer == number
        assert max(begun) <= number + 3
    assert sorted(begun) == list(range(500))


def test_a_later_fault_waits_for_the_earlier_one():
    started, overtaken = threading.Event(), threading.Event()

    def first():
        started.set()
        assert overtaken.wait(30), "the caller did not take the second task"
        raise ValueError("first")

    def second():
        overtaken.set()
        raise ValueError("second")

    def tasks():
        yield first
        started.wait(30)
        yield second

    with pytest.raises(ValueError, match="first"):
        list(shared_work(tasks(), threads=2, ahead=4))
