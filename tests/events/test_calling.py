"""Which stretches are events, and against what level."""

import logging

import numpy as np
import pytest

from benchmarks.simulation import write_bins
from tests.analysing import analyse
from tests.events.genomes import LENGTHS, Change, array, counts, passing, ratios

AUTOSOMES = list(LENGTHS)[:22]
SMALL = AUTOSOMES[15:]


def events_of(results):
    return [event for result in results for event in result.events]


def test_a_fetal_trisomy_is_an_event_without_any_breakpoint(tmp_path, rng):
    results = analyse(counts(tmp_path / "s.tsv", rng, "XX", [Change("chr21", (2, 1), fraction=0.1)], depth=4000))
    (event,) = events_of(results)
    assert passing(results) == [("chr21", "DUP", 0, 48, 3)]
    assert (event.left, event.right, event.cell_fraction) == (None, None, pytest.approx(0.1, abs=0.025))


@pytest.mark.parametrize("scatter", [0.015, 0.04])
def test_chromosomes_that_only_scatter_do_not_pass(tmp_path, rng, scatter):
    assert passing(analyse(counts(tmp_path / "s.tsv", rng, depth=4000, scatter=scatter))) == []


def test_the_arms_of_a_tumour_of_low_purity(tmp_path, rng):
    changed = [
        ("chr1", (2, 1), 140, 249),
        ("chr3", (1, 0), 0, 90),
        ("chr8", (2, 1), 45, 146),
        ("chr13", (1, 0), 0, 115),
    ]
    path = counts(tmp_path / "s.tsv", rng, "XX", [Change(*own, fraction=0.12) for own in changed], depth=4000)
    found = passing(analyse(path))
    assert [(chrom, copies) for chrom, *_, copies in found] == [(own[0], sum(own[1])) for own in changed]
    np.testing.assert_allclose([own[2:4] for own in found], [own[2:] for own in changed], atol=4)


def test_alleles_and_level_moving_together_are_no_loh(tmp_path, rng):
    changes = [
        Change("chr17", (1, 0), fraction=0.2),
        Change("chr18", (2, 0), 30, 78, fraction=0.4),
        Change("chr20", (2, 1), fraction=0.3),
    ]
    results = analyse(array(tmp_path / "s.tsv", rng, "XX", changes, spacing=50_000, chroms=SMALL))
    assert [(own[0], own[1], own[4]) for own in passing(results)] == [
        ("chr17", "DEL", 1),
        ("chr18", "LOH", 2),
        ("chr20", "DUP", 3),
    ]
    fractions = [event.cell_fraction for event in events_of(results) if event.filter == "PASS"]
    assert fractions == pytest.approx([0.2, 0.4, 0.3], abs=0.06)


def test_the_commonest_level_is_not_neutral_if_it_has_lost_an_allele(tmp_path, rng):
    changes = [Change(chrom, (1, 0), fraction=0.7) for chrom in SMALL[:5]]
    path = array(tmp_path / "s.tsv", rng, "XX", changes, chroms=SMALL)
    table = np.loadtxt(path, str, skiprows=1)
    table[:, 2] = (table[:, 2].astype(float) + 0.34).round(4)  # centred on the lost chromosomes
    np.savetxt(path, table, "%s", "\t", header="chrom\tpos\tlrr\tbaf", comments="")
    assert [(own[0], own[1], own[4]) for own in passing(analyse(path))] == [(chrom, "DEL", 1) for chrom in SMALL[:5]]


def test_ratios_off_centre_are_called_against_their_own_level(tmp_path, rng, caplog):
    path = ratios(tmp_path / "s.tsv", rng, "XX", [Change("chr18", (1, 0), 20, 50)], offset=0.31, chroms=SMALL)
    with caplog.at_level(logging.INFO, "cpstream"):
        results = analyse(path)
    assert passing(results) == [("chr18", "DEL", 20, 50, 1)]
    assert events_of(results)[0].log2_ratio == pytest.approx(-1, abs=0.05)
    assert float(caplog.text.split("neutral level: ")[1][:5]) == pytest.approx(0.31, abs=0.015)


def test_given_breakpoints_that_part_nothing_leave_one_event(tmp_path, rng):
    path = counts(tmp_path / "s.tsv", rng, "XX", [Change("chr18", (2, 1), 10, 70)], chroms=SMALL)
    (tmp_path / "calls.bed").write_text("chr18\t10000000\t30000000\nchr18\t50000000\t70000000\n")
    results = analyse(path, breakpoints=tmp_path / "calls.bed")
    (event,) = events_of(results)
    assert passing(results) == [("chr18", "DUP", 10, 70, 3)]
    assert (event.left, event.right) == (0, 3)
    assert event.evidence > 0.999 > 0.5 > results[2].breakpoints[1].evidence


def test_neighbours_of_different_copies_stay_apart(tmp_path, rng):
    changes = [Change("chr18", (1, 0), 10, 70), Change("chr18", (0, 0), 30, 40, fraction=0.5)]
    found = passing(analyse(counts(tmp_path / "s.tsv", rng, "XX", changes, chroms=SMALL)))
    assert found == [("chr18", "DEL", 10, 30, 1), ("chr18", "DEL", 30, 40, 0), ("chr18", "DEL", 40, 70, 1)]


def test_extra_contigs_neither_set_the_level_nor_pass(tmp_path, rng):
    depths = {"chr1": np.repeat([60, 90, 60], [300, 40, 300]), "chr2": np.full(400, 60), "chrM": np.full(16, 9000)}
    depths |= {"hs37d5": np.full(2000, 25), "chr1_KI270762v1_alt": np.full(300, 20), "HPV16": np.full(8, 700)}
    results = analyse(write_bins(tmp_path / "s.bedgraph", {name: rng.poisson(own) for name, own in depths.items()}))
    verdicts = {result.chrom: [(own.filter, own.copies) for own in result.events] for result in results}
    assert (verdicts.pop("chr1"), verdicts.pop("chr2")) == ([("PASS", 3)], [])
    assert list(verdicts.values()) == [[("ExtraContig", None)]] * 4


def test_an_organism_with_only_scaffolds(tmp_path, rng):
    depths = {f"scaffold_{number}": np.full(rng.integers(3, 120), 80) for number in range(150)}
    depths["scaffold_7"], depths["scaffold_9"] = np.full(60, 40), np.repeat([80, 160, 80], 40)
    results = analyse(write_bins(tmp_path / "s.bedgraph", {name: rng.poisson(own) for name, own in depths.items()}))
    assert [(own[0], own[4]) for own in passing(results)] == [("scaffold_7", 1), ("scaffold_9", 4)]


def test_what_lies_in_erratic_signal_does_not_pass(tmp_path, rng):
    erratic = np.repeat(50 * 2 ** rng.normal(-0.3, 1.3, 40), rng.integers(6, 40, 40))
    mean = np.r_[np.full(3000, 50), erratic, np.repeat([50, 25, 50], [2000, 70, 1000])]
    (result,) = analyse(write_bins(tmp_path / "s.bedgraph", {"chr5": rng.poisson(mean)}))
    *inside, loss = result.events
    assert (loss.filter, loss.copies, loss.observations) == ("PASS", 1, pytest.approx(70, abs=2))
    assert len(inside) > 10
    assert all("Unreliable" in event.filter and event.copies is None for event in inside)
