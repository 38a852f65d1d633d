"""Samples against a panel, from file to events."""

import logging

import numpy as np
import pytest

from cpstream import InputError
from tests.prepare.panel.batches import Batch
from tests.prepare.panel.running import build, events, passed, results, well_covered


def test_events_of_one_target_and_of_a_few_are_all_that_is_called(tmp_path, batch, panel):
    lost, gained, gone = (well_covered(batch, after) for after in (50, 350, 450))
    values = batch.sample((lost, 0.5), (gained, 1.5), (gone, 0), (slice(700, 703), 0.5), (slice(800, 830), 1.5))
    found = results(tmp_path, batch, values, panel)
    assert passed(batch, found) == {
        (lost, lost + 1): "DEL",
        (gained, gained + 1): "DUP",
        (gone, gone + 1): "DEL",
        (700, 703): "DEL",
        (800, 830): "DUP",
    }
    assert [events(batch, found)[row, row + 1].copies for row in (lost, gained, gone)] == [1, 3, 0]


def test_an_end_between_exons_has_the_whole_intron(tmp_path, batch, panel):
    row = well_covered(batch, 100)
    event = events(batch, results(tmp_path, batch, batch.sample((row, 0.5)), panel))[row, row + 1]
    assert batch.start[row - 1] <= event.outer_start <= batch.end[row - 1]
    assert batch.start[row] <= event.inner_start <= event.inner_end <= batch.end[row]
    assert batch.start[row + 1] <= event.outer_end <= batch.end[row + 1]


@pytest.mark.parametrize("row", [0, 299])
def test_a_chromosomes_first_or_last_target_can_be_lost(tmp_path, batch, panel, row):
    assert passed(batch, results(tmp_path, batch, batch.sample((row, 0)), panel)) == {(row, row + 1): "DEL"}


@pytest.mark.parametrize("scores", [(0, 0, 0), (2.5, -2, 1)])
def test_a_chromosome_lost_in_half_the_cells_keeps_its_size(tmp_path, batch, panel, scores):
    found = events(batch, results(tmp_path, batch, batch.sample((batch.rows("chr2"), 0.75), scores=scores), panel))
    assert found[300, 600].log2_ratio == pytest.approx(np.log2(0.75), rel=0.1)


@pytest.mark.parametrize("members", ["both", "women", "men"])
@pytest.mark.parametrize("male", [False, True])
def test_either_sex_is_normal_against_any_panel(tmp_path, batch, members, male):
    males = {"both": [False, True], "women": [False], "men": [True]}[members]
    panel = build(tmp_path, batch, {f"N{k}": batch.sample(male=males[k % len(males)]) for k in range(12)})
    found = results(tmp_path, batch, batch.sample((slice(950, 960), 0 if male else 0.5), male=male), panel)
    assert passed(batch, found) == {(950, 960): "DEL"}
    assert events(batch, found)[950, 960].copies == (0 if male else 1)


def test_probes_that_answer_a_second_x_unevenly_make_no_events(tmp_path):
    batch = Batch.design(1, {"chr1": 2000, "chrX": 1000}, kind="log-ratio")
    panel = build(tmp_path, batch, {f"N{k}": batch.sample(male=True) for k in range(8)})
    woman = batch.sample()
    woman[2000:] += batch.rng.normal(0, 0.3, 1000)
    assert len(events(batch, results(tmp_path, batch, woman, panel))) <= 1


@pytest.mark.parametrize("name", ["N0", "renamed"])
def test_a_member_is_left_out_of_its_own_reference(tmp_path, batch, caplog, name):
    row = well_covered(batch, 100)
    normals = {"N0": batch.sample((slice(row, row + 3), 0.5))} | {f"N{k}": batch.sample() for k in range(1, 8)}
    panel = build(tmp_path, batch, normals)
    with caplog.at_level(logging.INFO, "cpstream"):
        event = events(batch, results(tmp_path, batch, normals["N0"], panel, name))[row, row + 3]
    assert "without N0" in caplog.text
    assert event.filter == "PASS" and not any("panel members" in note for note in event.notes)


def test_one_of_three_members_does_not_get_the_opposite_of_anothers_event(tmp_path, batch):
    batch.patterns /= 4
    normals = {"carrier": batch.sample((slice(320, 480), 0.5)), "second": batch.sample(), "third": batch.sample()}
    panel = build(tmp_path, batch, normals)
    assert passed(batch, results(tmp_path, batch, normals["carrier"], panel)) == {(320, 480): "DEL"}
    assert passed(batch, results(tmp_path, batch, normals["second"], panel)) == {}


def test_events_at_changed_or_noisy_targets_say_so(tmp_path, batch):
    rare, noisy, common = well_covered(batch, 100), well_covered(batch, 400), slice(700, 706)
    batch.sd[noisy] = 0.2
    carried = [[(rare, 0.5)]] * 2 + [[(common, 0.5)]] * 7 + [[]] * 15
    panel = build(tmp_path, batch, {f"N{k}": batch.sample(*own) for k, own in enumerate(carried)})
    found = events(batch, results(tmp_path, batch, batch.sample((rare, 0.5), (noisy, 0), (common, 0)), panel))
    assert found[rare, rare + 1].filter == "PASS"
    assert "changed in 2 of 24 panel members" in found[rare, rare + 1].notes
    assert any("panel" in note for note in found[noisy, noisy + 1].notes)
    assert "PanelCommon" in found[700, 706].filter


def test_the_same_dip_is_no_event_at_a_noisy_target(tmp_path, batch):
    quiet, noisy = well_covered(batch, 100), well_covered(batch, 400)
    batch.sd[noisy] = 0.3
    panel = build(tmp_path, batch, batch.normals(24))
    batch.sd[noisy] = 0.03
    values = batch.sample((quiet, 0.5), (noisy, 0.5))
    found = passed(batch, results(tmp_path, batch, values, panel))
    assert (quiet, quiet + 1) in found and (noisy, noisy + 1) not in found


@pytest.mark.parametrize(("kind", "bins"), [("depth", None), ("count", 10_000), ("log-ratio", None)])
def test_depth_bins_and_arrays_lose_their_bias(tmp_path, kind, bins):
    batch = Batch.design(2, {"chr1": 400, "chr2": 400}, kind=kind, bins=bins)
    panel = build(tmp_path, batch, batch.normals(12))
    [(first, stop)] = passed(batch, results(tmp_path, batch, batch.sample((slice(100, 120), 0.5)), panel))
    assert abs(first - 100) <= 1 and abs(stop - 120) <= 1


def test_only_a_sample_that_fits_badly_gets_a_warning(tmp_path, batch, panel, caplog):
    results(tmp_path, batch, batch.sample(), panel)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    found = results(tmp_path, batch, batch.sample(noise=5), panel)
    assert "patient fits the panel" in caplog.text
    assert len(passed(batch, found)) <= 1


def test_a_region_is_analysed_without_complaint(tmp_path, batch, panel, caplog):
    found = results(tmp_path, batch, batch.sample((slice(400, 405), 0.5)), panel, region="chr2")
    assert passed(batch, found) == {(400, 405): "DEL"}
    assert "values for only" not in caplog.text


def test_a_method_that_misses_single_targets_says_so(tmp_path, batch, panel, caplog):
    found = results(tmp_path, batch, batch.sample((slice(100, 110), 0.5)), panel, preset="paper")
    assert (100, 110) in passed(batch, found) and "with --preset paper, the panel cannot" in caplog.text


def test_another_kind_of_signal_is_refused(tmp_path, batch, panel):
    batch.kind = "log-ratio"
    with pytest.raises(InputError, match=r"holds log-ratio values, but the panel .* was built from count"):
        results(tmp_path, batch, batch.sample(), panel)
