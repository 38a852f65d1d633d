"""What a panel learns, against the truth of a simulated batch and against plain least squares."""

import numpy as np
import pytest

from cpstream.prepare.panel.leaving_out import subtracted
from cpstream.prepare.panel.logs import logged, medians
from cpstream.prepare.panel.stored import read_panel
from tests.prepare.panel.batches import Batch
from tests.prepare.panel.running import build

AUTOSOMAL = slice(0, 900)


def test_levels_spreads_patterns_and_sexes_are_the_batchs(batch, panel):
    read = read_panel(str(panel))
    fits, truth = read.fits, batch.patterns[AUTOSOMAL]
    error = np.log(2) * fits.level[AUTOSOMAL] - np.log(batch.depth[AUTOSOMAL])
    assert np.std(error - truth @ np.linalg.lstsq(truth, error - error.mean())[0]) < 0.025
    sd = np.log(2) * np.sqrt((fits.steady + fits.counting) * fits.factor(read.prior_freedom))
    true_sd = np.sqrt(1 / batch.depth + 4 / 3 * batch.sd**2)
    assert np.median((sd / true_sd)[AUTOSOMAL]) == pytest.approx(1, abs=0.15)
    assert np.median((sd / true_sd)[900:1050]) == pytest.approx(np.median((sd / true_sd)[AUTOSOMAL]), abs=0.05)
    assert np.corrcoef(np.log(sd[AUTOSOMAL]), np.log(true_sd[AUTOSOMAL]))[0, 1] > 0.8
    learnt = np.c_[fits.patterns[AUTOSOMAL], np.ones(900)]
    left = truth - learnt @ np.linalg.lstsq(learnt, truth)[0]
    assert fits.patterns.shape[1] == 3 and (left.std(axis=0) < 0.4 * truth.std(axis=0)).all()
    assert [member.sex for member in read.normals.members] == ["female", "male"] * 10


def test_members_events_move_neither_level_nor_spread(tmp_path, batch):
    normals = batch.normals(16)
    plain = read_panel(str(build(tmp_path, batch, normals))).fits
    for name in ("N0", "N1", "N2"):
        for rows in (slice(100, 104), slice(320, 480)):
            normals[name][rows] //= 2
    carrying = read_panel(str(build(tmp_path, batch, normals))).fits
    for rows in (slice(100, 104), slice(320, 480)):
        assert abs(np.mean(carrying.level[rows] - plain.level[rows]) - np.median(carrying.level - plain.level)) < 0.04
        assert np.median(carrying.squares[rows] / plain.squares[rows]) < 2
        assert np.median(carrying.changed[rows]) == 3


def test_poor_samples_are_left_out_and_named(tmp_path, batch, caplog):
    normals = batch.normals(14)
    poor = {"noisy": batch.sample(noise=8), "tumour": batch.sample((slice(0, 200), 0.5), (slice(600, 750), 1.5))}
    poor |= {"failed": np.zeros(len(batch.chrom), int), "again": normals["N3"]}
    read = read_panel(str(build(tmp_path, batch, normals | poor)))
    assert read.left_out.keys() == poor.keys() and read.left_out["failed"] == "it has no reads at 100% of the targets"
    assert [member.name for member in read.normals.members] == list(normals)
    assert all(f"{name} is left out of the panel" in caplog.text for name in poor)


def test_taking_out_a_member_is_least_squares_on_the_others(panel):
    read = read_panel(str(panel))
    member, *others = members = read.normals.members
    rows = np.flatnonzero(read.fits.used[AUTOSOMAL] == len(members))
    logs = np.array([logged(read.normals.values(own.name, AUTOSOMAL), own.unit, "count") - own.size for own in others])
    roots = np.array([[own.noise**-0.5] for own in others])
    expected = np.linalg.lstsq(roots * [[1, *own.scores] for own in others], roots * logs[:, rows])[0].T
    fits = subtracted(read, member).fits
    assert len(rows) > 700 and np.abs(read.fits.level[rows] - expected[:, 0]).max() > 0.01
    np.testing.assert_allclose(np.c_[fits.level, fits.patterns][rows], expected, atol=1e-3)


def test_medians_pass_over_missing_values(rng):
    values = np.where(rng.random((200, 9)) < 0.3, np.nan, rng.normal(size=(200, 9)))
    values[:, 0] = 1
    np.testing.assert_allclose(medians(values), np.nanmedian(values, axis=1))
    assert np.isnan(medians(np.full((1, 4), np.nan)))


def test_a_small_panel_tells_a_members_event_from_its_waves(tmp_path):
    batch = Batch.design(2, {f"chr{number}": 500 for number in range(1, 7)})
    normals = {f"N{k}": batch.sample() for k in range(5)}
    normals |= {"wavy": batch.sample(scores=(3, 0, 0)), "carrier": batch.sample((slice(600, 800), 0.5))}
    members = read_panel(str(build(tmp_path, batch, normals))).normals.members
    shifts = {member.name: member.shifts for member in members if member.shifts}
    assert len(members) == 7 and list(shifts) == ["carrier"]
    assert sum((stop - first) * shift for first, stop, shift in shifts["carrier"]) == pytest.approx(-200, rel=0.15)
