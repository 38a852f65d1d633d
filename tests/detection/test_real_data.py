"""Public samples have the steps that a plot shows, and few others."""

import csv

import numpy as np
import pytest

from benchmarks.simulation import write_probes
from tests.analysing import analyse
from tests.detection.samples import check_distinct

MB = 1_000_000


def lost_share(result, start, end):
    """Of the observations between these megabases, those in a loss that passes."""
    places = result.anchor[(start * MB <= result.anchor) & (result.anchor < end * MB)]
    losses = [event for event in result.events if (event.type, event.filter) == ("DEL", "PASS")]
    return sum(((event.start <= places) & (places < event.end)).mean() for event in losses)


def by_chromosome(path, **options):
    results = analyse(path, **options)
    for result in results:
        check_distinct(result)
    return {result.chrom.removeprefix("chr"): result for result in results}


def test_a_tumour_of_low_purity_has_its_arms_losses_and_few_other_steps(shared_data):
    results = by_chromosome(shared_data / "cnvkit/p2-20_1.cnr.gz")
    for chrom, start, end in (("9", 0, 38), ("10", 0, 136), ("11", 65, 135), ("12", 121, 127), ("14", 0, 108)):
        assert lost_share(results[chrom], start, end) > 0.9, chrom
    for chrom, start, end in (("9", 71, 141), ("11", 0, 50), ("12", 0, 110)):
        assert lost_share(results[chrom], start, end) < 0.1, chrom
    assert sum(point.evidence > 0.9 for result in results.values() for point in result.breakpoints) <= 30


def test_a_tumour_steps_up_between_1p_and_1q(shared_data):
    points = by_chromosome(shared_data / "cnvkit/p2-9_2.cnr")["1"].breakpoints
    assert any(own.start < 150 * MB and own.end > 115 * MB and own.right_level > own.left_level for own in points)


def test_another_callers_breakpoints_stay_distinct(shared_data):
    results = by_chromosome(shared_data / "cnvkit/p2-9_2.cnr", breakpoints=shared_data / "cnvkit/p2-9_2.cns")
    assert sum(len(result.breakpoints) for result in results.values()) > 20


def test_plasma_has_its_losses_of_1p_and_within_7q(shared_data):
    folder = shared_data / "ichorcna"
    results = by_chromosome(
        folder / "MBC_315.ctDNA.reads.wig", gc=folder / "gc_hg19_1000kb.wig", mappability=folder / "map_hg19_1000kb.wig"
    )
    assert lost_share(results["1"], 0, 121) > 0.5  # the arm is lost in pieces, and its tip too faintly to pass
    assert lost_share(results["1"], 150, 249) == 0
    assert lost_share(results["7"], 65, 159) > 0.15
    assert lost_share(results["7"], 0, 55) == 0


@pytest.mark.parametrize(
    ("line", "plain", "others"),
    [
        ("Coriell.05296", [("10", 65), ("10", 110), ("11", 35), ("11", 40)], 2),
        ("Coriell.13330", [("1", 156), ("4", 175)], 0),
    ],
)
def test_the_coriell_lines_keep_their_plain_steps(shared_data, tmp_path, line, plain, others):
    with (shared_data / "coriell/coriell_DNAcopy.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row[line] != "NA"]
    chroms, kilobases, values = (np.array([row[name] for row in rows]) for name in ("Chromosome", "Position", line))
    positions = {chrom: (1000 * kilobases[chroms == chrom].astype(float)).astype(int) for chrom in chroms}
    ratios = {chrom: values[chroms == chrom].astype(float) for chrom in positions}
    results = by_chromosome(write_probes(tmp_path / "line.tsv", positions, lrr=ratios))
    for chrom, place in plain:
        assert any(abs(own.peak_start / MB - place) < 2 and own.evidence > 0.95 for own in results[chrom].breakpoints)
    assert sum(len(result.breakpoints) for result in results.values()) <= len(plain) + others
