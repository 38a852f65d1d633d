"""A lane keeps order, and takes no step after a fault."""

from contextlib import closing
from functools import partial

import pytest

from cpstream.runtime.lane import Lane


def test_steps_keep_their_order_and_stop_at_a_fault():
    taken = []
    with closing(Lane()) as lane:
        for step in (*(partial(taken.append, number) for number in range(50)), lambda: 1 / 0, taken.clear):
            lane.add(step)
        lane.wait(leaving=2)
        with pytest.raises(ZeroDivisionError):
            lane.wait()
        lane.wait()
    assert taken == list(range(50))
