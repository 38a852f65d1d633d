"""Boundaries' probabilities are gathered into windows that each hold one step."""

import numpy as np
import pytest

from cpstream.detection.windows import FAINT, step_windows


def bell(size, centre, width):
    shape = np.exp(-np.abs(np.arange(size) - centre) / width)
    return shape / shape.sum()


def windows(net, starts=(0,)):
    return step_windows(net, np.arange(len(net)), np.isin(np.arange(len(net)), starts))


@pytest.mark.parametrize("seed", range(100))
def test_windows_are_ordered_apart_and_hold_what_they_say(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 600))
    net = rng.normal(0, rng.choice([0, 0.001, 0.03]), size)
    for _ in range(rng.integers(1, 25)):
        net += rng.choice([-1, -0.5, 0.2, 0.8, 1]) * bell(size, rng.integers(size), 10 ** rng.uniform(-1, 1.7))
    fresh = (rng.random(size) < 0.01) | (np.arange(size) == 0)
    net = np.where(fresh, 0, net.clip(-1, 1))
    rows, mass = step_windows(net, np.cumsum(rng.integers(1, rng.choice([2, 33]), size)), fresh)
    assert (rows[1:, 0] > rows[:-1, 1]).all()
    for (first, last, sign, median), held in zip(rows, mass, strict=True):
        assert first <= median <= last
        assert not fresh[first : last + 1].any()
        assert held == pytest.approx(sign * net[first : last + 1].sum())
        assert held > FAINT


@pytest.mark.parametrize("width", [0.1, 1, 10, 150])
def test_a_step_is_one_window_however_unsure_its_position(width):
    ((_, _, sign, median),), mass = windows(-bell(4000, 2000, width))
    assert (sign, median) == (-1, pytest.approx(2000, abs=0.5 + width / 2))
    assert mass == pytest.approx([1], abs=0.02)


def test_two_steps_the_same_way_get_a_window_each():
    rows, mass = windows(bell(400, 180, 0.3) + bell(400, 220, 6))
    assert rows[:, 3] == pytest.approx([180, 220], abs=3)
    assert mass == pytest.approx([1, 1], abs=0.03)


def test_the_ends_of_a_short_event_do_not_cancel():
    rows, mass = windows(bell(100, 50, 0.5) - bell(100, 55, 0.5))
    assert rows[:, 2:].tolist() == [[1, 50], [-1, 55]]
    assert mass.min() > 0.95


def test_many_faint_bumps_add_up_to_no_step():
    assert not len(windows(np.tile([0, 0.04, 0, -0.04], 500))[1])


def test_the_halves_of_a_step_on_two_chromosomes_are_not_joined():
    net = np.zeros(100)
    net[[49, 51]] = 0.5
    assert windows(net)[1].tolist() == [1]
    assert windows(net, starts=(0, 50))[1].tolist() == [0.5, 0.5]
