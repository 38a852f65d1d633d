import subprocess
import sys

import numpy as np
import pytest
from cpstream_ruptures import Ruptures

from cpstream.plugin import InputError, Series

LEVELS = np.repeat([0.0, 1.0, -1.0, 0.0], [100, 50, 20, 130])
STEPS = [100, 150, 170]


def noisy(levels):
    return levels + np.random.default_rng(1).normal(0, 0.1, len(levels))


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_steps_are_found_at_any_scale(scale):
    assert Ruptures().segment(Series(values=scale * noisy(LEVELS))) == STEPS


def test_exposure_is_not_taken_for_a_step():
    exposure = np.repeat([1.0, 1.5], [40, 260])
    counts = np.random.default_rng(2).poisson(200 * 2**LEVELS * exposure).astype(float)
    assert Ruptures().segment(Series(values=counts, weights=exposure, model="poisson")) == STEPS


def test_a_number_of_segments_or_a_penalty_is_obeyed():
    values = noisy(LEVELS)
    assert [len(Ruptures().segment(Series(values=values, segments=count))) for count in (1, 2, 7)] == [0, 1, 6]
    assert Ruptures().segment(Series(values=values[:3], segments=3)) == [1, 2]
    assert Ruptures().segment(Series(values=values, penalty=1e9)) == []
    with pytest.raises(InputError, match="no criterion 'icl'"):
        Ruptures().segment(Series(values=values, criterion="icl"))


@pytest.mark.parametrize("values", [np.ones(1), np.ones(2), np.ones(50), noisy(np.zeros(2000))], ids=len)
def test_flat_data_has_no_breakpoint(values):
    assert Ruptures().segment(Series(values=values)) == []


def test_the_command_uses_it(tmp_path):
    bins = tmp_path / "s.bedgraph"
    bins.write_text("".join(f"1\t{i}000\t{i + 1}000\t{value}\n" for i, value in enumerate(noisy(LEVELS))))
    command = ["run", bins, "-o", tmp_path, "--segmenter", "ruptures", "--segments", "3"]
    subprocess.run([sys.executable, "-m", "cpstream", *command], check=True)
    assert np.loadtxt(tmp_path / "s.intervals.bed", usecols=6).tolist() == [99_500, 149_500]
