import numpy as np
import pytest

from benchmarks.events import copies_round
from tests.analysing import analyse
from tests.events.genomes import LENGTHS, Change, array, counts, passing

CHROMS = list(LENGTHS)[8:22]
STATES = [(0, 0), (1, 0), (2, 1), (3, 1), (4, 1)]


def planted(fraction=1.0):
    return [Change(chrom, state, 10, 40, fraction) for chrom, state in zip(CHROMS, STATES, strict=False)]


def copies(path, **options):
    return [own[4] for own in passing(analyse(path, **options))]


def test_counts_give_none_to_five(tmp_path, rng):
    assert copies(counts(tmp_path / "s.tsv", rng, "XX", planted(), chroms=CHROMS)) == [0, 1, 3, 4, 5]


@pytest.mark.parametrize("compression", [0.4, 0.7])
def test_an_array_compresses_its_ratios(tmp_path, rng, compression):
    path = array(tmp_path / "s.tsv", rng, "XX", planted(), compression=compression, chroms=CHROMS[:8])
    assert copies(path) == [0, 1, 3, 4, 5]


def test_a_stated_purity(tmp_path, rng):
    results = analyse(counts(tmp_path / "s.tsv", rng, "XX", planted(0.45), chroms=CHROMS), purity=0.45)
    assert [(own.copies, own.cell_fraction) for result in results for own in result.events] == [
        (count, 0.45) for count in (0, 1, 3, 4, 5)
    ]


def test_a_stated_ploidy_moves_the_expected_copies(tmp_path, rng):
    states = dict.fromkeys(CHROMS, (2, 2)) | {"chr10": (2, 1), "chr15": (1, 1), "chr17": (3, 3), "chr20": (3, 2)}
    path = counts(tmp_path / "s.tsv", rng, "XX", [Change(*own, fraction=0.7) for own in states.items()], chroms=CHROMS)
    found = [(own[0], own[1], own[4]) for own in passing(analyse(path, purity=0.7, ploidy=3.9))]
    assert found == [("chr10", "DEL", 3), ("chr15", "DEL", 2), ("chr17", "DUP", 6), ("chr20", "DUP", 5)]


def test_copies_that_cannot_be_told_are_not_guessed(tmp_path, rng):
    path = counts(tmp_path / "s.tsv", rng, "XX", [Change("chr12", (40, 1), 20, 30)], chroms=CHROMS)
    (event,) = (own for result in analyse(path) for own in result.events)
    assert (event.filter, event.copies, event.copies_probability, event.cell_fraction) == ("PASS", None, None, None)


def test_the_probability_comes_true(tmp_path, rng):
    true, stated, probability = np.concatenate([copies_round(rng, tmp_path, 15, (4, 30)) for _ in range(3)]).T
    told = np.isfinite(stated)
    assert told.mean() > 0.8
    assert np.mean(stated[told] == true[told]) == pytest.approx(probability[told].mean(), abs=0.03)
    assert np.mean((stated == true)[probability > 0.99]) > 0.98
